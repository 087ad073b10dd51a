"""The built-in device drivers."""

from typing import Any

from hems.devices.driver import DriverSpec


def drivers() -> list[DriverSpec[Any]]:
    from hems_drivers.modbus.profile_driver import profile_specs
    from hems_drivers.mqtt import heaters, sensors
    from hems_drivers.sunspec import driver as sunspec

    return [*profile_specs(), sunspec.SPEC, sensors.SPEC, heaters.SG_READY, heaters.RELAY]
