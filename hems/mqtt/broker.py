"""A small embedded broker, for the demo and for owners who have none."""

import logging
import os
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from hems.errors import InputError


@asynccontextmanager
async def embedded_broker(host: str, port: int) -> AsyncIterator[int]:
    """Yields the port that it listens on; port 0 asks for a free one."""
    # Imported late, so that a daemon with its own broker does not carry it.
    from amqtt.broker import Broker
    from amqtt.errors import BrokerError

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{host}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        broker = Broker(config)
    try:
        await broker.start()
    except BrokerError as error:
        number = getattr(error.__cause__, "errno", None)
        cause = os.strerror(number) if number else error.__cause__
        raise InputError(
            f"The embedded broker cannot listen on {host}:{port}: {cause}. Use another port."
        ) from error
    try:
        yield broker._servers["default"].instance.sockets[0].getsockname()[1]
    finally:
        await broker.shutdown()
