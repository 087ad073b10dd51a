from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from hems.files.hints import Hints
from hems.files.reader import read_file


@pytest.fixture
def read(tmp_path):
    def read(content, zone=None, **hints):
        path = tmp_path / "given.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, Hints(zone and ZoneInfo(zone), **hints))

    return read


@pytest.fixture
def gives(read):
    """The start, the step and each column's values, with None for a gap."""

    def gives(content, start, step_s, zone=None, hints=None, **columns):
        found = read(content, zone, **hints or {}).columns
        assert set(found) == set(columns)
        for name, series in found.items():
            assert (series.start_s, series.step_s) == (datetime.fromisoformat(start).timestamp(), step_s)
            values = [series.at(time_s) for time_s in series.times_s]
            assert [None if one is None else round(one, 3) for one in values] == columns[name]

    return gives
