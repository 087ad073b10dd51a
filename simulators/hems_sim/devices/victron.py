"""A Victron GX device and its inverter. A value that it lacks reads as 0."""

from collections import deque
from collections.abc import Mapping
from math import inf

from hems_sim.devices.registers import Adjustable, packed, unpacked, zeros
from hems_sim.plant.house import House

ESS_MODE, FEED_IN, SETPOINT = 2902, 2706, 37
_EXTERNAL = 3
_PASS_THROUGH_AFTER_S = 10.0  # the shortest that anyone reports


class VictronInverter(Adjustable):
    unit = 227

    def __init__(self) -> None:
        super().__init__({SETPOINT: 0})
        self.silent_s = inf

    def image(self) -> Mapping[int, int]:
        return {}

    def written(self, address: int) -> None:
        self.silent_s = 0.0


class VictronSystem(Adjustable):
    unit = 100

    def __init__(self, house: House, meter_delay_s: int = 0) -> None:
        super().__init__({ESS_MODE: 2, FEED_IN: 0xFFFF})
        self._house, self._hybrid, self.inverter = house, house.hybrid, VictronInverter()
        self._powers_w = deque([list(house.powers_w)], maxlen=meter_delay_s + 1)
        self.meter_lost = False
        self.output_load_w = 0.0  # the part of the house that hangs on the inverter's AC output

    def image(self) -> Mapping[int, int]:
        hybrid = self._hybrid
        powers_w = [0 if self.meter_lost else round(power_w) for power_w in self._powers_w[0]]
        return (
            zeros(800, 851)
            | packed(811, "3H", *[round(hybrid.pv_w / 4)] * 3)
            | packed(820, "3h", *powers_w)
            | packed(842, "hH", round(hybrid.battery_w), round(hybrid.soc_pct))
            | packed(850, "H", round(hybrid.pv_w / 4))
        )

    def tick(self, seconds: float) -> None:
        self._powers_w.append(list(self._house.powers_w))
        self.inverter.silent_s += seconds
        power_w = unpacked("h", [self.inverter.settings[SETPOINT]]) - self.output_load_w
        power_w = power_w if self.inverter.silent_s <= _PASS_THROUGH_AFTER_S else 0.0
        self._hybrid.window_w = (power_w, power_w) if self.settings[ESS_MODE] == _EXTERNAL else (-inf, inf)
        feed_in = unpacked("h", [self.settings[FEED_IN]])
        self._hybrid.export_limit_w = inf if feed_in < 0 else 100 * feed_in
