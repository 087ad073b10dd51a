"""A KEBA P30: one value a request, settings that are read elsewhere, and a failsafe that starts off."""

from collections.abc import Mapping, Sequence

from hems_sim.devices.registers import ILLEGAL_VALUE, Adjustable, Rejected, packed
from hems_sim.plant.house import House

CURRENT_MA, ENABLED, FAILSAFE_MA, FAILSAFE_S, PHASE_SOURCE, THREE_PHASES = 5004, 5014, 5016, 5018, 5050, 5052
_MODBUS = 3


class Keba(Adjustable):
    unit = 255
    write_functions = (6,)

    def __init__(self, house: House) -> None:
        super().__init__(
            {
                CURRENT_MA: 63_000,
                ENABLED: 1,
                FAILSAFE_MA: 6000,
                FAILSAFE_S: 0,
                PHASE_SOURCE: 0,
                THREE_PHASES: 1,
            }
        )
        self.write_only = tuple(self.settings)
        self._car, self._silent_s = house.car, 0.0

    def image(self) -> Mapping[int, int]:
        car, settings = self._car, self.settings
        return (
            packed(1004, "I", 7 if car.plugged else 1)
            | packed(1008, "3I", *(round(1000 * amperes) for amperes in car.currents_a))
            | packed(1020, "I", round(1000 * car.power_w))
            | packed(1036, "I", round(10 * car.energy_wh))
            | packed(1100, "I", round(1000 * car.offered_a * car.plugged))
            | packed(1550, "2I", settings[PHASE_SOURCE], 3 * settings[THREE_PHASES])
            | packed(1600, "2I", settings[FAILSAFE_MA], settings[FAILSAFE_S])
        )

    def read(self, table: str, address: int, count: int) -> list[int]:
        if count != 2:
            raise Rejected(ILLEGAL_VALUE)
        return super().read(table, address, count)

    def allows(self, address: int, words: Sequence[int]) -> bool:
        value = words[0]
        return {
            CURRENT_MA: 6000 <= value <= 63_000,
            FAILSAFE_MA: value == 0 or 6000 <= value <= 32_000,
            FAILSAFE_S: value == 0 or 10 <= value <= 600,
            THREE_PHASES: self.settings[PHASE_SOURCE] == _MODBUS,
        }.get(address, True)

    def written(self, address: int) -> None:
        """Reads do not feed the failsafe here, which is the worse of the two possibilities."""
        self._silent_s = 0.0
        if address == THREE_PHASES:
            self._car.supply(3 if self.settings[THREE_PHASES] else 1)

    def tick(self, seconds: float) -> None:
        self._silent_s += seconds
        settings = self.settings
        fallen = 0 < settings[FAILSAFE_S] <= self._silent_s
        current_ma = settings[FAILSAFE_MA] if fallen else settings[CURRENT_MA] * settings[ENABLED]
        self._car.offered_a = min(current_ma / 1000, self._car.charger.max_a)
