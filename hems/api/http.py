"""State and commands over HTTP, on the loopback address."""

import json
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler

from hems.api.commands import MOST_BYTES, UnknownSetting
from hems.api.events import UnknownEvent
from hems.api.view import Controller
from hems.errors import InputError

log = logging.getLogger(__name__)

_LOOPBACK = "127.0.0.1"


def _failure(status: int, error: str) -> web.Response:
    return web.json_response({"ok": False, "error": error}, status=status)


@web.middleware
async def _loopback_names_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A web page elsewhere can point its own host name at this machine."""
    if request.host.rsplit(":", 1)[0] not in (_LOOPBACK, "localhost"):
        return _failure(403, f"This host name is not served. Use {_LOOPBACK} or localhost.")
    return await handler(request)


def application(controller: Controller) -> web.Application:
    async def state(_: web.Request) -> web.Response:
        view = controller.view()
        return (
            _failure(503, "The first cycle has not run yet.")
            if view is None
            else web.json_response(view.flat())
        )

    async def plan(_: web.Request) -> web.Response:
        return web.json_response(text=controller.plan().model_dump_json())

    async def forecast(_: web.Request) -> web.Response:
        document = controller.forecast()
        return web.json_response(document) if document else _failure(503, "There is no forecast yet.")

    async def health(_: web.Request) -> web.Response:
        return (
            web.json_response({"ok": True}) if controller.is_cycling() else _failure(503, "No recent cycle.")
        )

    async def command(request: web.Request) -> web.Response:
        try:
            await controller.command(
                request.match_info["asset"], request.match_info["setting"], await request.read()
            )
        except InputError as error:
            return _failure(404 if isinstance(error, UnknownSetting) else 400, str(error))
        return web.json_response({"ok": True, "error": None})

    async def flexibility(_: web.Request) -> web.Response:
        document = controller.flexibility()
        return (
            web.json_response(document) if document else _failure(503, "There is no plan to measure it on.")
        )

    async def sessions(_: web.Request) -> web.Response:
        return web.json_response([one.model_dump(mode="json") for one in await controller.charges()])

    app = web.Application(middlewares=[_loopback_names_only], client_max_size=10 * MOST_BYTES)
    _add_event_routes(app, controller)
    app.router.add_get("/api/flexibility", flexibility)
    app.router.add_get("/api/state", state)
    app.router.add_get("/api/plan", plan)
    app.router.add_get("/api/forecast", forecast)
    app.router.add_get("/api/sessions", sessions)
    app.router.add_get("/healthz", health)
    app.router.add_put("/api/assets/{asset}/{setting}", command)
    return app


def _add_event_routes(app: web.Application, controller: Controller) -> None:
    async def answer(payload: bytes) -> web.Response:
        try:
            return web.json_response({"ok": True, "error": None, "event": await controller.request(payload)})
        except InputError as error:
            return _failure(404 if isinstance(error, UnknownEvent) else 400, str(error))

    async def listing(_: web.Request) -> web.Response:
        return web.json_response(controller.events())

    async def post(request: web.Request) -> web.Response:
        # A page on another site can post a form, but not this type.
        if request.content_type != "application/json":
            return _failure(415, "Send the event with Content-Type: application/json.")
        return await answer(await request.read())

    async def cancel(request: web.Request) -> web.Response:
        return await answer(json.dumps({"id": request.match_info["id"], "action": "cancel"}).encode())

    app.router.add_get("/api/dr", listing)
    app.router.add_post("/api/dr", post)
    app.router.add_delete("/api/dr/{id}", cancel)


@asynccontextmanager
async def serving(controller: Controller, port: int | None) -> AsyncIterator[str | None]:
    """Yields the address, or None if the port is taken: control matters more."""
    runner = web.AppRunner(application(controller), access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, _LOOPBACK, port or 0).start()
        except OSError as error:
            log.error("No HTTP API: %s. Use another port. Control goes on.", error.strerror)
        yield f"http://{_LOOPBACK}:{runner.addresses[0][1]}" if runner.addresses else None
    finally:
        await runner.cleanup()
