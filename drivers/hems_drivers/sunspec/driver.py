"""The `sunspec` driver: a meter, an inverter or a battery, by the part that names it."""

from collections.abc import Callable, Mapping

from hems.devices.driver import Context, DriverSpec
from hems_drivers.sunspec.inverter import Inverter
from hems_drivers.sunspec.meter import Meter
from hems_drivers.sunspec.role import Role, SunSpecOptions
from hems_drivers.sunspec.storage import Storage

_ROLES: Mapping[str, Callable[[SunSpecOptions, Context], Role]] = {
    "grid": Meter,
    "pv": Inverter,
    "battery": Storage,
}

SPEC = DriverSpec(
    name="sunspec",
    summary="Any SunSpec meter, inverter or battery",
    reads=tuple(_ROLES),
    controls=("pv", "battery"),
    options=SunSpecOptions,
    create=lambda options, part, context: _ROLES[part.kind](options, context),
)
