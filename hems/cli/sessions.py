"""`hems sessions`."""

from hems.cli.common import (
    FromOption,
    JsonOption,
    SiteArgument,
    StateDirOption,
    ToOption,
    figure,
    parse_time,
    print_json,
    show,
    table,
)


def sessions(
    site: SiteArgument,
    state_dir: StateDirOption = None,
    start: FromOption = None,
    end: ToOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the charging sessions, with their cost and solar share."""
    from hems.api.charge_view import ChargeView
    from hems.site.load import load_site
    from hems.store.charges import read_charges
    from hems.store.database import reading
    from hems.store.directory import default_state_dir

    loaded = load_site(site)
    start_s = parse_time(start or "1971-01-01", "--from", loaded.zone).timestamp()
    end_s = parse_time(end or "2200-01-01", "--to", loaded.zone).timestamp()
    with reading(state_dir or default_state_dir(loaded.site.id)) as connection:
        charges = [ChargeView.of(one) for one in read_charges(connection, start_s, end_s)]
    currency = loaded.tariff.currency if loaded.tariff else None
    if as_json:
        print_json({"currency": currency, "sessions": [one.model_dump(mode="json") for one in charges]})
        return
    rows = [
        (
            one.charger,
            f"{one.start.astimezone(loaded.zone):%F %H:%M}",
            f"{one.end.astimezone(loaded.zone):%F %H:%M}" if one.end else "plugged in",
            figure(one.kwh, ".1f"),
            figure(one.solar_pct, ".0f"),
            figure(one.cost),
        )
        for one in charges
    ]
    headings = ("Charger", "From", "To", ">kWh", ">Solar %", f">Cost {currency or ''}")
    show(table(headings, rows) if rows else "No car has charged in that time.")
