"""Heat pumps that take SG Ready over Modbus. Neither has a watchdog."""

from collections.abc import Mapping, Sequence

from hems_sim.devices.registers import Adjustable, low_first, packed
from hems_sim.plant.house import House

_NO_SENSOR = 0x8000


def _tenths(*celsius: float) -> list[int]:
    return [round(10 * one) for one in celsius]


def _set_contacts(house: House, blocked: bool, raised: bool) -> None:
    for pump in (house.hot_water.pump, house.rooms.pump):
        pump.contacts[:] = [blocked, raised]


class StiebelIsg(Adjustable):
    table = "input"
    write_functions = (6,)

    def __init__(self, house: House) -> None:
        super().__init__({4000: 0, 4001: 0, 4002: 0})
        self._house = house
        self.sensor_lost = False

    @property
    def _inputs(self) -> tuple[bool, bool]:
        """Its first input raises and its second blocks."""
        enabled = self.settings[4000] == 1
        return enabled and self.settings[4001] == 1, enabled and self.settings[4002] == 1

    def image(self) -> Mapping[int, int]:
        outdoor, water = _tenths(
            self._house.conditions.outdoor_c, self._house.hot_water.tank.temperature_c(95)
        )
        state = {(False, True): 1, (False, False): 2, (True, False): 3, (True, True): 4}[self._inputs]
        return packed(506, "h", outdoor) | {521: _NO_SENSOR if self.sensor_lost else water, 5000: state}

    def tick(self, seconds: float) -> None:
        _set_contacts(self._house, blocked=self._inputs[1], raised=self._inputs[0])


class NibeS(Adjustable):
    table = "input"
    write_functions = (16,)

    def __init__(self, house: House) -> None:
        super().__init__({3032: 0, 6008: 1})
        self._house = house

    @property
    def _request(self) -> int:
        return self.settings[6008] if self.settings[3032] else 1

    def image(self) -> Mapping[int, int]:
        house, tank = self._house, self._house.hot_water.tank
        return (
            packed(1, "h", *_tenths(house.conditions.outdoor_c))
            | packed(8, "2h", *_tenths(tank.temperature_c(95), tank.temperature_c(35)))
            | {1911: (20, 10, 30, 40)[self._request]}
            | low_first(2305, "I", round(house.rooms.pump.power_w / 10))
        )

    def allows(self, address: int, words: Sequence[int]) -> bool:
        return words[0] <= 3

    def tick(self, seconds: float) -> None:
        _set_contacts(self._house, blocked=self._request == 0, raised=self._request >= 2)
