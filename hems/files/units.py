"""The units that the series format's columns can be read from."""

import re
from dataclasses import dataclass

from hems.files.quantities import QUANTITIES
from hems.files.vocabulary import NET, USE

# By a quantity's first word: the unit that the format has it in.
BASE_UNITS = dict(name.split("_", 1) for name in QUANTITIES) | {USE: "w", NET: "w"}


@dataclass(frozen=True)
class Unit:
    name: str
    base: str  # the ending of the format's column
    factor: float = 1.0
    zero: float = 0.0
    is_energy: bool = False  # then `factor` gives watt-hours

    def suits(self, quantity: str) -> bool:
        return self.base.endswith("_mwh") if quantity == "price" else self.base == BASE_UNITS[quantity]


_UNITS = {
    "w m2": Unit("W/m²", "w_m2"),
    "kwh": Unit("kWh", "w", 1e3, is_energy=True),
    "wh": Unit("Wh", "w", is_energy=True),
    "mwh": Unit("MWh", "w", 1e6, is_energy=True),
    "kw": Unit("kW", "w", 1e3),
    "w": Unit("W", "w"),
    "watts?": Unit("W", "w"),
    "m s": Unit("m/s", "m_s"),
    "km h": Unit("km/h", "m_s", 1 / 3.6),
    "(?:deg ?)?c|celsius": Unit("°C", "c"),
    "(?:deg ?)?f|fahrenheit": Unit("°F", "c", 5 / 9, 32),
    "pct": Unit("%", "pct"),
    "v": Unit("V", "v"),
}
_CURRENCIES = "eur|usd|gbp|dkk|sek|nok|chf|pln|czk|huf|ron|bgn|aud|nzd|cad"
_HUNDREDTHS = {"c": "eur", "ct": "eur", "cent": "eur", "snt": "eur", "p": "gbp", "rp": "chf"}
_PRICE = re.compile(
    rf"(?:\b({_CURRENCIES})|^price ([a-z]{{3}})(?= [mk]wh$)|\b({'|'.join(_HUNDREDTHS)})) (?:per )?([mk])wh\b"
)


def unit_in(words: str) -> Unit | None:
    """`words` are plain."""
    if match := _PRICE.search(words):
        currency = match[1] or match[2] or _HUNDREDTHS[match[3]]
        name = f"{match[3] or currency.upper()}/{'kWh' if match[4] == 'k' else 'MWh'}"
        return Unit(name, f"{currency}_mwh", (1e3 if match[4] == "k" else 1.0) / (100 if match[3] else 1))
    return next((unit for form, unit in _UNITS.items() if re.search(rf"\b(?:{form})\b", words)), None)


def is_unit(words: str) -> bool:
    return bool(_PRICE.fullmatch(words) or re.fullmatch("|".join((*_UNITS, "m3", "k?varh?")), words))


def named_column(words: str) -> tuple[str, Unit] | None:
    """The quantity and unit of a name in the format's style, such as `pv w` or `import kwh`."""
    quantity, _, rest = words.partition(" ")
    if quantity == "price":
        unit = unit_in(words) if len(rest.split()) == 2 else None
    else:
        unit = unit_in(rest) if quantity in BASE_UNITS and quantity != USE and is_unit(rest) else None
    return (quantity, unit) if unit and unit.suits(quantity) else None
