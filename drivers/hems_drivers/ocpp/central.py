"""The WebSocket server that chargers connect to."""

import hmac
import logging
from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass

from aiohttp import WSMsgType, web

from hems.devices.driver import Context, DeviceError
from hems_drivers.ocpp.station import Station

log = logging.getLogger(__name__)

_PROTOCOL = "ocpp1.6"
_PING_S = 30.0
_MOST_BYTES = 200_000
_NOMINAL_V = 230.0


@dataclass
class _Socket:
    connection: web.WebSocketResponse

    async def send(self, message: str) -> None:
        await self.connection.send_str(message)


class CentralSystem:
    def __init__(self, host: str, port: int, context: Context) -> None:
        self._host, self._port, self._context = host, port, context
        self._passwords: dict[str, str | None] = {}
        self._connected: dict[str, tuple[Station, web.WebSocketResponse]] = {}
        self._listening = False
        self._turned_away = ""

    def expect(self, identity: str, password: str | None) -> None:
        self._passwords[identity] = password

    async def station(self, identity: str) -> Station:
        await self._listen()
        if identity not in self._connected:
            raise DeviceError(f"{identity} has not connected to port {self._port}{self._turned_away}")
        return self._connected[identity][0]

    async def _listen(self) -> None:
        if self._listening:
            return
        self._listening = True
        app = web.Application()
        app.router.add_get("/{path:.*}", self._serve)
        app.on_shutdown.append(self._hang_up)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            await web.TCPSite(runner, self._host, self._port).start()
        except OSError as error:
            self._listening = False
            await runner.cleanup()
            raise DeviceError(f"cannot listen on {self._host}:{self._port}: {error.strerror}") from error
        self._context.servers.push_async_callback(runner.cleanup)

    async def _hang_up(self, _: web.Application) -> None:
        for _station, connection in list(self._connected.values()):
            await connection.close()

    def _admit(self, request: web.Request) -> str:
        identity = request.path.rstrip("/").rpartition("/")[2]
        if "Origin" in request.headers and "Sec-Fetch-Site" in request.headers:
            raise web.HTTPForbidden(text="A web page is no charger.")
        if identity not in self._passwords:
            self._turned_away = f". A charger with the id {identity[:48]!r} was turned away"
            raise web.HTTPNotFound(text="This charger id is not in the site file.")
        if (password := self._passwords[identity]) is not None:
            given = b""
            with suppress(ValueError):
                given = b64decode(request.headers.get("Authorization", "")[len("Basic ") :]).partition(b":")[
                    2
                ]
            if not hmac.compare_digest(given, password.encode()):
                self._turned_away = f". {identity} gave a wrong password"
                raise web.HTTPUnauthorized(headers={"WWW-Authenticate": 'Basic realm="hems"'})
        return identity

    async def _serve(self, request: web.Request) -> web.WebSocketResponse:
        identity = self._admit(request)
        connection = web.WebSocketResponse(
            protocols=[_PROTOCOL], heartbeat=_PING_S, max_msg_size=_MOST_BYTES, timeout=1
        )
        await connection.prepare(request)
        if connection.ws_protocol != _PROTOCOL:
            self._turned_away = f". {identity} does not speak OCPP 1.6J"
            await connection.close()
            return connection
        station, before = (
            Station(identity, _Socket(connection), self._context.clock, _NOMINAL_V),
            self._connected.get(identity),
        )
        self._connected[identity], self._turned_away = (station, connection), ""
        try:
            if before is not None:
                await before[1].close()
            async for message in connection:
                if message.type is WSMsgType.TEXT:
                    await _route(station, message.data)
        finally:
            station.closed.set()
            if self._connected.get(identity, (None,))[0] is station:
                del self._connected[identity]
        return connection


async def _route(station: Station, frame: str) -> None:
    try:
        await station.route_message(frame)
    except (TypeError, ValueError, AttributeError, RecursionError, ConnectionError) as error:
        log.debug("%s sent a frame that cannot be read: %r", station.id, error)
