"""Stands between the daemon and the simulated house, and notes what the daemon sends."""

import re
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path

LOOPBACK = "127.0.0.1"
_PUBLISH, _SUBSCRIBE = 3, 8


@dataclass(frozen=True)
class Sent:
    at_s: float
    port: int
    kind: str  # read, write, publish or subscribe
    details: tuple[object, ...]


Packet = tuple[bytes, str | None, tuple[object, ...]]


def _modbus(stream: BufferedReader) -> Packet:
    header = stream.read(6)
    body = stream.read(struct.unpack(">3H", header)[2])
    unit, function, address, count = struct.unpack_from(">2B2H", body)
    if function in (3, 4):
        return header + body, "read", (unit, function, address, count)
    words = struct.unpack_from(f">{count}H", body, 7) if function == 16 else (count,)
    return header + body, "write", (unit, address, words)


def _mqtt(stream: BufferedReader) -> Packet:
    header = stream.read(2)
    while header[-1] & 0x80:
        header += struct.pack("c", stream.read(1))
    body = stream.read(sum((byte & 0x7F) << 7 * index for index, byte in enumerate(header[1:])))
    if header[0] >> 4 == _PUBLISH:
        end = 2 + int.from_bytes(body[:2])
        return header + body, "publish", (body[2:end].decode(), body[end:].decode(), bool(header[0] & 1))
    if header[0] >> 4 == _SUBSCRIBE:
        return header + body, "subscribe", (body[4:-1].decode(),)
    return header + body, None, ()


class Tap:
    """`site` is the house's site file, with the tap's ports in it."""

    def __init__(self, site: Path, stack: ExitStack) -> None:
        self.sent: list[Sent] = []
        self._stack, self._ports = stack, dict[int, int]()
        self.site = site.with_name("tapped.yaml")
        self.site.write_text(re.sub(r"(.*host: .*port: )(\d+)", self._redirect, site.read_text()))

    def _redirect(self, line: re.Match[str]) -> str:
        if (port := int(line[2])) not in self._ports:
            server = self._stack.enter_context(socket.create_server((LOOPBACK, 0)))
            self._ports[port] = server.getsockname()[1]
            _spawn(self._accept, server, port, _mqtt if line[1].startswith("mqtt:") else _modbus)
        return f"{line[1]}{self._ports[port]}"

    def _accept(self, server: socket.socket, port: int, parse: Callable[[BufferedReader], Packet]) -> None:
        while True:
            client, device = server.accept()[0], socket.create_connection((LOOPBACK, port))
            for one in (client, device):
                one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            _spawn(self._note, client, device, self._ports[port], parse)
            _spawn(_copy, device, client)

    def _note(
        self,
        client: socket.socket,
        device: socket.socket,
        port: int,
        parse: Callable[[BufferedReader], Packet],
    ) -> None:
        with client, device, client.makefile("rb") as stream:
            while stream.peek(1):
                packet, kind, details = parse(stream)
                if kind is not None:
                    self.sent.append(Sent(time.monotonic(), port, kind, details))
                device.sendall(packet)
            device.shutdown(socket.SHUT_RDWR)


def _copy(source: socket.socket, sink: socket.socket) -> None:
    while data := source.recv(65536):
        sink.sendall(data)


def _spawn(function: Callable[..., None], *arguments: object) -> None:
    def until_closed() -> None:
        with suppress(OSError):
            function(*arguments)

    threading.Thread(target=until_closed, daemon=True).start()


@contextmanager
def tapped(site: Path) -> Iterator[Tap]:
    with ExitStack() as stack:
        yield Tap(site, stack)
