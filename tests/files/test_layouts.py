"""Exports as utilities and loggers write them. The numbers are made up."""

import pytest

from hems.errors import InputError

FINGRID = (
    "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Lukeman tyyppi;Alkuaika;Määrä;Laatu\n"
)
ENTSOE = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'


def test_fingrid_changes_from_hours_to_quarters(gives):
    rows = [("PT1H", "00:00", "1,2;OK"), ("PT15M", "01:00", "0,5;OK"), ("PT15M", "01:15", "0;MISSING")]
    text = FINGRID + "".join(f"64;87;{step};kWh;BN01;2023-06-01T{at}:00Z;{rest}\n" for step, at, rest in rows)
    gives(text, "2023-06-01T00:00Z", 900, import_w=[1200] * 4 + [2000, None])
    gives(text, "2023-06-01T00:00Z", 900, hints={"as_column": "export_w"}, export_w=[1200] * 4 + [2000, None])


def test_a_meter_that_rests_every_night_is_export_and_says_so(read):
    rows = (
        f";;PT1H;kWh;BN02;2024-06-{1 + at // 24:02}T{at % 24:02}:00Z;{int(6 < at % 24 < 18)};OK\n"
        for at in range(72)
    )
    found = read(FINGRID + "".join(rows))
    assert list(found.columns) == ["export_w"]
    assert "--as import_w" in found.notes[0]


def test_fluvius_in_dutch_has_registers_below_each_other(gives):
    rows = [
        ("21:45:00", "22:00:00", "Afname Dag", "0,100"),
        ("21:45:00", "22:00:00", "Injectie Dag", "0,025"),
        ("22:00:00", "22:15:00", "Afname Nacht", "0,200"),
        ("22:00:00", "22:15:00", "Injectie Nacht", "0,000"),
    ]
    text = "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Meter;Register;Volume;Eenheid;Validatiestatus\n"
    text += "".join(
        f'03-04-2024;{a};03-04-2024;{b};="54";1SAG;{name};{kwh};kWh;Uitgelezen\n' for a, b, name, kwh in rows
    )
    gives(text, "2024-04-03T21:45+02:00", 900, import_w=[400, 800], export_w=[100, 0])


@pytest.mark.parametrize(
    "text",
    [
        "Målepunkt id;Fra dato;Til dato;Mængde;Måleenhed;Kvalitet;Type;\n"
        "571313100000000001;2023-02-01 00.00;2023-02-01 01.00;0,750;KWH;Målt;Tidsserier;\n",
        "\ufeffMålepunktsID;Fra_dato;Til_dato;Mængde;Måleenhed;Kvalitet;Type\n"
        "571313100000000001;01-02-2023 00:00:00;01-02-2023 01:00:00;0,75;KWH;Målt;Tidsserie\n",
    ],
)
def test_eloverblik_old_and_new(gives, text):
    gives(text, "2023-02-01T00:00+01:00", 3600, import_w=[750])


def test_octopus_leaves_the_costs_out(gives):
    text = "Consumption (kwh), Estimated Cost Inc. Tax (p), Standing Charge Inc. Tax (p), Start, End\n"
    text += "0.300000, 7.5, 0.9, 2026-05-01T00:00:00+01:00, 2026-05-01T00:30:00+01:00\n"
    gives(text, "2026-05-01T00:00+01:00", 1800, import_w=[600])


def test_entsoe_takes_the_first_sequence_through_the_hour_that_comes_twice(gives):
    hours = ["01:00:00", "02:00:00 (CEST)", "02:00:00 (CET)", "03:00:00", "04:00:00"]
    text = ENTSOE + "".join(
        f'"27/10/2024 {hours[at]} - 27/10/2024 {hours[at + 1]}","BZN|DE-LU","Sequence {one}","{at + one / 10}",""\n'
        for at in range(4)
        for one in (1, 2)
    )
    gives(text, "2024-10-27T01:00+02:00", 3600, price_eur_mwh=[0.1, 1.1, 2.1, 3.1])


def test_two_price_areas_need_a_choice(read, gives):
    text = ENTSOE + "".join(
        f'"02/03/2025 00:00:00 - 02/03/2025 01:00:00","BZN|{area}","Without Sequence","{price}",""\n'
        for area, price in (("DK1", 5.5), ("DK2", 7.5))
    )
    with pytest.raises(InputError, match=r"several columns for price_eur_mwh: 'BZN\|DK1.*--column"):
        read(text)
    gives(
        text, "2025-03-02T00:00+01:00", 3600, hints={"columns": {"DK2": "price_eur_mwh"}}, price_eur_mwh=[7.5]
    )


