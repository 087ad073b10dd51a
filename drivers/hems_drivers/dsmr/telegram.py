"""P1 telegrams: finding them in a stream, and their readings."""

import re
from collections.abc import Iterator, Mapping
from math import copysign

_MOST_BYTES = 16_384
# A header holds no slash, and no data line starts with one, so a telegram that was cut short is skipped.
_TELEGRAM = re.compile(rb"(/[^/\r\n]*\r?\n(?:(?:[^/!\r\n][^\r\n]*)?\r?\n)*!)([0-9A-Fa-f]{0,4})[^\r\n]*\r?\n")
# Another number after the star marks a past billing period.
_LINE = re.compile(r"^1-[01]:(\d+\.\d+\.\d+)(?:\*255)?\(\s*([+-]?\d+(?:\.\d+)?)\*(\w+)\)", re.MULTILINE)
_FACTORS = {"w": 1.0, "kw": 1000.0, "wh": 0.001, "kwh": 1.0, "a": 1.0, "v": 1.0, "hz": 1.0}
_NOMINAL_V = 230.0


def crc16(data: bytes) -> int:
    """CRC-16/ARC."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


class Stream:
    """Takes bytes as they come."""

    def __init__(self) -> None:
        self._buffer = b""
        self._checked = False  # this meter sends a checksum
        self.damaged = 0

    def feed(self, data: bytes) -> Iterator[str]:
        """The telegrams that are now whole and sound."""
        self._buffer = (self._buffer + data)[-_MOST_BYTES:]
        while b"!" in self._buffer and (match := _TELEGRAM.search(self._buffer)):
            self._buffer = self._buffer[match.end() :]
            body, digits = match.groups()
            if digits and int(digits, 16) == crc16(body):
                self._checked = True
            elif digits or self._checked:
                self.damaged += 1
                continue
            yield body.decode("ascii", "replace")


def readings(telegram: str) -> dict[str, float | None]:
    """Each line gives its own unit. What the meter does not send is None."""
    values = {
        code.replace(".7.255", ".7.0"): float(number) * _FACTORS[unit.lower()]
        for code, number, unit in _LINE.findall(telegram)
        if unit.lower() in _FACTORS
    }
    found = {
        "power_w": _net(values, 1, 16),
        "import_kwh": _counter(values, 1),
        "export_kwh": _counter(values, 2),
        "frequency_hz": values.get("14.7.0"),
    }
    for phase in (1, 2, 3):
        power_w, voltage_v = (
            _net(values, 20 * phase + 1, 20 * phase + 16),
            values.get(f"{20 * phase + 12}.7.0"),
        )
        current_a = values.get(f"{20 * phase + 11}.7.0")
        if current_a is not None and power_w is not None:
            # Many meters cut the current down to whole amperes.
            current_a = copysign(max(abs(current_a), abs(power_w) / (voltage_v or _NOMINAL_V)), current_a)
        found |= {
            f"power_l{phase}_w": power_w,
            f"voltage_l{phase}_v": voltage_v or None,
            f"current_l{phase}_a": current_a,
        }
    return {point: None if value is None else round(value, 6) + 0.0 for point, value in found.items()}


def _net(values: Mapping[str, float], imported: int, signed: int) -> float | None:
    """Import less export, or else a signed value of its own."""
    if f"{imported}.7.0" not in values:
        return values.get(f"{signed}.7.0")
    return values[f"{imported}.7.0"] - values.get(f"{imported + 1}.7.0", 0.0)


def _counter(values: Mapping[str, float], direction: int) -> float | None:
    tariffs = [value for code, value in values.items() if re.fullmatch(rf"{direction}\.8\.[1-9]", code)]
    return values.get(f"{direction}.8.0", sum(tariffs) if tariffs else None)
