"""The page's sockets. They open before the server is loaded, and an early request waits in them."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager, closing
from ipaddress import ip_address

log = logging.getLogger(__name__)

_LOOPBACK = "127.0.0.1"


@asynccontextmanager
async def listening(wanted_host: str, wanted_port: int | None) -> AsyncIterator[list[socket.socket]]:
    """On a free loopback port if that address cannot be had, or else nowhere: control matters more."""
    with ExitStack() as stack:
        sockets: list[socket.socket] = []
        for host, port in ((wanted_host, wanted_port or 0), (_LOOPBACK, 0)):
            try:
                sockets = await _opened(host, port, stack)
                break
            except OSError as error:
                stack.close()
                log.error("The page cannot be on %s:%d: %s. Check `http:`.", host, port, error.strerror)
        yield sockets


async def _opened(host: str, port: int, stack: ExitStack) -> list[socket.socket]:
    """asyncio binds each address that the name has."""
    loop = asyncio.get_running_loop()
    with closing(await loop.create_server(asyncio.Protocol, host, port, start_serving=False)) as bound:
        sockets = [stack.enter_context(socket.socket(fileno=os.dup(one.fileno()))) for one in bound.sockets]
    for one in sockets:
        one.listen()
    return sockets


def url_of(sockets: Sequence[socket.socket]) -> str | None:
    """An address that works on this machine."""
    if not sockets:
        return None
    host, port = sockets[0].getsockname()[:2]
    address = ip_address(host)
    if address.version == 4:
        return f"http://{_LOOPBACK if address.is_unspecified else host}:{port}"
    return f"http://[{'::1' if address.is_unspecified else host}]:{port}"