def test_smard_in_english_gives_germany_unless_told(gives):
    text = "Start date;End date;Belgium [€/MWh] Original resolutions;Germany/Luxembourg [€/MWh] Original resolutions\n"
    text += "Feb 1, 2024 12:00 PM;Feb 1, 2024 1:00 PM;1,204.50;-3.25\n"
    gives(text, "2024-02-01T12:00+01:00", 3600, price_eur_mwh=[-3.25])
    gives(
        text,
        "2024-02-01T12:00+01:00",
        3600,
        hints={"columns": {"belgium": "price_eur_mwh"}},
        price_eur_mwh=[1204.5],
    )


def test_home_assistant_states_hold_until_they_change(read, gives):
    states = [
        ("10:00:00", 600),
        ("10:22:30", 0),
        ("10:45:00", "unavailable"),
        ("11:00:00", 90),
        ("11:15:00", 5),
    ]
    text = "entity_id,state,last_changed\n" + "".join(
        f"sensor.pv_power,{w},2025-05-01T{at}.000Z\n" for at, w in states
    )
    with pytest.raises(InputError, match=r"'sensor.pv_power state' has no unit.*--unit"):
        read(text)
    for hints in ({"unit": "W"}, {"as_column": "pv_w"}):
        gives(text, "2025-05-01T10:00Z", 900, hints=hints, pv_w=[600, 300, 0, None, 90])


def test_home_assistant_energy_starts_again_at_midnight(gives):
    states = [("01T23:30", 7.5), ("01T23:45", 8), ("02T00:00", 0), ("02T00:30", 0.5)]
    text = "entity_id,state,last_changed\n" + "".join(
        f"sensor.import,{kwh},2025-05-{at}:00Z\n" for at, kwh in states
    )
    gives(text, "2025-05-01T23:30Z", 900, hints={"unit": "kWh"}, import_w=[2000, 0, 1000, 1000])


def test_homewizard_counters_of_two_tariffs_add_up(gives):
    text = "time,Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W\n"
    text += "2024-01-05 06:45,10.0,20.0,3.0,4.0,9\n2024-01-05 07:00,10.1,20.0,3.0,4.0,9\n2024-01-05 07:30,10.1,20.3,3.0,4.1,9\n"
    text += "2024-01-05 07:45,10.1,20.3,3.0,4.1,9\n"
    start = "2024-01-05T06:45+01:00"
    gives(text, start, 900, "Europe/Amsterdam", import_w=[400, 600, 600, 0], export_w=[0, 200, 200, 0])


def test_dsmr_reader_leaves_the_gas_out(gives):
    text = "Hour Start,Electricity 1 (Low),Electricity 2 (Normal),Electricity 1 Returned (Low),Electricity 2 Returned (Normal),Gas\n"
    text += "2024-05-01T07:00:00+02:00,0.2,0.1,0,0.4,3.5\n"
    gives(text, "2024-05-01T07:00+02:00", 3600, import_w=[300], export_w=[400])


def test_enphase_has_all_four(gives):
    text = (
        "Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh),Imported from Grid (Wh)\n"
    )
    text += "06/20/2024 12:00,900,300,650,50\n"
    gives(
        text,
        "2024-06-20T12:00-07:00",
        3600,
        "America/Los_Angeles",
        pv_w=[900],
        load_w=[300],
        export_w=[650],
        import_w=[50],
    )


def test_shelly_is_in_utc_whatever_the_site(gives):
    text = "Date/time UTC,Active energy Wh (B),Returned energy Wh (B)\n2025-01-11 00:10,10.00,0.00\n2025-01-11 00:00,20.00,1.00\n"
    gives(text, "2025-01-11T00:00Z", 600, "Europe/Paris", import_w=[120, 60], export_w=[6, 0])


def test_a_title_a_row_of_units_and_a_total(gives):
    text = "Zählpunkt;AT001\nZeitraum;01.03.2024;02.03.2024\n\nDatum;Uhrzeit;Netzbezug;Einspeisung\n;;[kWh];[kWh]\n"
    text += "01.03.2024;00:00-00:15;0,25;0\n01.03.2024;00:15-00:30;0,5;-0,1\n;;;\nSumme;;0,75;-0,1\n"
    gives(
        text.encode("cp1252"),
        "2024-03-01T00:00+01:00",
        900,
        "Europe/Vienna",
        import_w=[1000, 2000],
        export_w=[0, 400],
    )


