"""Builds the HTTP application from the routes, and turns errors into responses."""

from typing import Any

from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from ...engine.errors import CreditstreamError, Unavailable
from ...engine.results import KINDS
from ..descriptions import VERSION
from . import (
    answers,
    history_routes,
    markets,
    matches,
    notes,
    operations,
    question_routes,
    results,
    schema_routes,
    static_files,
    stream,
    write_routes,
)
from .access import AccessControl
from .address import is_loopback
from .context import BookContext, RequestedBook
from .posting import PostGuard
from .responses import Problem

_BOOK = "/api/books/{book}"
_REFERENCE = "#/components/schemas/{model}"
_TOKEN = {"type": "http", "scheme": "bearer", "description": "Needed if `http_token` is set."}
_WRITE_TOKEN = _TOKEN | {"description": "`http_write_token`. Needed to write if any token is set."}


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        document["components"]["securitySchemes"] = {"token": _TOKEN, "write_token": _WRITE_TOKEN}
        scenario = answers.scenario_model().model_json_schema(ref_template=_REFERENCE)
        schemas = document["components"]["schemas"]
        schemas |= scenario.pop("$defs", {}) | {question_routes.SCENARIO: scenario}
        return document | {"security": [{}, {"token": []}]}


def create_app(context: BookContext) -> ASGIApp:
    app = _Api(
        title="creditstream",
        summary="The results of a book, their history, and the state of its service.",
        version=VERSION,
        # FastAPI's own pages load their scripts from a CDN.
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        dependencies=[Depends(question_routes.check_as_of)],
        responses={"4XX": {"model": Problem}},
        exception_handlers={
            CreditstreamError: _refuse,
            RequestValidationError: _explain,
            ClientDisconnect: _refuse,
        },
    )
    app.state.context = context
    for module in (operations, schema_routes):
        app.include_router(module.router)
    of_a_book = (
        stream,
        write_routes,
        question_routes,
        history_routes,
        markets,
        matches,
        notes,
        results,
    )
    for module in of_a_book:
        app.include_router(module.router, prefix=_BOOK, responses={503: {"model": Problem}})

    @app.get(_BOOK + "/{kind}", include_in_schema=False)
    @app.get(_BOOK + "/{kind}/{key:path}", include_in_schema=False)
    async def unknown(context: RequestedBook, kind: str) -> None:
        raise HTTPException(404, f"ask for KIND or KIND/KEY, with one of {', '.join(KINDS)}")

    app.include_router(static_files.router)
    return AccessControl(PostGuard(_compressing(app), context.config), context)


def _compressing(app: ASGIApp) -> ASGIApp:
    """But for a post from this machine, where it would only slow a what-if."""
    compressed = GZipMiddleware(app, minimum_size=4096, compresslevel=1)

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        is_near = scope["method"] == "POST" and is_loopback((scope.get("client") or [""])[0])
        await (app if is_near else compressed)(scope, receive, send)

    return answer


async def _refuse(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, Unavailable):
        return JSONResponse({"detail": str(error)}, 503, {"Retry-After": "1"})
    return JSONResponse({"detail": str(error)}, 422)


async def _explain(_: Request, error: RequestValidationError) -> JSONResponse:
    reasons = [
        f"{one['loc'][1]:.60}: "
        + ("unknown parameter" if one["type"] == "extra_forbidden" else one["msg"])
        for one in error.errors()[:5]
    ]
    return JSONResponse({"detail": "; ".join(reasons)}, 422)
