"""A Sungrow SH: the low word first, readings in input registers, and a heartbeat for external control."""

from collections.abc import Mapping
from math import inf

from hems_sim.devices.registers import Adjustable, low_first
from hems_sim.plant.house import House

MODE, DIRECTION, POWER_W, EXPORT_W, HEARTBEAT_S, EXPORT_SWITCH = 13049, 13050, 13051, 13073, 13079, 13086
_FORCED, _EXTERNAL = 2, 3


class Sungrow(Adjustable):
    table = "input"
    write_functions = (6,)
    write_only = (HEARTBEAT_S,)

    def __init__(self, house: House) -> None:
        super().__init__(
            {MODE: 0, DIRECTION: 0xCC, POWER_W: 0, EXPORT_W: 10_000, HEARTBEAT_S: 20, EXPORT_SWITCH: 0x55}
        )
        self._house, self._hybrid, self._left_s = house, house.hybrid, 0.0
        self.meter_lost = False

    def image(self) -> Mapping[int, int]:
        """Like an old dongle it lacks the phases' powers."""
        hybrid, kwh = self._hybrid, self._house.kwh
        return (
            low_first(5016, "I", round(hybrid.pv_w))
            | low_first(5213, "i", round(-hybrid.battery_w))
            | low_first(13002, "I", round(10 * kwh["pv"]))
            | low_first(13009, "i", 0x7FFFFFFF if self.meter_lost else round(-self._house.grid_w))
            | {13022: round(10 * hybrid.soc_pct)}
            | low_first(13036, "I", round(10 * kwh["import"]))
            | low_first(13045, "I", round(10 * kwh["export"]))
        )

    def written(self, address: int) -> None:
        if address == HEARTBEAT_S:
            self._left_s = self.settings[HEARTBEAT_S]

    def tick(self, seconds: float) -> None:
        self._left_s -= seconds
        settings = self.settings
        if settings[MODE] == _EXTERNAL and self._left_s <= 0:
            settings[MODE] = 0
        power_w = settings[POWER_W] * {0xAA: 1, 0xBB: -1}.get(settings[DIRECTION], 0)
        self._hybrid.window_w = (power_w, power_w) if settings[MODE] in (_FORCED, _EXTERNAL) else (-inf, inf)
        self._hybrid.export_limit_w = settings[EXPORT_W] if settings[EXPORT_SWITCH] == 0xAA else inf
