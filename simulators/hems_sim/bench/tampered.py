"""A simulated Modbus device that can be made to misbehave."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from random import Random

from hems_sim.devices.registers import RegisterDevice, Rejected

_DEVICE_FAILURE = 4


class Tampered(RegisterDevice):
    def __init__(self, device: RegisterDevice, chance: Random) -> None:
        self._device, self._chance = device, chance
        self.unit, self.table, self.write_functions = device.unit, device.table, device.write_functions
        self._as_shipped = deepcopy(
            {key: one for key, one in vars(device).items() if isinstance(one, int | float | dict)}
        )
        self.vice: str | None = None
        self._said: dict[tuple[str, int, int], list[int]] = {}

    def image(self) -> Mapping[int, int]:
        return self._device.image()

    def read(self, table: str, address: int, count: int) -> list[int]:
        if self.vice == "exceptions":
            raise Rejected(_DEVICE_FAILURE)
        if self.vice == "garbage":
            return [self._chance.getrandbits(16) for _ in range(count)]
        if self.vice == "sentinels":
            return [0xFFFF] * count
        if self.vice != "frozen" or (table, address, count) not in self._said:
            self._said[table, address, count] = self._device.read(table, address, count)
        return self._said[table, address, count]

    def write(self, address: int, words: Sequence[int]) -> None:
        if self.vice == "exceptions":
            raise Rejected(_DEVICE_FAILURE)
        if self.vice != "deaf":
            self._device.write(address, words)

    def lose_settings(self) -> None:
        vars(self._device).update(deepcopy(self._as_shipped))
