"""The built-in device drivers."""

from typing import Any

from hems.devices.driver import DriverSpec


def drivers() -> list[DriverSpec[Any]]:
    from hems_drivers.modbus.profile_driver import profile_specs
    from hems_drivers.mqtt import heaters, sensors, thermostats
    from hems_drivers.sunspec import driver as sunspec

    relays = (heaters.SG_READY, heaters.RELAY, heaters.STAGES)
    return [*profile_specs(), sunspec.SPEC, sensors.SPEC, *relays, *thermostats.SPECS]
