"""An Eastron SDM630 behind a Modbus TCP gateway."""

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
        if count > 80:
            raise Rejected(ILLEGAL_VALUE)
        return super().read(table, address, count)
