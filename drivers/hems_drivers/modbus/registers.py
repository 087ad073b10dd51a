"""A profile's places as Modbus registers, read in blocks."""

import struct
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from hems.devices.driver import Context, DeviceError
from hems_drivers.modbus.codec import decode, decode_text, encode
from hems_drivers.modbus.link import ILLEGAL_ADDRESS, Refused, Table, link_for
from hems_drivers.modbus.options import ModbusOptions
from hems_drivers.profile.schema import Modbus, Place
from hems_drivers.profile.wire import Raw


def blocks(places: Iterable[Place], most_registers: int, longest_gap: int) -> list[list[Place]]:
    """The fewest reads that cover the places."""
    groups: list[list[Place]] = []
    for place in sorted(places, key=lambda place: place.address):
        span = _span(groups[-1]) if groups else None
        if (
            span is not None
            and place.address - span.stop <= longest_gap
            and place.address + place.size - span.start <= most_registers
        ):
            groups[-1].append(place)
        else:
            groups.append([place])
    return groups


def _span(places: Sequence[Place]) -> range:
    return range(places[0].address, max(place.address + place.size for place in places))


class Registers:
    def __init__(
        self, modbus: Modbus, options: ModbusOptions, units: tuple[int, int], context: Context
    ) -> None:
        """`units` are the device's own and its inverter's."""
        self._modbus, self._units, self._clock = modbus, units, context.clock
        self._link = link_for(options, context)
        self._plans: dict[frozenset[Place], list[list[Place]]] = {}
        self.name = f"{options.place} unit {units[0]}"

    async def fetch(self, places: Collection[Place], optional: Collection[Place] = ()) -> Mapping[Place, Raw]:
        found: dict[Place, Raw] = {}
        plan = self._plan(frozenset(places))
        for block in list(plan):
            try:
                found |= await self._read(block)
            except Refused as refusal:
                if refusal.code != ILLEGAL_ADDRESS or (len(block) == 1 and block[0] not in optional):
                    raise
                if len(block) > 1 and block in plan:
                    # Some firmware refuses a read that spans a register it lacks.
                    plan.remove(block)
                    plan += [[place] for place in block]
                    return await self.fetch(places, optional)
        return found

    async def put(self, place: Place, raw: float) -> None:
        try:
            words = encode(raw, "u16" if place.type == "letter" else place.type, self._modbus.word_order)
        except (struct.error, OverflowError):
            raise DeviceError(f"{raw:g} does not fit {place.name}, which is {place.type}") from None
        single = self._modbus.single_writes and len(words) == 1
        await self._link.write(self._units[place.on_inverter], place.address, words, single)

    def _plan(self, places: frozenset[Place]) -> list[list[Place]]:
        if places not in self._plans:
            tables: defaultdict[tuple[bool, Table], list[Place]] = defaultdict(list)
            for place in places:
                tables[place.on_inverter, place.table or self._modbus.table].append(place)
            limits = self._modbus.most_registers, self._modbus.longest_gap
            self._plans[places] = [block for key in sorted(tables) for block in blocks(tables[key], *limits)]
        return self._plans[places]

    async def _read(self, block: Sequence[Place]) -> dict[Place, Raw]:
        span, first, asked_at_s = _span(block), block[0], self._clock.monotonic()
        table = first.table or self._modbus.table
        words = await self._link.read(self._units[first.on_inverter], table, span.start, len(span))
        return {
            place: self._decoded(place, words[place.address - span.start :][: place.size], asked_at_s)
            for place in block
        }

    def _decoded(self, place: Place, words: list[int], at_s: float) -> Raw:
        if place.type == "letter":
            return Raw(decode_text(words)[:1], at_s)
        words = words if self._modbus.word_order == "high_first" else words[::-1]
        bits = int.from_bytes(struct.pack(f">{len(words)}H", *words))
        if bits in self._modbus.sentinels.get(place.type, ()):
            return Raw(None, at_s)
        return Raw(decode(words, place.type), at_s, swapped=decode(words, place.type, "low_first"))
