"""Things in a valid site file that will not work as its owner expects."""

from collections.abc import Iterator, Sequence

from hems.devices.registry import Binding
from hems.site.schema import Site


def review(site: Site, bindings: Sequence[Binding]) -> Iterator[str]:
    if not bindings:
        yield "No device is named. That suits the offline commands; `hems run` would have nothing to read."
        return
    if not site.grid.devices():
        yield "The grid has no meter, so batteries stay in their own mode and cars get only safe_a."
    controlled = {binding.part.name for binding in bindings if binding.controlled}
    for asset in site.batteries + site.tanks + site.buildings + site.chargers + site.appliances:
        if asset.name not in controlled:
            yield f"{asset.name} has no `device:` that takes set-points, so it is only watched."
    for heated in site.tanks + site.buildings:
        if heated.name in controlled and not heated.sensors:
            yield f"{heated.name} has no `sensors:`. Without a temperature it stays on its own thermostat."
    if site.grid.export_limit_w is not None and not any(
        pv.curtailable and pv.name in controlled for pv in site.pv
    ):
        yield "There is an export limit, but no curtailable PV with a `device:` to hold it."
    if site.tariff is None and site.planning.objective == "cost":
        yield "There is no `tariff:`, so nothing is planned and the rules run alone."
    if site.tariff is not None and site.tariff.uses_spot and not site.feeds.prices:
        yield "The tariff needs spot prices, but there is no `feeds.prices`, so nothing is planned."
    if site.control.watch_only:
        yield "control.watch_only is on, so nothing is written to any device."
