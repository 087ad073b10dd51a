"""What a simulated Modbus device offers. Its tables are typed in here, apart from the drivers' profiles."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3


class Rejected(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}")
        self.code = code


class RegisterDevice(ABC):
    unit = 1
    table = "holding"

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


def packed(address: int, form: str, *values: float | bytes) -> dict[int, int]:
    """Registers from `address` on, high word first. `form` is a struct format."""
    raw = struct.pack(f">{form}", *values)
    return dict(enumerate(struct.unpack(f">{len(raw) // 2}H", raw), start=address))


def unpacked(form: str, words: Sequence[int]) -> float:
    value: float = struct.unpack(f">{form}", struct.pack(f">{len(words)}H", *words))[0]
    return value


def zeros(first: int, last: int) -> dict[int, int]:
    return dict.fromkeys(range(first, last + 1), 0)
