from contextlib import closing

import numpy as np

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
