"""The size of the file over four years of 45 noisy series, and what one minute's batch writes."""

import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from hems.model.series import DAY_S, QUARTER_S, Series
from hems.store.database import Database
from hems.store.history import Entry, History

NAMES = [f"asset.point_{number}" for number in range(45)]
FIRST_DAY, DAYS_OF_MINUTES = 20_000, 16

with tempfile.TemporaryDirectory() as directory, closing(Database(Path(directory))) as database:
    history, chance = History(database), np.random.default_rng(1)
    for day in range(4 * 365):
        start_s = (FIRST_DAY + day) * DAY_S
        with database.transaction():
            for name in NAMES:
                # The minutes have reached their full number by then.
                if day < DAYS_OF_MINUTES:
                    values = chance.uniform(0, 3e5, 1440).tolist()
                    history.add(Entry(name, start_s + 60 * at, value, 60) for at, value in enumerate(values))
                else:
                    history.put(name, Series(start_s, QUARTER_S, chance.uniform(0, 5000, 96)))
        history.prune()
        if day + 1 in (30, 365, 730, 1095, 1250, 1460):
            print(f"day {day + 1:4}: {database.path.stat().st_size / 1e6:.1f} MB", flush=True)
    with database.transaction() as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    for minute in range(60):
        history.add(Entry(name, start_s + DAY_S + 60 * minute, 1.5, 60) for name in NAMES)
    print(f"{Path(f'{database.path}-wal').stat().st_size / 60e3:.0f} kB of log for a minute's history")
