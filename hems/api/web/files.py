"""Serves the page's own files, and the chart library out of its package."""

from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from aiohttp import web

_PAGE = Path(__file__).with_name("page")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".webmanifest": "application/manifest+json",
}


@cache
def chart_library() -> Path:
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))


def add_page(app: web.Application) -> None:
    files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    async def serve(request: web.Request) -> web.FileResponse:
        name = request.match_info.get("name", "index.html")
        if (path := chart_library() if name == "plotly.js" else files.get(name)) is None:
            raise web.HTTPNotFound
        # The browser keeps it, and asks whether it has changed.
        return web.FileResponse(
            path, headers={"Content-Type": _TYPES[path.suffix], "Cache-Control": "no-cache"}
        )

    app.router.add_get("/", serve)
    app.router.add_get("/page/{name}", serve)
