"""A Heidelberg Energy Control with the older layout, whose standby setting cannot be read."""

from collections.abc import Mapping, Sequence

from hems_sim.devices.registers import Adjustable, packed, zeros
from hems_sim.plant.house import House

WATCHDOG_MS, STANDBY, CURRENT, FAILSAFE = 257, 258, 261, 262
_AT_POWER_ON = {WATCHDOG_MS: 0, STANDBY: 0, CURRENT: 160, FAILSAFE: 160}


class Heidelberg(Adjustable):
    table = "input"
    write_only = (STANDBY,)

    def __init__(self, house: House) -> None:
        super().__init__(_AT_POWER_ON)
        self._house, self._car, self._silent_s = house, house.car, 0.0

    def restart(self) -> None:
        self.settings = dict(_AT_POWER_ON)

    def image(self) -> Mapping[int, int]:
        car = self._car
        state = (2 if not car.plugged else 6 if car.current_a else 4) + (car.offered_a > 0)
        return (
            zeros(4, 18)
            | packed(4, "5Hh", 0x0107, state, *(round(10 * amperes) for amperes in car.currents_a), 215)
            | packed(10, "3H", *map(round, self._house.voltages_v))
            | packed(14, "H4xI", round(car.power_w), round(car.energy_wh))
        )

    def read(self, table: str, address: int, count: int) -> list[int]:
        self._silent_s = 0.0
        return super().read(table, address, count)

    def allows(self, address: int, words: Sequence[int]) -> bool:
        return address not in (CURRENT, FAILSAFE) or words[0] == 0 or 60 <= words[0] <= 160

    def tick(self, seconds: float) -> None:
        self._silent_s += seconds
        fallen = 0 < self.settings[WATCHDOG_MS] <= 1000 * self._silent_s
        self._car.offered_a = self.settings[FAILSAFE if fallen else CURRENT] / 10
