"""The site file of a scenario's house."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from hems.devices.registry import PROFILE_ENDINGS
from hems.site.base import KeyPath
from hems_sim.bench.scenario import Scenario
from hems_sim.site_file import Addresses, site_text

_DEVICES: Mapping[str, list[KeyPath]] = {
    "meter": [("grid", "meter")],
    "inverter": [("pv", 0, "device"), ("batteries", 0, "device")],
    "wallbox": [("chargers", 0, "device")],
}


def house_keys(scenario: Scenario, folder: Path, addresses: Addresses) -> dict[str, Any]:
    """An owner's profile is looked for in `folder`."""

    def laid_over(base: Any, change: Any) -> Any:
        if isinstance(base, Mapping) and isinstance(change, Mapping):
            return {**base, **{key: laid_over(base.get(key), one) for key, one in change.items()}}
        if isinstance(base, list) and isinstance(change, list) and change:
            return [*map(laid_over, base, change), *change[len(base) :], *base[len(change) :]]
        is_profile = isinstance(change, str) and change.lower().endswith(PROFILE_ENDINGS)
        return str(folder.resolve() / change) if is_profile else change

    keys = YAML(typ="safe", pure=True).load(site_text(addresses))
    for place, product in scenario.products.items():
        for path in _DEVICES[place]:
            device = keys
            for key in path:
                device = device[key]
            device["driver"] = product
    return dict(laid_over(keys, scenario.house))


def write_house(path: Path, scenario: Scenario, folder: Path, addresses: Addresses) -> None:
    path.write_text(json.dumps(house_keys(scenario, folder, addresses), default=str), encoding="utf-8")
