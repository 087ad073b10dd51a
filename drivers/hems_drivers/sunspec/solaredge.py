"""SolarEdge's batteries, which stand in registers of its own."""

from hems_drivers.modbus.codec import decode
from hems_drivers.sunspec.device import SunSpecDevice

_FIRST, _STRIDE = 0xE100, 0x100
_RATED_WH, _POWER_W, _SOC_PCT = 0x42, 0x74, 0x84
_LARGEST = 1e7  # its sentinel is -3.4e38


async def batteries(device: SunSpecDevice) -> tuple[float | None, float | None] | None:
    """Their power and their charge, together. None if there is none."""
    if not device.is_solaredge:
        return None
    if device.battery_sizes_wh is None:
        sizes_wh = {base: await _number(device, base + _RATED_WH) for base in (_FIRST, _FIRST + _STRIDE)}
        device.battery_sizes_wh = {base: size for base, size in sizes_wh.items() if size and size > 0}
    if not (sizes := device.battery_sizes_wh):
        return None
    powers_w = [await _number(device, base + _POWER_W) for base in sizes]
    socs_pct = [await _number(device, base + _SOC_PCT) for base in sizes]
    stored = sum((soc or 0.0) * size for soc, size in zip(socs_pct, sizes.values(), strict=True))
    return (
        None if None in powers_w else sum(power or 0.0 for power in powers_w),
        None if None in socs_pct else stored / sum(sizes.values()),
    )


async def _number(device: SunSpecDevice, address: int) -> float | None:
    words = await device.words(address, 2)
    value = None if words is None else decode(words, "f32", "low_first")
    return value if value is not None and abs(value) < _LARGEST else None
