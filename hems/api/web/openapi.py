"""Makes the OpenAPI document of the routes and their pydantic models."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Literal

from aiohttp.typedefs import Handler
from pydantic import BaseModel, TypeAdapter

from hems.api.web.documents import Result
from hems.api.web.guard import OPEN_PATHS

_MODE: Literal["validation"] = "validation"


@dataclass(frozen=True)
class Route:
    """`reply` and `body` are a type, or the media type of plain text."""

    method: str
    path: str
    handler: Handler
    reply: Any
    body: Any = None
    query: type[BaseModel] | None = None


def openapi_document(routes: Sequence[Route]) -> dict[str, Any]:
    shapes = dict.fromkeys([Result, *(shape for route in routes for shape in (route.reply, route.body))])
    schemas, shared = TypeAdapter.json_schemas(
        [(shape, _MODE, TypeAdapter(shape)) for shape in shapes if shape and not isinstance(shape, str)],
        ref_template="#/components/schemas/{model}",
    )

    def content(shape: Any) -> dict[str, Any]:
        if isinstance(shape, str):
            return {"content": {shape: {"schema": {"type": "string"}}}}
        return {"content": {"application/json": {"schema": schemas[shape, _MODE]}}}

    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = {
            "operationId": route.handler.__name__,
            "summary": route.handler.__doc__,
            "parameters": _parameters(route),
            "responses": {
                "200": {"description": "Done.", **content(route.reply)},
                "default": {"description": "`error` says what is wrong.", **content(Result)},
            },
            **({"requestBody": {"required": True, **content(route.body)}} if route.body else {}),
            **({"security": []} if route.path in OPEN_PATHS else {}),
        }
    password = {"type": "http", "scheme": "bearer", "description": "`http.password`, if the site has one."}
    return {
        "openapi": "3.1.0",
        "info": {"title": "hems", "version": version("hems")},
        "paths": paths,
        "security": [{"password": []}],
        "components": {"schemas": shared["$defs"], "securitySchemes": {"password": password}},
    }


def _parameters(route: Route) -> list[dict[str, Any]]:
    asked = route.query.model_json_schema()["properties"] if route.query else {}
    return [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in re.findall(r"{(\w+)}", route.path)
    ] + [{"name": name, "in": "query", "schema": schema} for name, schema in asked.items()]
