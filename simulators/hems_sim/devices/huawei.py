"""A Huawei SUN2000 with a LUNA2000: export is positive, and forcing runs for some minutes."""

from collections.abc import Mapping, Sequence
from math import inf

from hems_sim.devices.registers import ILLEGAL_VALUE, Adjustable, Rejected, packed, zeros
from hems_sim.plant.house import House

MINUTES, GRID_CHARGING, FORCE, ENDS_BY, CHARGE_W, DISCHARGE_W = 47083, 47087, 47100, 47246, 47247, 47249
EXPORT_MODE, EXPORT_W = 47415, 47416


class Huawei(Adjustable):
    def __init__(self, house: House) -> None:
        super().__init__(
            {MINUTES: 0, GRID_CHARGING: 0, FORCE: 0, ENDS_BY: 1}
            | zeros(CHARGE_W, DISCHARGE_W + 1)
            | zeros(EXPORT_MODE, EXPORT_W + 1)
        )
        self._house, self._hybrid, self._left_s = house, house.hybrid, 0.0
        self.meter_lost = False

    def image(self) -> Mapping[int, int]:
        house, hybrid, kwh = self._house, self._hybrid, self._house.kwh
        currents = [
            round(-100 * watts / volts) for watts, volts in zip(house.powers_w, house.voltages_v, strict=True)
        ]
        meter = (
            packed(
                37100,
                "H6ii",
                1,
                *(round(10 * volts) for volts in house.voltages_v),
                *currents,
                round(-house.grid_w),
            )
            | packed(37119, "2i", round(100 * kwh["export"]), round(100 * kwh["import"]))
            | packed(37132, "3i", *(round(-watts) for watts in house.powers_w))
        )
        return (
            zeros(32064, 32115)
            | zeros(37100, 37137)
            | ({} if self.meter_lost else meter)
            | packed(32064, "i", round(hybrid.pv_w))
            | packed(32108, "I", round(100 * kwh["pv"]))
            | packed(37760, "5Hi", round(10 * hybrid.soc_pct), 0xFFFF, 2, 4500, 0, round(hybrid.battery_w))
        )

    def read(self, table: str, address: int, count: int) -> list[int]:
        if count > 64:
            raise Rejected(ILLEGAL_VALUE)
        return super().read(table, address, count)

    def allows(self, address: int, words: Sequence[int]) -> bool:
        if address in (CHARGE_W, DISCHARGE_W):
            return len(words) == 2 and words[0] == 0 and words[1] <= self._hybrid.battery.charge_w
        return True

    def written(self, address: int) -> None:
        if address == FORCE:
            self._left_s = inf if self.settings[ENDS_BY] else 60.0 * self.settings[MINUTES]

    def tick(self, seconds: float) -> None:
        self._left_s -= seconds
        settings, hybrid = self.settings, self._hybrid
        if self._left_s <= 0:
            settings[FORCE] = 0
        in_w, out_w = self.setting(CHARGE_W, "I"), self.setting(DISCHARGE_W, "I")
        in_w = in_w if settings[GRID_CHARGING] else min(in_w, hybrid.pv_w)
        hybrid.window_w = ((-inf, inf), (in_w, in_w), (-out_w, -out_w))[settings[FORCE]]
        hybrid.export_limit_w = self.setting(EXPORT_W, "i") if settings[EXPORT_MODE] == 6 else inf
