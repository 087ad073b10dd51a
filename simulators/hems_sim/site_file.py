"""The simulated house's site file."""

from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template

from ruamel.yaml import YAML

from hems.site.schema import Site

_TEMPLATE = Path(__file__).with_name("demo_site.yaml")


@dataclass(frozen=True)
class Addresses:
    """The defaults serve where no socket is opened."""

    meter_port: int = 1
    inverter_port: int = 2
    wallbox_port: int = 3
    broker_host: str = "127.0.0.1"
    broker_port: int = 4
    http_port: int | None = None
    web_port: int = 5


def site_text(addresses: Addresses) -> str:
    values = {key: "null" if value is None else value for key, value in asdict(addresses).items()}
    return Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(values)


def demo_site() -> Site:
    return Site.model_validate(YAML(typ="safe", pure=True).load(site_text(Addresses())))
