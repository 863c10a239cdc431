"""The OpenAPI document. Routes read their own bodies, so the bodies' types are added to it here."""

from collections.abc import Callable, Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute, iter_route_contexts

from models.kinds import KINDS
from service.http.problems import ProblemDocument, documented

_JSON = "application/json"


class _Body(dict[str, Any]):
    """An `openapi_extra` that remembers the type of the body."""

    schema: Any


def json_body(schema: Any, examples: Mapping[str, Any]) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes a `JsonBody`. `examples` are documents by name, and must work."""
    content = {"examples": {name: {"summary": name, "value": value} for name, value in examples.items()}}
    too_large = documented((413, "The body is past the limit max_body_bytes."))[413]
    body = _Body(requestBody={"required": True, "content": {_JSON: content}}, responses={"413": too_large})
    body.schema = schema
    return body


def describe(app: FastAPI) -> dict[str, Any]:
    # FastAPI names and links the schemas of all routes in one pass. So each body joins that pass on a stand-in
    # route, whose schema is then moved to the real one.
    bodies = {
        f"/stand-in/{index}": route
        for index, route in enumerate(iter_route_contexts(app.routes))
        if isinstance(getattr(route, "openapi_extra", None), _Body)
    }
    stand_ins = [
        APIRoute(
            path,
            _taking(route.openapi_extra.schema),
            methods=["POST"],
            response_model=ProblemDocument,
            responses={422: {}},
        )
        for path, route in bodies.items()
    ]
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=[*app.routes, *stand_ins]
    )
    for path, route in bodies.items():
        content = document["paths"].pop(path)["post"]["requestBody"]["content"][_JSON]
        for method in route.methods or ():
            document["paths"][route.path_format][method.lower()]["requestBody"]["content"][_JSON] |= content
    _require_kind(document["components"]["schemas"])
    return document


def _taking(schema: Any) -> Callable[..., None]:
    def endpoint(body: Any) -> None: ...

    endpoint.__annotations__["body"] = schema
    return endpoint


def _require_kind(schemas: dict[str, Any]) -> None:
    """Each request type has its own kind as a default, but a request that names none is an estimate."""
    for name, kind in KINDS.items():
        if name != "estimate":
            schemas[kind.request.__name__]["required"].insert(0, "kind")
