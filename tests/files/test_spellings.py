"""One series, saved in many ways."""

import gzip
import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from openpyxl import Workbook

from hems.errors import InputError

START, BERLIN = "2024-03-14T13:00+01:00", ZoneInfo("Europe/Berlin")
CLEAN = "time,load_w\n2024-03-14T13:00+01:00,1200.5\n2024-03-14T14:00+01:00,80\n"


@pytest.mark.parametrize(
    "form",
    [
        "%d.%m.%Y %H:%M",
        "%-d.%-m.%y klo %H.%M",
        "%m/%d/%Y %-I:%M:%S %p",
        "%d/%m/%Y %Hh%M",
        "%Y/%m/%d %H:%M:%S.000",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%d-%b-%Y %H:%M",
        "%B %-d, %Y at %-I %p",
        "%a, %d %b %Y %H:%M:%S +0100",
        "%-d. März %Y, %H:%M Uhr",
        "%Y-%m-%d %H:%M CET",
    ],
)
def test_any_spelling_of_a_date(gives, form):
    first, second = (datetime(2024, 3, 14, hour, tzinfo=BERLIN).strftime(form) for hour in (13, 14))
    gives(f"Time\tLOAD_W\n{first}\t1200.5\n{second}\t80\n", START, 3600, "Europe/Berlin", load_w=[1200.5, 80])


@pytest.mark.parametrize(
    "number", ["1200,5", "1.200,5", "1,200.5", "1 200,5", "1\u00a0200,5", "1'200.5", "1.2005E3"]
)
def test_any_spelling_of_a_number(gives, number):
    gives(f"time;load_w\n{START};{number}\n", START, 3600, load_w=[1200.5])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_packed_or_not(gives, encoding):
    raw = f"Måler\r\n{CLEAN}".encode(encoding)
    for content in (raw, gzip.compress(raw)):
        gives(content, START, 3600, load_w=[1200.5, 80])


def test_a_workbook_with_typed_cells_on_its_second_sheet(gives):
    book, saved = Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    page = book.create_sheet("Data")
    for row in (["My house"], [], ["Date", "Consumption (kWh)"]):
        page.append(row)
    for hour, kwh in ((23, 1.234), (24, 2.345)):
        page.append([datetime.fromisoformat("2024-03-14") + timedelta(hours=hour, milliseconds=-3), kwh])
    book.save(saved)
    gives(saved.getvalue(), "2024-03-14T23:00+01:00", 3600, "Europe/Berlin", import_w=[1234, 2345])


@pytest.mark.parametrize(
    "heading", ["Import kWh", "ImportkWh", "import_k_wh", "IMPORT [kW·h]", "gridImportKwh"]
)
def test_any_spelling_of_a_unit(gives, heading):
    gives(f"time,{heading}\n{START},2\n", START, 3600, import_w=[2000])


def test_two_files_pasted_together(gives):
    gives(CLEAN + "\n" + CLEAN, START, 3600, load_w=[1200.5, 80])


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize(
    "arrange", [list, reversed, lambda rows: rows * 2], ids=["forward", "backward", "twice"]
)
@pytest.mark.parametrize("start", ["2024-03-30T22:00Z", "2024-10-26T22:00Z"])
def test_local_time_through_a_clock_change(gives, start, arrange, ends):
    times = [datetime.fromisoformat(start) + timedelta(minutes=15 * (at + ends)) for at in range(24)]
    rows = [f"{time.astimezone(BERLIN):%F %H:%M},{at + 1}\n" for at, time in enumerate(times)]
    hints = {"stamps": "end" if ends else None}
    gives(
        "time,load_w\n" + "".join(arrange(rows)),
        start,
        900,
        "Europe/Berlin",
        hints,
        load_w=list(range(1, 25)),
    )


@pytest.mark.parametrize("start", ["2024-03-30T22:00Z", "2024-10-26T22:00Z"])
def test_ends_that_the_old_clock_shows(gives, start):
    times = [(datetime.fromisoformat(start) + timedelta(hours=at)).astimezone(BERLIN) for at in range(6)]
    rows = [
        f"{time.replace(tzinfo=UTC) + timedelta(hours=1):%F %H:%M},{at + 1}\n"
        for at, time in enumerate(times)
    ]
    gives("End,Load (W)\n" + "".join(rows), start, 3600, "Europe/Berlin", load_w=[1, 2, 3, 4, 5, 6])


def test_a_logger_whose_clock_drifts(gives):
    text = "time,Import kWh\n" + "".join(
        f"2024-01-01T00:{at}Z,0.25\n" for at in ("00:02", "15:01", "29:58", "45:03")
    )
    gives(text, "2024-01-01T00:00Z", 900, import_w=[1000] * 4)


def test_a_counter_with_a_dropout_and_a_long_gap(read):
    kwh = {0: 500, 1: 501, 2: 0, 3: 504, 4: 505, 12: 525, 13: 526}
    found = read(
        "time,Import kWh\n" + "".join(f"2024-01-01T{at:02}:00Z,{one}\n" for at, one in kwh.items()),
        values="counter",
    )
    np.testing.assert_equal(found.columns["import_w"].values, [1000, 1500, 1500, 1000, *[np.nan] * 8, 1000])
    assert "20.000 kWh fall into 1 long gaps" in found.sources["import_w"]


