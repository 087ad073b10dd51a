"""Tells systemd that the daemon is ready, alive, reloading or stopping."""

import os
import socket
import time
from collections.abc import Mapping
from contextlib import suppress
from math import inf

_FEEDS_A_TIMEOUT = 4


class Notifier:
    """It does nothing unless NOTIFY_SOCKET is set."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        timeout_us = environment.get("WATCHDOG_USEC", "")
        ours = (
            environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid()) and timeout_us.isdecimal()
        )
        self._feed_every_s = int(timeout_us) / 1e6 / _FEEDS_A_TIMEOUT if ours else None
        self._fed_at_s = -inf
        self._ready = False

    def cycle_finished(self) -> None:
        if not self._ready:
            self._ready = True
            self._send("READY=1")
        if self._feed_every_s is not None and time.monotonic() - self._fed_at_s >= self._feed_every_s:
            self._fed_at_s = time.monotonic()
            self._send("WATCHDOG=1")

    def reloading(self) -> None:
        """The next finished cycle says that it is over."""
        self._ready, self._fed_at_s = False, -inf
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._ready = True
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
