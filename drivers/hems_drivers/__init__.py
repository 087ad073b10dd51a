"""The built-in device drivers."""

from collections.abc import Mapping
from typing import Any

from hems.devices.driver import DriverSpec


def drivers() -> Mapping[str, DriverSpec[Any]]:
    from hems_drivers.catalogue import Catalogue

    return Catalogue()
