"""Longer and longer pauses between attempts that fail."""

from math import inf

from hems.clock import Clock

_FIRST_S = 1.0
_LONGEST_S = 16.0


class Backoff:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._retry_at_s, self._pause_s = -inf, _FIRST_S

    @property
    def waiting(self) -> bool:
        return self._clock.monotonic() < self._retry_at_s

    def failed(self) -> None:
        self._retry_at_s = self._clock.monotonic() + self._pause_s
        self._pause_s = min(self._pause_s * 2, _LONGEST_S)

    def succeeded(self) -> None:
        self._retry_at_s, self._pause_s = -inf, _FIRST_S