def test_intervals_that_end_a_minute_early(gives):
    text = "Name,A\nAccount,12\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n"
    text += "Electric usage,2024-07-01,00:00,00:14,0.25,kWh,$0.11,\nElectric usage,2024-07-01,00:15,00:29,0.5,kWh,$0.2,\n"
    gives(text, "2024-07-01T00:00-07:00", 900, "America/Los_Angeles", import_w=[1000, 2000])


def test_hours_numbered_from_one_on_a_day_of_25(read):
    text = "CUPS;Fecha;Hora;Consumo_kWh\n" + "".join(
        f"ES00;27/10/2024;{at};{at % 3},5\n" for at in range(1, 26)
    )
    series = read(text, "Europe/Madrid").columns["import_w"]
    assert (series.start_s, len(series), series.values[-1]) == (1729980000, 25, 1500)


def test_a_day_to_a_row(read):
    ends = [f"{(at // 2) % 24}:{at % 2 * 30:02}" for at in range(1, 49)]
    text = f"Date,{','.join(ends)}\n" + "".join(f"{day}-Jul-24,{'0.5,' * 47}{day}\n" for day in (1, 2))
    series = read(text, "UTC", unit="kWh").columns["import_w"]
    assert (series.start_s, series.step_s, series.values[46:49].tolist()) == (
        1719792000,
        1800,
        [1000, 2000, 1000],
    )


def test_a_total_is_not_added_to_its_parts(gives):
    text = "time,Import L1 (W),Import L2 (W),Import (W)\n2024-01-01T00:00Z,1,2,3\n"
    gives(text, "2024-01-01T00:00Z", 3600, import_w=[3])


def test_any_other_file_takes_a_mapping(read, gives):
    text = "Kdy;Odběr;Dodávka\n2024-01-01 01:00;2,5;0\n2024-01-01 02:00;1;0,5\n".encode("cp1250")
    with pytest.raises(InputError, match=r"has no known column among .*--column NAME=import_w"):
        read(text, "Europe/Prague")
    hints = {"encoding": "cp1250", "columns": {"Kdy": "end", "odber": "import_kw", "Dodávka": "export_kw"}}
    gives(
        text, "2024-01-01T00:00+01:00", 3600, "Europe/Prague", hints, import_w=[2500, 1000], export_w=[0, 500]
    )


def test_signed_grid_power_is_split(gives):
    gives(
        "timestamp,grid_kw\n1704067200,1.5\n1704067260,-0.5\n",
        "2024-01-01T00:00Z",
        60,
        import_w=[1500, 0],
        export_w=[0, 500],
    )


def test_other_units_are_converted(gives):
    text = "time,Outdoor (°F),Wind (km/h),Spot (ct/kWh)\n2024-01-01T00:00Z,41,18,12.5\n"
    gives(text, "2024-01-01T00:00Z", 3600, outdoor_c=[5], wind_m_s=[5], price_eur_mwh=[125])


def test_home_assistants_energy_dashboard_has_a_column_for_each_time(gives):
    text = "entity_id,type,unit,2025-01-01T00:00:00.000Z,2025-01-01T01:00:00.000Z\n"
    text += "sensor.a,grid_consumption,kWh,0.5,0.25\nsensor.b,grid_return,kWh,0,1\n,calculated_total_consumption,kWh,9,9\n"
    gives(text, "2025-01-01T00:00Z", 3600, import_w=[500, 250], export_w=[0, 1000])


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("A+,A-", {"A+": "import_kwh", "A-": "export_kwh"}),
        ("A+ (kWh),A- (kWh)", {}),
        ("Used (kWh),Self used (kWh)", {"Used": "import_w", "Self used": "export_w"}),
    ],
)
def test_a_mapping_takes_only_the_column_that_it_names(gives, headings, columns):
    text = f"time,{headings}\n2025-01-01T00:00Z,2,0.5\n"
    gives(text, "2025-01-01T00:00Z", 3600, hints={"columns": columns}, import_w=[2000], export_w=[500])


def test_three_tariff_registers_add_up(gives):
    text = "time,Peak usage kWh,Off peak usage kWh,Shoulder usage kWh\n2025-01-01T00:00Z,1,2,4\n"
    gives(text, "2025-01-01T00:00Z", 3600, import_w=[7000])


def test_a_rate_for_each_kwh_is_never_an_energy(read, gives):
    text = "time,Spotpris (öre/kWh)\n2025-01-01T00:00Z,86\n"
    with pytest.raises(InputError, match="does not tell its currency"):
        read(text)
    gives(text, "2025-01-01T00:00Z", 3600, hints={"as_column": "price_sek_mwh"}, price_sek_mwh=[860])
    with pytest.raises(InputError, match="has no known column"):
        read(text.replace("Spotpris (öre", "Carbon (g"))
