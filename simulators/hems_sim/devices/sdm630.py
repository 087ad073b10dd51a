"""Eastron meters."""

from collections.abc import Mapping

from hems_sim.devices.registers import ILLEGAL_VALUE, RegisterDevice, Rejected, packed, zeros
from hems_sim.plant.house import House


class Sdm630(RegisterDevice):
    table = "input"

    def __init__(self, house: House) -> None:
        self._house = house

    def image(self) -> Mapping[int, int]:
        house = self._house
        return (
            zeros(0x00, 0x4F)
            | packed(0x00, "9f", *house.voltages_v, *house.currents_a, *house.powers_w)
            | packed(0x34, "f", house.grid_w)
            | packed(0x46, "3f", 50.0, house.kwh["import"], house.kwh["export"])
        )

    def read(self, table: str, address: int, count: int) -> list[int]:
        if count > 80 or address % 2 or count % 2:
            raise Rejected(ILLEGAL_VALUE)
        return super().read(table, address, count)


class Sdm72(Sdm630):
    """Version 1 has only the totals."""

    def image(self) -> Mapping[int, int]:
        return {at: word for at, word in super().image().items() if at in (0x34, 0x35, *range(0x48, 0x4C))}


class Sdm120(Sdm630):
    """It has one phase, which here carries the whole house, and no register for a total."""

    def image(self) -> Mapping[int, int]:
        house, volts = self._house, self._house.voltages_v[0]
        return (
            packed(0x00, "f", volts)
            | packed(0x06, "f", abs(house.grid_w) / volts)
            | packed(0x0C, "f", house.grid_w)
            | packed(0x46, "3f", 50.0, house.kwh["import"], house.kwh["export"])
        )
