"""A small embedded broker, for the demo and for owners who have none."""

import asyncio
import logging
import os
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from hems.errors import InputError

_MOST_TURNS_TO_DELIVER = 100


@asynccontextmanager
async def embedded_broker(host: str, port: int) -> AsyncIterator[int]:
    """Yields the port that it listens on; port 0 asks for a free one."""
    # Imported late, so that a daemon with its own broker does not carry it.
    from amqtt.broker import Broker
    from amqtt.errors import BrokerError

    class PatientBroker(Broker):  # type: ignore[misc]
        """amqtt drops what a client publishes just before it leaves, as mosquitto_pub does."""

        async def _client_message_loop(self, client_session: Any, handler: Any) -> None:
            leaving = handler.wait_disconnect

            async def gone() -> Any:
                farewell = await leaving()
                for _ in range(_MOST_TURNS_TO_DELIVER):
                    await asyncio.sleep(0.002)
                    if client_session.delivered_message_queue.empty():
                        break
                return farewell

            handler.wait_disconnect = gone
            await super()._client_message_loop(client_session, handler)

        async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
            """amqtt also greets a client with everyone's retained messages, and meanwhile loses its own."""
            if any(one is session for one, _ in self._subscriptions.get(subscription[0], ())):
                await super()._publish_retained_messages_for_subscription(subscription, session)

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{host}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        broker = PatientBroker(config)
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
