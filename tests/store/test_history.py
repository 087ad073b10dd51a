from contextlib import closing

import numpy as np

from hems.model.series import Series
from hems.store.database import Database
from hems.store.history import Entry, History


def test_pruning_drops_old_minutes_and_keeps_their_quarters(tmp_path):
    minutes = 14 * 1440 + 30
    with closing(Database(tmp_path)) as database:
        history = History(database)
        history.add(Entry("site.load_w", 60 * minute, 500 * 60, 60) for minute in range(minutes))
        history.prune()
        assert np.isnan(history.series("site.load_w", 0, 60, minutes).values).sum() == 30
        assert (history.series("site.load_w", 0, 900, minutes // 15).values == 500).all()


def test_rolled_up_days_read_the_same_and_the_file_stops_growing(tmp_path, monkeypatch):
    monkeypatch.setattr("hems.store.history.DAYS_KEPT", 30)
    values, sizes = np.random.default_rng(1).uniform(0, 5000, 150 * 96), []
    values[14_000:14_010] = np.nan
    with closing(Database(tmp_path)) as database:
        history = History(database)
        for day in range(150):
            for name in "abcdef":
                history.put(name, Series(day * 86400, 900, values[96 * day :][:96]))
            history.prune()
            with database.transaction() as connection:
                sizes.append(connection.execute("PRAGMA page_count").fetchone()[0])
        first_s = history.first_s("a")
        assert 40 <= 150 - first_s / 86400 <= 43
        kept = history.series("a", first_s + 900, 900, len(values) - first_s // 900 - 1).values
        np.testing.assert_allclose(kept, values[first_s // 900 + 1 :], rtol=1e-6)
        assert sizes[-1] <= sizes[70] * 1.1

        history.put("a", Series(first_s + 86400, 900, np.array([7.0])))
        history.prune()
        assert history.series("a", first_s + 86400, 900, 2).values[0] == 7
        assert history.series("a", first_s + 86400, 900, 2).values[1] > 7
