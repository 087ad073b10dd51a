"""Limits how often a setting may change, since each change is written to the card."""

from collections import defaultdict, deque

from hems.errors import InputError
from hems.model.settings import OPERATOR_LIMIT

MOST_A_MINUTE = 120


class TooOften(InputError):
    pass


class Pace:
    def __init__(self) -> None:
        self._times_s: defaultdict[tuple[str, str], deque[float]] = defaultdict(
            lambda: deque(maxlen=MOST_A_MINUTE)
        )

    def count(self, asset: str, setting: str, now_s: float) -> None:
        times_s = self._times_s[asset, setting]
        if len(times_s) == MOST_A_MINUTE and now_s - times_s[0] < 60 and (asset, setting) != OPERATOR_LIMIT:
            raise TooOften(
                f"{asset}/{setting}: has changed {MOST_A_MINUTE} times in a minute. Send it less often."
            )
        times_s.append(now_s)
