"""What a simulated Modbus device offers. Its tables are typed in here, apart from the drivers' profiles."""

import struct
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3


class Rejected(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}")
        self.code = code


class RegisterDevice(ABC):
    unit = 1
    table = "holding"
    write_functions: Collection[int] = (6, 16)
    delay_s = 0.0  # for experiments: before each answer

    @abstractmethod
    def image(self) -> Mapping[int, int]:
        """Every readable register, now."""

    def read(self, table: str, address: int, count: int) -> list[int]:
        image = self.image() if table == self.table else {}
        try:
            return [image[at] for at in range(address, address + count)]
        except KeyError:
            raise Rejected(ILLEGAL_ADDRESS) from None

    def write(self, address: int, words: Sequence[int]) -> None:
        raise Rejected(ILLEGAL_FUNCTION)

    def tick(self, seconds: float) -> None:  # noqa: B027 (only devices with timers need it)
        """Runs the device's timers."""


class Adjustable(RegisterDevice):
    """Its `settings` are holding registers. The owner has left them as they start."""

    write_only: Collection[int] = ()

    def __init__(self, settings: Mapping[int, int]) -> None:
        self.settings = dict(settings)
        self.wear: Counter[int] = Counter()
        self.deaf = False  # for experiments: it confirms writes, and ignores them

    def read(self, table: str, address: int, count: int) -> list[int]:
        span = range(address, address + count)
        if table == "holding" and all(at in self.settings and at not in self.write_only for at in span):
            return [self.settings[at] for at in span]
        return super().read(table, address, count)

    def write(self, address: int, words: Sequence[int]) -> None:
        changes = dict(enumerate(words, start=address))
        if not changes.keys() <= self.settings.keys():
            raise Rejected(ILLEGAL_ADDRESS)
        if not self.allows(address, words):
            raise Rejected(ILLEGAL_VALUE)
        if not self.deaf:
            self.wear[address] += 1
            self.settings |= changes
            self.written(address)

    def allows(self, address: int, words: Sequence[int]) -> bool:
        return True

    def written(self, address: int) -> None:
        """For a write that also starts something."""

    def setting(self, address: int, form: str, low_first: bool = False) -> float:
        """One of two registers."""
        words = [self.settings[address], self.settings[address + 1]]
        return unpacked(form, words[::-1] if low_first else words)


def low_first(address: int, form: str, value: float) -> dict[int, int]:
    return dict(enumerate(reversed(packed(0, form, value).values()), start=address))


def packed(address: int, form: str, *values: float | bytes) -> dict[int, int]:
    """Registers from `address` on, high word first. `form` is a struct format."""
    raw = struct.pack(f">{form}", *values)
    return dict(enumerate(struct.unpack(f">{len(raw) // 2}H", raw), start=address))


def unpacked(form: str, words: Sequence[int]) -> float:
    value: float = struct.unpack(f">{form}", struct.pack(f">{len(words)}H", *words))[0]
    return value


def zeros(first: int, last: int) -> dict[int, int]:
    return dict.fromkeys(range(first, last + 1), 0)
