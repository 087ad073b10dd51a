"""What drivers and the API need from MQTT."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from paho.mqtt.client import topic_matches_sub

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    retained: bool = False  # replayed by the broker, so of unknown age

    @property
    def text(self) -> str:
        return self.payload.decode("utf-8", "replace").strip()


Handler = Callable[[Message], None]


class Bus(ABC):
    """Subscriptions outlive connections. Nothing here waits for the broker."""

    def __init__(self) -> None:
        self._handlers: dict[str, list[Handler]] = {}
        self._connect_callbacks: list[Callable[[], None]] = []
        self.connected = False

    @abstractmethod
    async def run(self) -> None:
        """Keeps the connection up until cancelled."""

    @abstractmethod
    def publish(self, topic: str, payload: str, retain: bool = False) -> bool:
        """False if there is no connection. The message is then dropped, not sent late."""

    @abstractmethod
    def _request(self, pattern: str) -> None:
        """Asks the broker for these topics."""

    def subscribe(self, pattern: str, handler: Handler) -> None:
        self._handlers.setdefault(pattern, []).append(handler)
        if self.connected:
            self._request(pattern)

    def on_connect(self, callback: Callable[[], None]) -> None:
        self._connect_callbacks.append(callback)

    def _connection_made(self) -> None:
        self.connected = True
        for pattern in list(self._handlers):
            self._request(pattern)
        for callback in self._connect_callbacks:
            callback()

    def _deliver(self, message: Message) -> None:
        """Filters again, because the embedded broker can send topics that were never asked for."""
        for pattern, handlers in self._handlers.items():
            wild = "+" in pattern or "#" in pattern
            if pattern == message.topic or (wild and topic_matches_sub(pattern, message.topic)):
                for handler in handlers:
                    try:
                        handler(message)
                    except Exception:
                        log.exception("A message on %s could not be handled", message.topic)
