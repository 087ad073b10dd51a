"""Small sites for tests."""

from pathlib import Path

from hems.site.schema import Site

DATA = Path(__file__).parent.parent / "data"
EXAMPLES = Path(__file__).parents[2] / "config" / "examples"
PLACE = {"id": "test", "timezone": "Europe/Copenhagen", "latitude": 55.3, "longitude": 10.4, "country": "DK"}


def site_of(grid=None, **sections):
    grid = {"phases": 3, "fuse_a": 25, **(grid or {})}
    return Site.model_validate({"site": PLACE, "grid": grid, **sections})


def heat_pump(**keys):
    return {"kind": "heat_pump", "power_w": 2000, **keys}


def boiler(**keys):
    return {"kind": "boiler", "power_w": 3000, **keys}


def tank(heater=None, **keys):
    return {"name": "tank", "volume_l": 300, "heater": heater or boiler(), **keys}


def building(heater=None, **keys):
    return {"name": "house", "heater": heater or boiler(), **keys}


def slab_house(heater=None, **keys):
    return building(heater or heat_pump(), model={"loss_w_per_k": 150, "capacity_kwh_per_k": 12}, **keys)


def car(**keys):
    return {"name": "car", **keys}


def battery(**keys):
    return {"name": "battery", "capacity_kwh": 10, "charge_w": 5000, "discharge_w": 5000, **keys}


def roof(**keys):
    return {"name": "roof", "peak_w": 8000, **keys}
