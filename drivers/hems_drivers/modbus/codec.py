"""Numbers and text in 16-bit registers."""

import math
import struct
from collections.abc import Sequence
from typing import Literal

NumberType = Literal["u16", "s16", "u32", "s32", "u64", "s64", "f32", "f64"]
WordOrder = Literal["high_first", "low_first"]

_FORMATS = {
    "u16": ">H",
    "s16": ">h",
    "u32": ">I",
    "s32": ">i",
    "u64": ">Q",
    "s64": ">q",
    "f32": ">f",
    "f64": ">d",
}


def register_count(kind: NumberType) -> int:
    return struct.calcsize(_FORMATS[kind]) // 2


def decode(words: Sequence[int], kind: NumberType, order: WordOrder = "high_first") -> float | None:
    """None for NaN and infinity."""
    ordered = words if order == "high_first" else words[::-1]
    value: float = struct.unpack(_FORMATS[kind], struct.pack(f">{len(words)}H", *ordered))[0]
    return value if math.isfinite(value) else None


def encode(value: float, kind: NumberType, order: WordOrder = "high_first") -> list[int]:
    packed = struct.pack(_FORMATS[kind], value if kind.startswith("f") else round(value))
    words = list(struct.unpack(f">{len(packed) // 2}H", packed))
    return words if order == "high_first" else words[::-1]


def decode_text(words: Sequence[int]) -> str:
    return struct.pack(f">{len(words)}H", *words).split(b"\0")[0].decode("ascii", "replace").strip()
