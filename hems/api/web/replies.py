"""What every handler needs."""

from aiohttp import web

from hems.api.view import Controller
from hems.api.web.access import Access

CONTROLLER = web.AppKey("controller", Controller)
ACCESS = web.AppKey("access", Access)


def failure(status: int, error: str) -> web.Response:
    return web.json_response({"ok": False, "error": error}, status=status)


def success(**more: object) -> web.Response:
    return web.json_response({"ok": True, "error": None, **more})


def download(response: web.Response, name: str) -> web.Response:
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response
