"""What a bug report needs, with no secret in it."""

import platform
import re
import sqlite3
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from pydantic import SecretStr

from hems.api.view import Controller

_HIDDEN = "(hidden)"
_SECRET_KEY = re.compile(r"pass|token|secret|key$|auth|^username$|^id_tag$|^home$|^hosts$")
_SHORTEST_SOUGHT = 6  # a shorter one would match ordinary words
_LIBRARIES = ("hems", "aiohttp", "highspy", "numpy", "paho-mqtt", "pydantic", "pymodbus")


async def diagnostics(controller: Controller) -> dict[str, Any]:
    site, view = controller.site, controller.view()
    keys = site.model_dump(mode="json", by_alias=True, exclude_unset=True)
    keys["site"] |= {"latitude": round(site.site.latitude), "longitude": round(site.site.longitude)}
    try:
        journal: object = [note.model_dump(mode="json") for note in await controller.records.notes(48)]
    except sqlite3.Error as error:
        journal = f"cannot be read: {error}"
    document = {
        "state": view and view.flat(),
        "plan": controller.plan().model_dump(mode="json"),
        "journal": journal,
    }
    # A secret may also stand inside another text, such as a fault's.
    secrets = sorted(set(_secrets(site.model_dump())), key=len, reverse=True)
    return {
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}},
        "platform": platform.platform(),
        "site": _without(secrets, keys, by_key=True),
        **_without(secrets, document, by_key=False),
    }


def _secrets(node: Any, key: str = "") -> Iterator[str]:
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _secrets(value, str(name))
    elif isinstance(node, list | tuple):
        for value in node:
            yield from _secrets(value, key)
    elif node is not None and _SECRET_KEY.search(key):
        text = node.get_secret_value() if isinstance(node, SecretStr) else str(node)
        if len(text) >= _SHORTEST_SOUGHT:
            yield text


def _without(secrets: list[str], node: Any, by_key: bool) -> Any:
    if isinstance(node, dict):
        return {
            key: _HIDDEN if by_key and _SECRET_KEY.search(key) else _without(secrets, value, by_key)
            for key, value in node.items()
        }
    if isinstance(node, list):
        return [_without(secrets, value, by_key) for value in node]
    for secret in secrets if isinstance(node, str) else ():
        node = node.replace(secret, _HIDDEN)
    return node
