"""Carries out a profile's writes: only what changed, within a budget, and with the owner's settings saved."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, isclose

from hems.control.priority import clamp
from hems.devices.driver import Context, DeviceError, Pending
from hems_drivers.profile.schema import Control, Place, Write
from hems_drivers.profile.wire import Raw, Wire

_VERIFY_EVERY_S = 30.0
_CONFIRM_WITHIN_S = 20.0
_RESTORE_AGAIN_S = 1800.0  # each try may wear a register
_REFRESH_FROM = 0.9  # of the period, since the supervisor's clock started a moment before ours


@dataclass(frozen=True)
class Order:
    """What a device should do, in a profile's words."""

    cases: frozenset[str]
    variables: Mapping[str, float]


def _same(one: object, other: float) -> bool:
    return isinstance(one, float | int) and isclose(one, other, rel_tol=1e-6, abs_tol=1e-6)


def _is_due(when: Sequence[str], order: Order) -> bool:
    return not when or not order.cases.isdisjoint(when)


def _as_written(write: Write, told: Raw) -> float | None:
    if isinstance(told.value, str) or told.value is None:
        return None
    meanings = write.read_at and write.read_at.meanings
    return meanings.get(f"{told.value:g}") if meanings else told.value


class Writer:
    def __init__(
        self, device: str, control: Control, resting: Mapping[str, float], wire: Wire, context: Context
    ) -> None:
        """`resting` holds the variables for the release."""
        self._device, self._control, self._resting, self._wire = device, control, resting, wire
        self._ledger, self._clock = context.ledger, context.clock
        self._written: dict[Place, tuple[float, float]] = {}  # the raw value, and when
        self._lost: set[Place] = set()
        self._order: Order | None = None
        self._handed_back = False
        self._verified_at_s = self._restored_at_s = -inf
        self._turn = asyncio.Lock()
        self.doubt: str | None = None

    @property
    def stored_writes(self) -> tuple[int, int] | None:
        if not any(write.stored for write in self._control.apply):
            return None
        return sum(self._ledger.writes_today(self._device).values()), self._ledger.writes(self._device)

    def forget(self) -> None:
        self._written.clear()

    async def carry_out(self, order: Order) -> None:
        writes = [write for write in self._control.apply if _is_due(write.when, order)]
        if not writes:
            await self.hand_back()
            return
        if (spent := self._over_budget(writes, order)) is not None:
            await self.hand_back()
            raise DeviceError(
                f"is left to itself for the rest of the day (UTC): {spent.place.name} wears out, "
                f"and has had its {self._control.writes_a_day} writes"
            )
        async with self._turn:
            # Everything is saved first, since one write may change what another register shows.
            for write in writes:
                if write.is_setting and write.place.name not in self._ledger.saved(self._device):
                    await self._save(write)
            self._handed_back, self._restored_at_s = False, -inf
            for write in writes:
                await self._write(write, self._raw(write, order))
            self._order = order

    async def hand_back(self) -> None:
        """A saved setting is dropped only once the device shows it again. Raises Pending meanwhile."""
        async with self._turn:
            if self._handed_back:
                return
            if self._clock.monotonic() - self._restored_at_s >= _RESTORE_AGAIN_S:
                self._order = self.doubt = None
                self.forget()
                for write in self._control.release:
                    await self._write(write, self._raw(write, Order(frozenset(), self._resting)))
                await self._put_back(self._owners())
                self.forget()
                self._restored_at_s = self._clock.monotonic()
            await self._confirm_restored()
            self._handed_back = True

    async def has_changed(self, cases: frozenset[str]) -> bool:
        """Whether a setting that is written only in these cases differs from the owner's."""
        changed = [
            not write.readable or not _same(await self._present(write), value)
            for write, value in self._owners(cases)
        ]
        return any(changed) and self._restored_at_s == -inf

    async def put_back(self, cases: frozenset[str]) -> None:
        """Ahead of the other settings."""
        async with self._turn:
            await self._put_back(self._owners(cases))

    def _owners(self, cases: frozenset[str] | None = None) -> list[tuple[Write, float]]:
        """The latest change first. A sentinel says that the owner had set nothing, and cannot be written."""
        settings = {write.place.name: write for write in self._control.apply if write.is_setting}
        return [
            (write, value)
            for name, value in reversed(self._ledger.saved(self._device).items())
            if (write := settings.get(name)) and isinstance(value, float | int)
            if cases is None or (write.when and cases.issuperset(write.when))
        ]

    async def _put_back(self, owners: Sequence[tuple[Write, float]]) -> None:
        for write, value in owners:
            await self._write(write, value, surely=write.topic is not None)

    async def _confirm_restored(self) -> None:
        refused = {
            write.place.name: f"did not take your {write.place.name} back: it is {present:g}, not {value:g}"
            for write, value in self._owners()
            if write.readable and (present := await self._present(write)) is not None
            if not _same(present, value)
        }
        for write in self._control.apply:
            if write.place.name not in refused:
                await self._ledger.restored(self._device, write.place.name)
        if refused:
            patient = self._clock.monotonic() - self._restored_at_s < _CONFIRM_WITHIN_S
            raise (Pending if patient else DeviceError)(next(iter(refused.values())))

    async def verify(self) -> None:
        """Now and then, compares what the device reports with what it was sent."""
        order, now_s = self._order, self._clock.monotonic()
        if order is None or now_s - self._verified_at_s < _VERIFY_EVERY_S or self._turn.locked():
            return
        self._verified_at_s, written = now_s, dict(self._written)
        writes = {
            write.read_place: write
            for write in self._control.apply
            if write.readable and write.place in written and _is_due(write.when, order)
        }
        expected: dict[Place, Sequence[float]] = {
            place: [written[write.place][0]] for place, write in writes.items()
        }
        expected |= {one.place: one.one_of for one in self._control.confirm if _is_due(one.when, order)}
        told = await self._wire.fetch(expected, optional=expected)
        if self._order != order:
            return
        shown = {
            one: _as_written(writes[one], raw) if one in writes else raw.value for one, raw in told.items()
        }
        wrong = {
            place: value
            for place, value in shown.items()
            if isinstance(value, float | int) and not any(_same(value, one) for one in expected[place])
        }
        # It may have restarted and lost its watchdog, so the next refresh writes these again.
        self._lost = {write.place for write in self._control.apply if write.read_place in wrong}
        doubts = (
            f"{one.name} is {wrong[one]:g}, not {values[0]:g}"
            for one, values in expected.items()
            if one in wrong
        )
        self.doubt = next(doubts, None)

    def _over_budget(self, writes: Sequence[Write], order: Order) -> Write | None:
        today = self._ledger.writes_today(self._device)
        spent = (
            one for one in writes if one.stored and today.get(one.place.name, 0) >= self._control.writes_a_day
        )
        return next((one for one in spent if self._is_news(one, self._raw(one, order))), None)

    def _raw(self, write: Write, order: Order) -> float:
        value = order.variables[write.value] if isinstance(write.value, str) else write.value
        owners = self._ledger.saved(self._device).get(write.place.name) if write.onto_saved else None
        if isinstance(owners, float | int):
            value = (
                int(owners) | int(value) if write.onto_saved == "set_bits" else owners * write.scale + value
            )
        raw = clamp(value, *write.bounds or (-inf, inf)) / write.scale
        return round(raw, 6) if write.topic or write.type.startswith("f") else round(raw)

    async def _present(self, write: Write) -> float | None:
        told = await self._wire.fetch([write.read_place])
        if write.read_place not in told:
            raise DeviceError(f"has not yet told its {write.read_place.name}")
        return _as_written(write, told[write.read_place])

    async def _save(self, write: Write) -> None:
        value = await self._present(write) if write.restore_to is None else write.restore_to
        low, high = write.bounds or (-inf, inf)
        if write.onto_saved and (value is None or not low <= value * write.scale <= high):
            raise DeviceError(
                f"is not controlled: its {write.read_place.name} is {value}, so it is set up in another way "
                "than this driver expects. See `hems drivers`"
            )
        await self._ledger.save(self._device, write.place.name, value)

    def _is_news(self, write: Write, raw: float) -> bool:
        before, at_s = self._written.get(write.place, (None, -inf))
        stale = self._clock.monotonic() - at_s >= _REFRESH_FROM * self._control.refresh_s
        changed = not _same(before, raw) or write.place in self._lost
        return changed or write.repeat == "always" or (write.repeat == "refresh" and stale)

    async def _write(self, write: Write, raw: float, surely: bool = False) -> None:
        """`surely` is for a device whose account of its settings may lag."""
        if not self._is_news(write, raw):
            return
        surely |= self._written.pop(write.place, None) is not None or write.repeat != "never"
        # After a break, asking is quicker than writing everything again.
        asks_first = write.stored or (write.readable and write.topic is None)
        if surely or not asks_first or not _same(await self._present(write), raw):
            await self._wire.put(write.place, raw)
            if write.stored:
                await self._ledger.count_write(self._device, write.place.name)
        self._written[write.place] = raw, self._clock.monotonic()
        self._lost.discard(write.place)
