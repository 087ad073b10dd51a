"""A SunSpec PV inverter (models 101 to 113 and 160), curtailed through model 123."""

from collections.abc import Mapping
from math import floor

from hems.devices.driver import DeviceError
from hems.model.setpoint import SetPoint
from hems_drivers.sunspec import solaredge
from hems_drivers.sunspec.device import INVERTERS
from hems_drivers.sunspec.role import Role

_NAMEPLATE, _SETTINGS, _CONTROLS = 120, 121, 123
_LIMIT, _TIMER, _SWITCH = "WMaxLimPct", "WMaxLimPct_RvrtTms", "WMaxLim_Ena"
_STEP_W = 50


class Inverter(Role):
    _battery_w = 0.0

    async def _values(self) -> Mapping[str, float | None]:
        # A hybrid's AC power and energy include the battery.
        if (hybrid := await self._hybrid_powers_w()) is not None:
            self._battery_w = hybrid[1] or 0.0
            return {"power_w": hybrid[0]}
        model = await self._model(INVERTERS, "inverter")
        if (stored := await solaredge.batteries(self._device)) is not None:
            dc_w = (await self._device.read(model, ["DCW"])).get("DCW")
            # While the grid charges the battery, the sum is the converter's loss.
            return {"power_w": None if dc_w is None or stored[0] is None else max(dc_w + stored[0], 0.0)}
        values = await self._device.read(model, ["W", "WH"])
        energy_wh = values.get("WH")
        return {"power_w": values.get("W"), "energy_kwh": None if energy_wh is None else energy_wh / 1000}

    def command_for(self, setpoint: SetPoint) -> int:
        """The limit on AC output, which PV that charges a hybrid's battery never reaches."""
        return max(floor((setpoint.max_w - self._battery_w) / _STEP_W) * _STEP_W, 0)

    async def send(self, command: int) -> None:
        model = await self._model([_CONTROLS], "controls (model 123)")
        present = await self._device.read(model, [_LIMIT, _TIMER, _SWITCH])
        owners = {name: present.get(name) for name in (_LIMIT, _SWITCH, _TIMER)} | self._ledger.saved(
            self._name
        )
        most_pct = pct if owners[_SWITCH] and isinstance(pct := owners[_LIMIT], float) else 100.0
        if most_pct < 100 and not owners[_TIMER] and not self._options.without_revert_timer:
            raise DeviceError(
                f"is not curtailed: it has a limit of {most_pct:g} %, which its revert timer would lift "
                "if the controller died. With 'without_revert_timer: true' the last limit stays instead"
            )
        await self._arm_revert_timer(model, present, _TIMER)
        limit_pct = min(100 * command / await self._rated_w(), most_pct)
        await self._change_setting(model, present, _LIMIT, limit_pct)
        await self._change_setting(model, present, _SWITCH, 1)

    async def release(self) -> None:
        """A limit that hems did not set may be the installer's, and stays."""
        await self._restore_settings(_CONTROLS, _SWITCH, _LIMIT, _TIMER)

    async def _rated_w(self) -> float:
        for model_id, name in ((_SETTINGS, "WMax"), (_NAMEPLATE, "WRtg")):
            model = await self._device.find([model_id])
            if model is not None and (rated_w := (await self._device.read(model, [name])).get(name)):
                return rated_w
        raise DeviceError("does not tell its rated power, so it cannot be curtailed")
