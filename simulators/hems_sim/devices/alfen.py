"""An Alfen Eve wallbox. A set-point that is not renewed gives way to the safe current."""

from collections.abc import Mapping, Sequence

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

SETPOINT, PHASES = 1210, 1215
VALID_S = 60.0


class Alfen(RegisterDevice):
    def __init__(self, house: House) -> None:
        self._house, self._car = house, house.car
        self.safe_a = self.setpoint_a = house.car.charger.safe_a
        self._valid_s = 0.0

    def image(self) -> Mapping[int, int]:
        car = self._car
        pilot = (
            "A" if not car.plugged else "C2" if car.current_a > 0 else "B2" if car.offered_a else "B1"
        ).encode()
        return (
            zeros(300, 425)
            | packed(306, "3f", *self._house.voltages_v)
            | packed(320, "3f", *car.currents_a)
            | packed(344, "f", car.power_w)
            | packed(374, "d", car.energy_wh)
            | packed(1200, "H10sfI", 1, pilot, car.offered_a, round(self._valid_s))
            | packed(SETPOINT, "2f2H", self.setpoint_a, self.safe_a, self._valid_s > 0, car.supplied_phases)
        )

    def write(self, address: int, words: Sequence[int]) -> None:
        if address == PHASES and list(words) in ([1], [3]):
            self._car.supply(words[0])
            return
        if (address, len(words)) != (SETPOINT, 2):
            raise Rejected(ILLEGAL_ADDRESS)
        if not 0 <= unpacked("f", words) <= 64:
            raise Rejected(ILLEGAL_VALUE)
        self.setpoint_a, self._valid_s = unpacked("f", words), VALID_S

    def tick(self, seconds: float) -> None:
        self._valid_s = max(self._valid_s - seconds, 0.0)
        self._car.offered_a = min(self.setpoint_a if self._valid_s else self.safe_a, self._car.charger.max_a)
