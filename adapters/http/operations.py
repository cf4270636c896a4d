"""The routes for whoever runs the service: probes, status and metrics."""

import asyncio
import time
from collections.abc import Awaitable
from typing import Any, TypeVar

from fastapi import APIRouter
from starlette.responses import PlainTextResponse, Response

from ...engine.errors import CreditstreamError, Unavailable
from ...state.books import stored_books
from ...state.partitions import UNROUTED
from ...state.status import read_status
from ..descriptions import VERSION
from .context import BookContext, RequestedBook, RootContext
from .metrics import CONTENT_TYPE, exposition
from .posting import writing_under
from .responses import Books, FeedStatus, Probe, Problem, Status

_PATIENCE_SECONDS = 3.0
_Answer = TypeVar("_Answer")

router = APIRouter(tags=["operations"])


@router.get("/healthz", openapi_extra={"security": []})
async def healthz() -> Probe:
    """The process is running. It needs no token."""
    return Probe(status="ok")


@router.get("/readyz", responses={503: {"model": Problem}}, openapi_extra={"security": []})
async def readyz(context: RootContext) -> Probe:
    """The book is loaded, the broker is connected and Redis takes writes. It needs no token."""
    if trouble := context.health.trouble:
        raise Unavailable(trouble)
    try:
        await _promptly(context.database.is_served())
    except CreditstreamError:
        # Not the error itself, which names the server to anyone.
        raise Unavailable("Redis cannot be reached") from None
    if context.database.writes.trouble:
        raise Unavailable("Redis is not taking writes, so no event gets through")
    return Probe(status="ready")


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(context: RootContext) -> Response:
    """Prometheus metrics. They are served even while Redis is unreachable."""

    async def of_book(name: str) -> Status | None:
        book = await context.of(name)
        return book and await _status(book)

    # A worker with no book still says whether Redis is up.
    names = context.health.books() or [context.config.book]
    asked = (_promptly(of_book(name)) for name in names)
    answers = await asyncio.gather(*asked, return_exceptions=True)
    for answer in answers:
        if isinstance(answer, BaseException) and not isinstance(answer, CreditstreamError):
            raise answer
    found = {
        name: answer if isinstance(answer, Status) else None
        for name, answer in zip(names, answers, strict=True)
        if answer
    }
    return Response(exposition(context, found), media_type=CONTENT_TYPE)


@router.get("/api/books")
async def books(context: RootContext) -> Books:
    """Every book in the Redis, this service's own first."""
    own, stored = context.config.book, await asyncio.to_thread(stored_books, context.database)
    return Books(books=sorted(stored, key=lambda name: (name != own, name == UNROUTED)) or [own])


@router.get("/api/books/{book}", include_in_schema=False)
@router.get("/api/books/{book}/status", responses={503: {"model": Problem}})
async def status(context: RequestedBook) -> Status:
    """The engine's lag, queues, feeds and counts."""
    if outages := context.health.outages.copy():
        raise Unavailable("; ".join(outages.values()))
    return await _promptly(_status(context))


async def _status(context: BookContext) -> Status:
    stored, now, trouble = await read_status(context.database), time.time(), context.health.trouble
    if context.config.book not in context.health.books():
        trouble = None if await context.database.is_served() else "no service is running this book"
    if refusal := context.database.writes.trouble:
        trouble = f"Redis is not taking writes: {refusal}"
    feeds = [
        FeedStatus(**feed._asdict(), age_seconds=max(now - feed.arrived, 0.0))
        for feed in stored.feeds
    ]
    figures: dict[str, Any] = stored._asdict() | {"feeds": feeds}
    return Status(
        **figures,
        book=context.config.book,
        version=VERSION,
        ready=trouble is None,
        trouble=trouble,
        time=now,
        uptime_seconds=time.monotonic() - context.health.started,
        received=sum(feed.events for feed in feeds),
        rejected=stored.published["rejected"],
        position=(await context.out.end()).decode(),
        writing=writing_under(context.config) if context.is_ours else "off",
    )


async def _promptly(work: Awaitable[_Answer]) -> _Answer:
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            return await work
    except TimeoutError:
        raise Unavailable(f"Redis did not answer in {_PATIENCE_SECONDS:g} s") from None
