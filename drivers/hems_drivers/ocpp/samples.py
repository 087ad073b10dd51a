"""A charger's MeterValues as readings."""

from collections.abc import Iterable, Mapping
from typing import Any

from hems_drivers.mqtt.payload import number_at

ENERGY = "Energy.Active.Import.Register"
WANTED = ("Power.Active.Import", ENERGY, "Current.Import", "Voltage", "SoC")
_KILO = {"kW": 1000.0, "kWh": 1000.0}
_PHASES = {f"L{phase}{suffix}": phase for phase in (1, 2, 3) for suffix in ("", "-N")}


def readings(samples: Iterable[Mapping[str, Any]], nominal_v: float) -> dict[str, float]:
    """A total that is not given is made from the phases, and a power from the currents."""
    values: dict[tuple[str, int | None], float] = {}
    for sample in samples:
        value, phase = number_at(sample.get("value")), sample.get("phase")
        if value is not None and (phase is None or phase in _PHASES) and sample.get("location") != "Inlet":
            key = sample.get("measurand", ENERGY), _PHASES.get(phase or "")
            values[key] = value * _KILO.get(sample.get("unit", ""), 1.0)

    def total(measurand: str) -> float | None:
        parts = [values[measurand, phase] for phase in (1, 2, 3) if (measurand, phase) in values]
        return values.get((measurand, None), sum(parts) if parts else None)

    currents_a = {
        phase: values["Current.Import", phase] for phase in (1, 2, 3) if ("Current.Import", phase) in values
    }
    power_w, energy_wh = total("Power.Active.Import"), total(ENERGY)
    if power_w is None and currents_a:
        power_w = sum(
            one * (values.get(("Voltage", phase)) or nominal_v) for phase, one in currents_a.items()
        )
    found = {
        "power_w": power_w,
        "energy_kwh": None if energy_wh is None else energy_wh / 1000,
        # An AC charger cannot know it, and some say 0.
        "soc_pct": values.get(("SoC", None)) or None,
        **{f"current_l{phase}_a": current_a for phase, current_a in currents_a.items()},
    }
    return {point: value for point, value in found.items() if value is not None}
