"""Reads posted files and journals their events, in a worker. A file's name is never a path."""

import asyncio
import datetime as dt
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.core.batches import batched
from ...engine.errors import CreditstreamError, InvalidEvent
from ...engine.events import EVENT_TYPES, Event
from ...engine.messages import Batch, Horizon, reject
from ...state.connection import Database
from ...state.journal import RedisJournal
from ..cli.file_flags import FileFlags
from ..files import limits
from ..files.file_report import FileReport
from ..files.numbers import UNITS
from ..files.opening import name_of
from ..files.reader import File, Reading, read_files
from ..files.request import Request
from ..files.roles import ROLES
from ..posts import MOST_REFUSALS, FilePreview, Flag, PostedFiles, Refusal

#: Lower than for a file on disk, since a small upload can unpack into a great deal.
LIMITS = {"bytes": 2**28, "rows": 2_000_000, "values": 2_000_000, "cells in a workbook": 10_000_000}
_EVENTS_A_TRANSACTION = 20_000
_MOST_COLUMNS_SHOWN = 200
_OFFERED = re.compile(
    r"""--(column|type|unit|encoding|date-format) ((?:'[^']*'|"'"|[\w@%+=:./-])+)"""
)
_PLACEHOLDER = re.compile(r"\b(ROLE|NAME|TEXT)\b")


class Upload(NamedTuple):
    name: str
    data: bytes


class Destination(NamedTuple):
    url: str
    book: str
    max_days_ahead: int


def take_files(
    uploads: Sequence[Upload], flags: dict[str, Any], first: int, preview: bool, to: Destination
) -> PostedFiles:
    limits.LIMITS.update(LIMITS)
    files: list[File] = []
    reading, question = Reading(), None
    try:
        files = _files(uploads, FileFlags(**flags))
        reading = read_files(files)
    except CreditstreamError as error:
        if not preview:
            raise
        question = str(error)
    events = _within_horizon(reading, to.max_days_ahead)
    if not preview:
        asyncio.run(_journal(events, to))
    counts, shown = Counter[str](), []
    for event in events:
        counts[event.type] += 1
        if counts[event.type] <= first:
            shown.append(event.model_dump(mode="json", by_alias=True, exclude_none=True))
    return PostedFiles(
        accepted=0 if preview else len(events),
        rejected=[
            Refusal(reason=one.reason, payload=one.payload[:1000])
            for one in reading.rejected[:MOST_REFUSALS]
        ],
        rejected_count=len(reading.rejected),
        preview=preview,
        files=[*map(_preview, files)],
        counts=counts,
        events=shown,
        notes=reading.notes,
        doubts=reading.doubts,
        question=question,
        answers=_offered(question or ""),
        choices={"type": [*EVENT_TYPES], "unit": [*UNITS], "role": sorted(ROLES)},
    )


def _files(uploads: Sequence[Upload], flags: FileFlags) -> list[File]:
    paths, files = [_label(upload.name) for upload in uploads], []
    for path, upload in zip(paths, uploads, strict=True):
        options = flags.options(path, paths)
        # The book may rate these issuers already, and a bond's rating must not displace theirs.
        options["columns"] = {"ratings": "bond"} | options["columns"]
        report = FileReport(name_of(path), dt.date.today())
        files.append(File(path, Request(**options), report, data=upload.data))
    return files


def _label(name: str) -> Path:
    """The name's last part, which may stand in for a series or a date that the file lacks."""
    last = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1]))[-200:]
    return Path(last if last.strip(". ") else "upload")


def _within_horizon(reading: Reading, max_days_ahead: int) -> list[Event]:
    horizon, today, events = Horizon(max_days_ahead), dt.date.today(), []
    for event in reading.events:
        try:
            events.append(horizon.check(event, today))
        except InvalidEvent as error:
            reading.rejected.append(reject(event.to_json(), str(error), today))
    return events


async def _journal(events: list[Event], to: Destination) -> None:
    async with Database(to.url, to.book) as database:
        for some in batched(events, _EVENTS_A_TRANSACTION):
            await RedisJournal(database).post(Batch([*some]))


def _preview(file: File) -> FilePreview:
    top = [[cell[:200] for cell in row[:_MOST_COLUMNS_SHOWN]] for row in file.report.top_rows]
    return FilePreview(
        name=file.path.name, columns=top[0] if top else [], rows=top[1:], roles=file.report.roles
    )


def _offered(question: str) -> list[Flag]:
    """The flags that the reader's advice spells out in full."""
    found = dict.fromkeys(_OFFERED.findall(question))
    return [
        Flag(name=name.replace("-", "_"), value=shlex.split(text)[0])
        for name, text in found
        if not _PLACEHOLDER.search(text) and (name != "column" or "=" in text)
    ]
