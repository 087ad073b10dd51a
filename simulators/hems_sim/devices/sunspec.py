"""A SunSpec hybrid inverter and its meter, laid out like a Fronius GEN24 in integer mode."""

from collections.abc import Mapping, Sequence
from math import inf

from hems_sim.devices.registers import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    RegisterDevice,
    Rejected,
    packed,
    unpacked,
    zeros,
)
from hems_sim.plant.house import House

LIMIT_PCT, LIMIT_REVERT_S, LIMIT_ON = 40232, 40234, 40236
STORAGE_MODE, OUT_RATE, IN_RATE, STORAGE_REVERT_S, GRID_CHARGING = 40348, 40355, 40356, 40358, 40360
_FULL = 10000  # 100 % at a scale factor of -2


def chain(
    product: bytes, unit: int, models: Sequence[tuple[int, int]], maker: bytes = b"hems"
) -> dict[int, int]:
    registers = packed(
        40000, "4s2H32s32s16s16s32sH", b"SunS", 1, 65, maker, product, b"", b"1.0", b"SIM-1", unit
    )
    address = 40069
    for model, length in models:
        registers |= zeros(address, address + length + 1) | packed(address, "2H", model, length)
        address += length + 2
    return registers | packed(address, "2H", 0xFFFF, 0)


def exponent_for(*values: float) -> int:
    """Real inverters move their scale factors with the size of the values."""
    return next(exponent for exponent in range(-2, 5) if max(map(abs, values)) < 32000 * 10.0**exponent)


def scaled(exponent: int, *values: float) -> list[int]:
    return [round(value / 10.0**exponent) for value in values]


class SunSpecInverter(RegisterDevice):
    def __init__(self, house: House) -> None:
        self._house, self._hybrid = house, house.hybrid
        battery, rated_w = house.hybrid.battery, round(house.hybrid.rated_w)
        self._battery_rated_w = round(max(battery.charge_w, battery.discharge_w))
        models = ((103, 50), (120, 26), (121, 30), (122, 44), (123, 24), (160, 88), (124, 24))
        self._fixed = (
            chain(b"Simulated hybrid inverter", 1, models)
            | packed(40123, "2H", 82, rated_w)
            | packed(40140, "Hh", round(battery.capacity_kwh * 100), 1)
            | packed(40151, "H", rated_w)
            | packed(40231, "H", 1)
            | packed(40250, "h", -2)
            | packed(40261, "H", 4)
            | packed(40345, "H", self._battery_rated_w)
            | packed(40364, "5h", -2, -2, 0, 0, -2)
        )
        for index, name in enumerate((b"MPPT 1", b"MPPT 2", b"StCha 3", b"StDisCha 4")):
            self._fixed |= packed(40263 + 20 * index, "H16s", index + 1, name)
        self.settings = {LIMIT_PCT: _FULL, LIMIT_REVERT_S: 0, LIMIT_ON: 0}
        self.settings |= {
            STORAGE_MODE: 0,
            OUT_RATE: _FULL,
            IN_RATE: _FULL,
            STORAGE_REVERT_S: 0,
            GRID_CHARGING: 0,
        }
        self._silent_s = 0.0

    def image(self) -> Mapping[int, int]:
        hybrid, voltages_v = self._hybrid, self._house.voltages_v
        modules_w = (
            0.6 * hybrid.pv_w,
            0.4 * hybrid.pv_w,
            max(hybrid.battery_w, 0),
            max(-hybrid.battery_w, 0),
        )
        ac_exponent, dc_exponent = exponent_for(hybrid.output_w), exponent_for(*modules_w)
        state = 4 if hybrid.battery_w > 0 else 3 if hybrid.battery_w < 0 else 6
        image = (
            self._fixed
            | self.settings
            | packed(40079, "3Hh", *scaled(-1, *voltages_v), -1)
            | packed(40083, "2hHh", *scaled(ac_exponent, hybrid.output_w), ac_exponent, 5000, -2)
            | packed(40093, "Ih", round(self._house.kwh["pv"] * 1000), 0)
            | packed(40107, "H", 4)
            | packed(40257, "h", dc_exponent)
            | packed(40351, "H", round(hybrid.soc_pct * 100))
            | packed(40354, "H", state)
        )
        return image | {40274 + 20 * index: raw for index, raw in enumerate(scaled(dc_exponent, *modules_w))}

    def read(self, table: str, address: int, count: int) -> list[int]:
        # Any request restarts the revert timers, as owners of the real one report.
        self._silent_s = 0.0
        return super().read(table, address, count)

    def write(self, address: int, words: Sequence[int]) -> None:
        changes = dict(enumerate(words, start=address))
        if not changes.keys() <= self.settings.keys():
            raise Rejected(ILLEGAL_ADDRESS)
        settings = self.settings | changes
        out_rate, in_rate = (unpacked("h", [settings[at]]) for at in (OUT_RATE, IN_RATE))
        if max(abs(out_rate), abs(in_rate), settings[LIMIT_PCT]) > _FULL or -out_rate > in_rate:
            raise Rejected(ILLEGAL_VALUE)
        self.settings, self._silent_s = settings, 0.0

    def tick(self, seconds: float) -> None:
        self._silent_s += seconds
        settings = self.settings
        for timer, switch in ((STORAGE_REVERT_S, STORAGE_MODE), (LIMIT_REVERT_S, LIMIT_ON)):
            if 0 < settings[timer] <= self._silent_s:
                settings[switch] = 0
        out_w, in_w = (
            unpacked("h", [settings[at]]) / _FULL * self._battery_rated_w for at in (OUT_RATE, IN_RATE)
        )
        min_w = -out_w if settings[STORAGE_MODE] & 2 else -inf
        if not settings[GRID_CHARGING]:
            min_w = min(min_w, self._hybrid.pv_w)
        self._hybrid.window_w = (min_w, in_w if settings[STORAGE_MODE] & 1 else inf)
        self._hybrid.output_limit_w = (
            settings[LIMIT_PCT] / _FULL * self._hybrid.rated_w if settings[LIMIT_ON] else inf
        )


class SunSpecMeter(RegisterDevice):
    unit = 200

    def __init__(self, house: House) -> None:
        self._house = house
        self._fixed = chain(b"Simulated meter", self.unit, [(203, 105)])

    def image(self) -> Mapping[int, int]:
        return self._fixed | meter_model(40069, self._house, sign=1)


def meter_model(header: int, house: House, sign: int) -> dict[int, int]:
    """Model 203. `sign` is that of import."""
    exponent = exponent_for(house.grid_w, *house.powers_w)
    powers_w = [sign * power_w for power_w in (house.grid_w, *house.powers_w)]
    return (
        packed(header + 2, "5h", *scaled(-2, sum(house.currents_a), *house.currents_a), -2)
        | packed(header + 8, "3h", *scaled(-1, *house.voltages_v))
        | packed(header + 15, "3h", -1, 5000, -2)
        | packed(header + 18, "5h", *scaled(exponent, *powers_w), exponent)
        | packed(header + 38, "I", round(house.kwh["export"] * 1000))
        | packed(header + 46, "I", round(house.kwh["import"] * 1000))
    )
