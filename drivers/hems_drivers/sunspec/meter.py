"""A SunSpec meter (models 201 to 204 and 211 to 214)."""

from collections.abc import Mapping

from hems_drivers.sunspec.device import METERS
from hems_drivers.sunspec.role import Role

_POWERS = {"power_w": "W", "power_l1_w": "WphA", "power_l2_w": "WphB", "power_l3_w": "WphC"}
_COUNTERS = {"import_kwh": "TotWhImp", "export_kwh": "TotWhExp"}
_OTHERS = {
    "current_l1_a": "AphA",
    "current_l2_a": "AphB",
    "current_l3_a": "AphC",
    "voltage_l1_v": "PhVphA",
    "voltage_l2_v": "PhVphB",
    "voltage_l3_v": "PhVphC",
    "frequency_hz": "Hz",
}


class Meter(Role):
    async def _values(self) -> Mapping[str, float | None]:
        model = await self._model(METERS, "meter", self._options.index)
        values = await self._device.read(model, list((_POWERS | _COUNTERS | _OTHERS).values()))
        invert = self._options.invert
        if invert is None:
            invert = self._device.is_solaredge
        found = {
            point: None if (value := values.get(name)) is None else value * factor + 0.0
            for names, factor in ((_POWERS, -1 if invert else 1), (_COUNTERS, 0.001), (_OTHERS, 1))
            for point, name in names.items()
        }
        if invert != self._device.is_solaredge:
            found["import_kwh"], found["export_kwh"] = found["export_kwh"], found["import_kwh"]
        return found
