"""The routes that add to a book: events and files."""

import asyncio
import contextlib
import datetime as dt
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import Field, ValidationError
from starlette.datastructures import UploadFile

from ...engine.errors import CreditstreamError, Unavailable
from ...engine.events import describe
from ...engine.messages import decode
from ...state.journal import RedisJournal
from ...state.session import has_caught_up
from ..posts import MOST_REFUSALS, Posted, PostedFiles, Refusal
from .context import BookContext, WritableBook
from .queries import Parameters
from .responses import Problem
from .uploads import Destination, Upload, take_files

WAIT_SECONDS = 30.0
_MOST_FILES = 32
_FEW_BYTES = 2**15  # quicker to decode than to hand to a thread
_FLAGS = {"type", "column", "unit", "date_format", "encoding"}
_BYTES = {"type": "string", "format": "binary"}
_EVENT = {"$ref": "/schemas/event.json"}

router = APIRouter(
    tags=["writing"], responses={code: {"model": Problem} for code in (403, 413, 429)}
)


class EventsQuery(Parameters):
    wait: bool = Field(
        False, description=f"Answer once the book has applied them, or after {WAIT_SECONDS:g} s."
    )


class FilesQuery(EventsQuery):
    """With several files, a flag's value that starts with `FILE:` is for that file alone."""

    name: str = Field("upload", description="The file's name, for a body that is not multipart.")
    preview: bool = Field(False, description="Only say how it would be read.")
    first: int = Field(5, ge=0, le=100, description="How many events of each type to show.")
    type: list[str] = Field([], description="The type of event in each row.")
    column: list[str] = Field([], description="`ROLE=NAME`, or `ROLE==TEXT` for a constant.")
    unit: list[str] = Field([], description="percent, decimal, bp or level.")
    date_format: list[str] = Field([], description="Such as `%d/%m/%Y`.")
    encoding: list[str] = Field([], description="Such as cp1252. Usually it is detected.")


def _takes(content: dict[str, Any]) -> dict[str, Any]:
    schemas = {media: {"schema": schema} for media, schema in content.items()}
    body = {"required": True, "content": schemas}
    return {"requestBody": body, "security": [{}, {"write_token": []}]}


@router.post(
    "/events",
    openapi_extra=_takes(
        {
            "application/json": {"anyOf": [_EVENT, {"type": "array", "items": _EVENT}]},
            "application/x-ndjson": {"type": "string"},
        }
    ),
)
async def post_events(
    context: WritableBook, request: Request, query: Annotated[EventsQuery, Query()]
) -> Posted:
    """Takes an event, an array of them or JSON Lines, and answers once they are journalled.

    A bad event does not stop the others. Sending them again is harmless.
    """
    message = await request.body()
    reading = message, dt.date.today(), context.horizon
    is_small = len(message) <= _FEW_BYTES
    batch = decode(*reading) if is_small else await asyncio.to_thread(decode, *reading)
    await RedisJournal(context.database).post(batch)
    return Posted(
        accepted=len(batch.events),
        rejected=[
            Refusal(item=item, reason=reason.encode(errors="backslashreplace").decode()[:1000])
            for item, reason in batch.refusals[:MOST_REFUSALS]
        ],
        rejected_count=len(batch.refusals),
        applied=query.wait and await _until_applied(context),
    )


@router.post(
    "/files",
    openapi_extra=_takes(
        {
            "application/octet-stream": _BYTES,
            "multipart/form-data": {
                "type": "object",
                "properties": {"file": {"type": "array", "items": _BYTES}},
            },
        }
    ),
)
async def post_files(
    context: WritableBook, request: Request, query: Annotated[FilesQuery, Query()]
) -> PostedFiles:
    """Reads a file as `creditstream send` does, and answers once its events are journalled.

    A form may hold several files, which are read together, and the parameters too. A file that
    cannot be understood is a 422, or in a preview the `question`.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        uploads, query = await _read_form(request, query)
    else:
        uploads = [Upload(query.name, await request.body())]
    config, flags = context.config, query.model_dump(include=_FLAGS)
    to = Destination(context.database.url, config.book, config.max_days_ahead)
    answer = await context.root.file_worker.call(
        take_files, uploads, flags, query.first, query.preview, to
    )
    answer.applied = query.wait and not query.preview and await _until_applied(context)
    return answer


async def _read_form(request: Request, query: FilesQuery) -> tuple[list[Upload], FilesQuery]:
    files: list[tuple[str | None, bytes]] = []
    given = query.model_dump()
    async with request.form(max_files=_MOST_FILES, max_fields=200) as form:
        for name, value in form.multi_items():
            if isinstance(value, UploadFile):
                files.append((value.filename, await value.read()))
            else:
                given[name] = [*given[name], value] if name in _FLAGS else value
    if not files:
        raise HTTPException(422, "the form holds no file")
    try:
        query = FilesQuery.model_validate(given)
    except ValidationError as error:
        raise CreditstreamError(describe(error)) from None
    if len(files) == 1 and query.name != FilesQuery.model_fields["name"].default:
        return [Upload(query.name, files[0][1])], query
    return [Upload(name or query.name, data) for name, data in files], query


async def _until_applied(context: BookContext) -> bool:
    # The events are safe by now, so an outage is no reason to fail.
    with contextlib.suppress(TimeoutError, Unavailable):
        async with asyncio.timeout(WAIT_SECONDS):
            end, pause = await RedisJournal(context.database).end(), 0.002
            while not await has_caught_up(context.database, end):
                await asyncio.sleep(pause := min(pause * 1.5, 0.1))
            return True
    return False
