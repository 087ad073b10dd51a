"""Keeps the daemon's memory from creeping up, where the C library is glibc."""

import ctypes
import gc
from contextlib import suppress

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Otherwise each worker thread keeps the room of the largest plan that it ever made."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    """After a reload, the daemon before is garbage that the collector would leave for hours."""
    gc.collect()
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