def test_a_counter_is_told_from_amounts(gives):
    def text(values):
        return "time,Import kWh\n" + "".join(
            f"2024-01-01T{at:02}:00Z,{one}\n" for at, one in enumerate(values)
        )

    gives(text([700, 701, 701, 703]), "2024-01-01T00:00Z", 3600, import_w=[1000, 0, 2000])
    gives(text([2, 3, 1, 4]), "2024-01-01T00:00Z", 3600, import_w=[2000, 3000, 1000, 4000])


@pytest.mark.parametrize(
    ("text", "option", "hints", "first"),
    [
        ("time,load_w\n01/02/2024 00:00,7\n02/02/2024 00:00,7", "--dates dmy", {"dates": "dmy"}, 7),
        ("time;load_w\n2024-02-01 00:00;1.234", "--decimal", {"decimal": "comma"}, 1234),
        ("time,Consumption\n2024-02-01 00:00,0.5", "--unit", {"unit": "kWh"}, 500),
        (
            "time,PV kWh\n" + "".join(f"2024-02-01 0{at}:00,{at + 1}\n" for at in range(5)),
            "--values",
            {"values": "counter"},
            1000,
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, text, option, hints, first):
    with pytest.raises(InputError, match=rf"given.csv, line \d: .*{option}"):
        read(text, "UTC")
    (series,) = read(text, "UTC", **hints).columns.values()
    assert (series.start_s, series.values[0]) == (1706745600, first)


@pytest.mark.parametrize(
    ("content", "hints", "cause"),
    [
        ("time,load_w\n2024-03-31 02:00,5", {}, "line 2: its time does not exist in Europe/Berlin"),
        (
            "time,load_w\n13/01/2024 00:00,5\n14/01/2024 00:00,5\n01/15/2024 00:00,5",
            {},
            "line 4: time '01/15/2024 00:00' is no date",
        ),
        ("time,value\n2024-01-01 00:00,0.25", {"as_column": "import_w"}, "does not look like watts"),
        (
            "time,Import kWh\n2024-01-01 00:00,1",
            {"as_column": "outdoor_c"},
            "is in kWh, so it cannot be outdoor_c",
        ),
        (
            "time,Import T1 kWh,Import T2 kWh\n2024-01-01 00:00,1 kWh,2",
            {},
            "Import T1 kWh is '1 kWh', not a number",
        ),
        ("time,load_w,load_w\n2024-01-01 00:00,1,2", {}, "several columns for load_w"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "damaged gzip"),
        (b"PK\x03\x04 and no more", {}, "damaged workbook"),
        (b"\xd0\xcf\x11\xe0", {}, "old or encrypted Excel file"),
        ("2024-01-01 00:00,1\n2024-01-01 01:00,2", {}, "has no header row"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, content, hints, cause):
    with pytest.raises(InputError, match=cause):
        read(content, "Europe/Berlin", **hints)


@pytest.mark.parametrize(
    "text",
    [
        "HourUTC,load_w\n2024-07-01 10:00,5",
        "utc_timestamp,Local time,load_w\n2024-07-01 10:00,2024-07-01 12:00,5",
        "Zeit (UTC+1),load_w\n2024-07-01 11:00,5",
        "time,Time zone,load_w\n2024-07-01 13:00,EEST,5",
        "time,Time zone,load_w\n2024-07-01 11:00,Europe/London,5",
        "timezone,elevation\nGMT,4\n\ntime,load_w\n2024-07-01 10:00,5",
    ],
)
def test_a_zone_that_the_file_states_wins_over_the_sites(gives, text):
    gives(text, "2024-07-01T10:00Z", 3600, "Europe/Berlin", load_w=[5])


@pytest.mark.parametrize(
    ("kwh", "power_w"),
    [
        ([0, 5000, 5001, 5002, 5003], [None, 1000, 1000, 1000]),
        ([5000, 5001, 4000, 5003, 5004], [1000] * 4),
        ([5000, 5001, 9000, 5003, 5004], [1000] * 4),
    ],
)
def test_a_counters_glitch_is_no_energy(gives, kwh, power_w):
    text = "time,Import kWh\n" + "".join(f"2024-01-01T0{at}:00Z,{one}\n" for at, one in enumerate(kwh))
    gives(text, "2024-01-01T00:00Z", 3600, hints={"values": "counter"}, import_w=power_w)


def test_an_unavailable_counter_leaves_a_gap(gives):
    states = [("00:00", 7), ("01:00", 8), ("01:05", "unavailable"), ("06:00", 8), ("07:00", 9)]
    text = "entity_id,state,last_changed\n" + "".join(
        f"sensor.import,{kwh},2025-05-01T{at}:00Z\n" for at, kwh in states
    )
    gives(
        text,
        "2025-05-01T00:00Z",
        3600,
        hints={"unit": "kWh", "step_s": 3600},
        import_w=[1000, *[None] * 5, 1000],
    )


def test_a_day_that_ends_at_midnight_of_its_own_date(gives):
    text = "Datum;Bis;Bezug kWh\n14.03.2024;22:00;3\n14.03.2024;23:00;1\n14.03.2024;00:00;2\n"
    gives(text, "2024-03-14T21:00+01:00", 3600, "Europe/Berlin", import_w=[3000, 1000, 2000])
