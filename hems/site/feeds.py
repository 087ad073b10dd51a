"""Where prices and forecasts come from."""

from collections.abc import Iterator, Mapping
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from hems.site.base import KeyPath, KeyProblem, Positive, Section, SitePath
from hems.site.zones import ZONE_CODES, zone_code

Kind = Literal["prices", "weather", "pv"]
KINDS: tuple[Kind, ...] = ("prices", "weather", "pv")
EURO_ONLY = ("energy_charts", "awattar")

# What each source gives, the keys that it needs, and those that it may have.
_SOURCES: Mapping[str, tuple[str, str, str]] = {
    "entsoe": ("prices", "base_url area key", "exchange_rate"),
    "nord_pool": ("prices", "base_url area", "exchange_rate"),
    "energi_data_service": ("prices", "base_url area", "exchange_rate"),
    "energy_charts": ("prices", "base_url area", "exchange_rate"),
    "awattar": ("prices", "base_url", "exchange_rate"),
    "tibber": ("prices", "base_url key", "home with_tax"),
    "open_meteo": ("weather", "base_url", "key"),
    "forecast_solar": ("pv", "base_url", "key"),
    "mqtt": ("prices weather pv", "topic", "exchange_rate"),
    "file": ("prices weather pv", "path", "exchange_rate"),
}


class Feed(Section):
    source: Literal[
        "entsoe",
        "nord_pool",
        "energi_data_service",
        "energy_charts",
        "awattar",
        "tibber",
        "open_meteo",
        "forecast_solar",
        "mqtt",
        "file",
    ]
    """The service, or `mqtt` or `file` for a series of your own."""
    base_url: str = ""
    """The service's scheme and host. There is no default, so nothing is contacted unasked."""
    area: str = Field("", pattern="^[A-Za-z0-9_() -]{0,30}$")
    """The bidding zone as the service names it, like DK1 or DE-LU."""
    key: SecretStr | None = None
    """The token or API key. Best given as `${NAME}`."""
    exchange_rate: Positive | None = None
    """What a euro costs in the tariff's currency, for a source that gives euros."""
    home: str = ""
    """Tibber's id of the home. Default: the first with a contract."""
    with_tax: bool = False
    """Take Tibber's total as the spot price, instead of its energy part."""
    topic: str = Field("", pattern="^[^#+]*$")
    """Where the series is pushed, as JSON rows."""
    path: SitePath | None = None
    """A file in the series format. It is read again when it changes."""

    @field_validator("base_url")
    @classmethod
    def _is_address(cls, text: str) -> str:
        parts = urlsplit(text)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.username:
            raise ValueError(
                "is not a plain address. Write it like https://host.invalid, with keys under `key`."
            )
        return text.rstrip("/")

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        _, needed, optional = (words.split() for words in _SOURCES[self.source])
        for key in needed:
            if not getattr(self, key):
                raise KeyProblem(key, f"is needed by {self.source}. Add it.")
        for key in sorted(self.model_fields_set - {"source", *needed, *optional}):
            raise KeyProblem(key, f"means nothing to {self.source}. Remove it.")
        if self.source == "entsoe" and zone_code(self.area) is None:
            raise KeyProblem("area", f"is no known zone. Give its code, or one of: {', '.join(ZONE_CODES)}.")
        return self


class Feeds(Section):
    """Each list is tried in order until one source has what is needed."""

    prices: tuple[Feed, ...] = ()
    """Day-ahead prices, for a tariff with `spot: true`."""
    weather: tuple[Feed, ...] = ()
    """Temperature, irradiance, wind and humidity."""
    pv: tuple[Feed, ...] = ()
    """A forecast of the roof's power. Without one it is modelled from the weather."""

    def located(self) -> Iterator[tuple[KeyPath, Feed]]:
        return (((kind, index), feed) for kind in KINDS for index, feed in enumerate(getattr(self, kind)))

    @model_validator(mode="after")
    def _sources_suit(self) -> Self:
        for path, feed in self.located():
            if path[0] not in (gives := _SOURCES[feed.source][0]).split():
                raise KeyProblem((*path, "source"), f"'{feed.source}' gives {gives}. Move it to that list.")
        return self
