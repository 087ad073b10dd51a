"""The devices' clock, which can run slower than the house's."""

import asyncio
from collections.abc import Callable
from datetime import datetime
from itertools import count

from hems.clock import Clock, SimulatedClock


class Gear(Clock):
    """In a high gear a cycle stands for minutes of the house's time, and no watchdog or reading expires."""

    def __init__(self, house: SimulatedClock) -> None:
        self._house = house
        self.ratio = 1.0
        self._shifted_s = (0.0, house.monotonic())
        self._timers: dict[int, tuple[float, Callable[[], None], Callable[[], None]]] = {}
        self._tickets = count()

    def shift(self, ratio: float) -> None:
        self._shifted_s, self.ratio = (self.monotonic(), self._house.monotonic()), ratio
        for ticket, (due_s, callback, cancel) in list(self._timers.items()):
            cancel()
            self._arm(ticket, due_s, callback)

    def now(self) -> datetime:
        return self._house.now()

    def monotonic(self) -> float:
        return round(self._shifted_s[0] + (self._house.monotonic() - self._shifted_s[1]) / self.ratio, 6)

    async def sleep(self, seconds: float) -> None:
        await self.wait(asyncio.Event(), seconds)

    def call_later(self, seconds: float, callback: Callable[[], None]) -> Callable[[], None]:
        self._arm(ticket := next(self._tickets), self.monotonic() + seconds, callback)

        def cancel() -> None:
            if ticket in self._timers:
                self._timers.pop(ticket)[2]()

        return cancel

    def _arm(self, ticket: int, due_s: float, callback: Callable[[], None]) -> None:
        def fire() -> None:
            del self._timers[ticket]
            callback()

        own_s, house_s = self._shifted_s
        left_s = round(house_s + (due_s - own_s) * self.ratio, 4) - self._house.monotonic()
        self._timers[ticket] = due_s, callback, self._house.call_later(left_s, fire)
