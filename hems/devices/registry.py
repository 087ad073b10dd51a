"""Finds the installed drivers, and binds a site's devices to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from hems.devices.driver import DriverSpec, Options
from hems.errors import InputError, suggest
from hems.site.base import Asset, Device, KeyPath, KeyProblem
from hems.site.electric import Grid
from hems.site.load import SiteFile


@dataclass(frozen=True)
class Binding:
    """One device of the site, with its options checked."""

    part: Grid | Asset
    spec: DriverSpec[Any]
    options: Options
    controlled: bool
    source: str | None = None  # it follows this one of the set-point's `others`


@cache
def installed_drivers() -> Mapping[str, DriverSpec[Any]]:
    return {spec.name: spec for entry in entry_points(group="hems.drivers") for spec in entry.load()()}


def bind_devices(file: SiteFile) -> list[Binding]:
    """Connects to nothing. One error names the mistakes of all devices."""
    parts: list[tuple[KeyPath, Grid | Asset]] = [(("grid",), file.site.grid), *file.site.located_assets()]
    bindings, mistakes = [], []
    for path, part in parts:
        for key, device in part.devices().items():
            try:
                bindings.append(_bind(file, (*path, *key), part, device))
            except InputError as error:
                mistakes.append(str(error))
    if mistakes:
        raise InputError("\n".join(mistakes))
    return bindings


def _bind(file: SiteFile, path: KeyPath, part: Grid | Asset, device: Device) -> Binding:
    drivers = installed_drivers()
    suitable = sorted(name for name, spec in drivers.items() if part.kind in spec.reads)
    if device.driver not in suitable:
        cause = f"cannot read a {part.kind}" if device.driver in drivers else "is not installed"
        raise file.document.error(
            [((*path, "driver"), f"'{device.driver}' {cause}. {suggest(device.driver, suitable)}")]
        )
    spec = drivers[device.driver]
    if spec.needs_mqtt and file.site.mqtt is None:
        message = f"'{spec.name}' needs a broker. Add an 'mqtt:' section with its host."
        raise file.document.error([((*path, "driver"), message)])
    options = file.document.validate(spec.options, device.options, at=path)
    try:
        options.check_for(part)
    except KeyProblem as problem:
        raise file.document.error([((*path, *problem.path), str(problem))]) from None
    source = str(path[-2]) if path[-2] in ("gas", "buffer") else None
    return Binding(part, spec, options, path[-1] == "device" and part.kind in spec.controls, source)
