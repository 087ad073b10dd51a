"""Drives any Modbus product from its profile."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from hems.devices.driver import Context, DriverSpec, Sample
from hems.model.setpoint import SetPoint
from hems.site.base import Asset
from hems.site.electric import Charger, Grid
from hems_drivers.modbus.codec import decode, decode_text, encode
from hems_drivers.modbus.link import ModbusOptions, link_for
from hems_drivers.modbus.profile import Control, Point, Profile, Role, Write, load_profile

_PROFILES = Path(__file__).parent.parent / "profiles"

Writes = tuple[tuple[int, tuple[int, ...]], ...]


def blocks(points: Iterable[Point], most_registers: int, longest_gap: int) -> list[range]:
    """The fewest reads that cover the points."""
    spans: list[range] = []
    for point in sorted(points, key=lambda point: point.address):
        stop = point.address + point.count
        if (
            spans
            and point.address - spans[-1].stop <= longest_gap
            and stop - spans[-1].start <= most_registers
        ):
            spans[-1] = range(spans[-1].start, max(stop, spans[-1].stop))
        else:
            spans.append(range(point.address, stop))
    return spans


class ProfileReader:
    def __init__(self, profile: Profile, role: Role, options: ModbusOptions, context: Context) -> None:
        self._profile, self._points, self._clock = profile, role.points, context.clock
        self._link = link_for(options, context)
        self._unit = profile.unit if options.unit is None else options.unit
        self._blocks = blocks(role.points.values(), profile.most_registers, profile.longest_gap)

    async def read(self) -> Mapping[str, Sample]:
        asked_at_s = self._clock.monotonic()
        registers: dict[int, int] = {}
        for block in self._blocks:
            words = await self._link.read(self._unit, self._profile.table, block.start, len(block))
            registers.update(zip(block, words, strict=True))
        return {
            name: Sample(self._value(point, registers), asked_at_s) for name, point in self._points.items()
        }

    def _value(self, point: Point, registers: Mapping[int, int]) -> float | None:
        words = [registers[point.address + offset] for offset in range(point.count)]
        if point.type == "letter":
            return (point.meanings or {}).get(decode_text(words)[:1])
        raw = decode(words, point.type, self._profile.word_order)
        if raw is None:
            return None
        return raw * point.scale if point.meanings is None else point.meanings.get(f"{raw:g}")


class ProfileCharger(ProfileReader):
    def __init__(
        self,
        profile: Profile,
        role: Role,
        control: Control,
        options: ModbusOptions,
        safe_a: float,
        context: Context,
    ) -> None:
        super().__init__(profile, role, options, context)
        self._control, self._safe_a = control, safe_a
        self.refresh_s = control.refresh_s

    def command_for(self, setpoint: SetPoint) -> Writes:
        return self._encoded(self._control.apply, setpoint.current_a or 0.0)

    async def send(self, command: Writes) -> None:
        for address, words in command:
            await self._link.write(self._unit, address, words)

    async def release(self) -> None:
        await self.send(self._encoded(self._control.release, self._safe_a))

    def _encoded(self, writes: Sequence[Write], current_a: float) -> Writes:
        variables = {"current_a": current_a, "safe_a": self._safe_a}
        values = (variables[write.value] if isinstance(write.value, str) else write.value for write in writes)
        return tuple(
            (write.address, tuple(encode(value / write.scale, write.type, self._profile.word_order)))
            for write, value in zip(writes, values, strict=True)
        )


def _create(profile: Profile, options: ModbusOptions, part: Grid | Asset, context: Context) -> ProfileReader:
    role = next(role for role in profile.roles if part.kind in role.kinds)
    if role.control is not None and isinstance(part, Charger):
        return ProfileCharger(profile, role, role.control, options, part.safe_a, context)
    return ProfileReader(profile, role, options, context)


def profile_specs() -> Iterator[DriverSpec[ModbusOptions]]:
    for path in sorted(_PROFILES.glob("*.yaml")):
        profile = load_profile(path)
        yield DriverSpec(
            name=path.stem,
            summary=profile.summary,
            reads=[kind for role in profile.roles for kind in role.kinds],
            controls=[kind for role in profile.roles if role.control for kind in role.kinds],
            options=ModbusOptions,
            create=partial(_create, profile),
        )
