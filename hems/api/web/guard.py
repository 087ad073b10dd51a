"""Turns away foreign host names, requests that other sites make, and those without the password."""

import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from hems.api.web.access import TooManyTries
from hems.api.web.replies import ACCESS, CONTROLLER, failure
from hems.site.connections import Http

OPEN_PATHS = ("/", "/healthz", "/api/login")
_FILES = "/page/"
_HEADERS = {
    # plotly.js writes its own styles into the page.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; connect-src 'self'; manifest-src 'self'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Server": "hems",
}


async def add_security_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    http = request.app[CONTROLLER].site.http
    if not _is_served(_host_of(f"//{request.host}"), http):
        return failure(
            403, "This host name is not served. Use the machine's address, or add it to http.hosts."
        )
    is_file = request.path == "/" or request.path.startswith(_FILES)
    if not (is_file and request.method in ("GET", "HEAD")) and _is_from_another_site(request, http):
        return failure(403, "A page of another site may not use this API.")
    try:
        if is_file or request.path in OPEN_PATHS or is_admitted(request):
            return await handler(request)
    except TooManyTries as error:
        response = failure(429, str(error))
        response.headers["Retry-After"] = str(error.wait_s)
        return response
    response = failure(401, "Log in, or send the header 'Authorization: Bearer PASSWORD'.")
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def is_admitted(request: web.Request) -> bool:
    access = request.app[ACCESS]
    if access.is_open or access.is_logged_in(request.cookies.get(access.cookie, "")):
        return True
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    return scheme.lower() == "bearer" and access.is_password(secret.strip(), request.remote or "")


def _host_of(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").removesuffix(".")
    except ValueError:
        return ""


def _is_served(host: str, http: Http) -> bool:
    """A page elsewhere can point its own name at this machine, but cannot pose as an address."""
    try:
        return ip_address(host).is_loopback or http.password is not None
    except ValueError:
        own = socket.gethostname().lower()
        listed = (name.partition(":")[0] for name in http.hosts)
        return host in ("localhost", *listed, *((own, f"{own}.local") if http.password else ()))


def _is_from_another_site(request: web.Request, http: Http) -> bool:
    if (site := request.headers.get("Sec-Fetch-Site")) is not None and site not in ("same-origin", "none"):
        return True
    if (origin := request.headers.get("Origin")) is None:
        return False
    # A proxy may have replaced the Host header.
    return origin.partition("://")[2].lower() not in (request.host.lower(), *http.hosts)
