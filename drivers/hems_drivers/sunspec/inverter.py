"""A SunSpec PV inverter (models 101 to 113 and 160), curtailed through model 123."""

from collections.abc import Mapping
from math import floor

from hems.devices.driver import DeviceError
from hems.model.setpoint import SetPoint
from hems_drivers.sunspec.device import INVERTERS
from hems_drivers.sunspec.role import Role

_NAMEPLATE, _SETTINGS, _CONTROLS = 120, 121, 123
_STEP_W = 50


class Inverter(Role):
    _battery_w = 0.0

    async def _values(self) -> Mapping[str, float | None]:
        # A hybrid's AC power and energy include the battery.
        if (hybrid := await self._hybrid_powers_w()) is not None:
            self._battery_w = hybrid[1] or 0.0
            return {"power_w": hybrid[0]}
        values = await self._device.read(await self._model(INVERTERS, "inverter"), ["W", "WH"])
        energy_wh = values.get("WH")
        return {"power_w": values.get("W"), "energy_kwh": None if energy_wh is None else energy_wh / 1000}

    def command_for(self, setpoint: SetPoint) -> int:
        """The limit on AC output, which PV that charges a hybrid's battery never reaches."""
        return max(floor((setpoint.max_w - self._battery_w) / _STEP_W) * _STEP_W, 0)

    async def send(self, command: int) -> None:
        model = await self._model([_CONTROLS], "controls (model 123)")
        present = await self._device.read(model, ["WMaxLimPct", "WMaxLimPct_RvrtTms"])
        await self._arm_revert_timer(model, present, "WMaxLimPct_RvrtTms")
        await self._device.write(model, present, WMaxLimPct=min(100 * command / await self._rated_w(), 100))
        await self._device.write(model, present, WMaxLim_Ena=1)

    async def release(self) -> None:
        if (model := await self._device.find([_CONTROLS])) is not None:
            present = await self._device.read(model, ["WMaxLim_Ena"])
            if present.get("WMaxLim_Ena"):
                await self._device.write(model, present, WMaxLim_Ena=0)

    async def _rated_w(self) -> float:
        for model_id, name in ((_SETTINGS, "WMax"), (_NAMEPLATE, "WRtg")):
            model = await self._device.find([model_id])
            if model is not None and (rated_w := (await self._device.read(model, [name])).get(name)):
                return rated_w
        raise DeviceError("does not tell its rated power, so it cannot be curtailed")
