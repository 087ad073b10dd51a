from datetime import UTC

import numpy as np
import pytest

from hems.errors import InputError
from hems.files.series_csv import check_plausible, read_series


def read(tmp_path, text):
    (tmp_path / "data.csv").write_text(text)
    return read_series(tmp_path / "data.csv")


def test_absent_rows_and_empty_cells_are_gaps(tmp_path):
    rows = ["00:00Z,1", "01:00Z,", "04:00Z,5", "02:00Z,3"]
    load = read(tmp_path, "time,load_w\n" + "".join(f"2025-01-01T{row}\n" for row in rows))["load_w"]
    np.testing.assert_equal(load.values, [1, np.nan, 3, np.nan, 5])
    np.testing.assert_equal(load.on_grid(load.start_s, 7200, 4).values, [1, 3, 5, np.nan])


def test_spreadsheet_export_is_read(tmp_path):
    assert read(tmp_path, "My home\n\nTime;Load_W\n2025-01-01 00:00+01:00;1,5\n")["load_w"].values == [1.5]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("2025-01-01T00:00,1", "line 2: time '2025-01-01T00:00' has no UTC offset"),
        ("2025-01-01T00:00Z,1 kW", "line 2: load_w is '1 kW', not a number"),
        ("2025-01-01T00:00Z,1,5", "line 2: has 3 cells, the header 2"),
        ("2025-01-01T00:00Z,1\n2025-01-01T00:00Z,2", "line 3: repeats the time of line 2"),
        ("", "has a header but no rows"),
    ],
)
def test_bad_row_is_named(tmp_path, rows, expected):
    with pytest.raises(InputError, match=expected):
        read(tmp_path, f"time,load_w\n{rows}\n")


def test_a_thousands_separator_is_not_taken_for_a_decimal_mark(tmp_path):
    with pytest.raises(InputError, match="line 3: mixes commas and points"):
        read(tmp_path, "time;load_w\n2025-01-01T00:00Z;980,5\n2025-01-01T01:00Z;2.020\n")


@pytest.mark.parametrize(
    ("column", "value", "expected"),
    [
        ("outdoor_c", -999, "is -999 at 2025-01-01 00:00, which cannot be"),
        ("pv_w", -500, "Turn its sign round"),
    ],
)
def test_a_value_that_cannot_be_is_named(tmp_path, column, value, expected):
    with pytest.raises(InputError, match=expected):
        check_plausible(read(tmp_path, f"time,{column}\n2025-01-01T00:00Z,{value}\n"), "data.csv", UTC)
