"""The outcome of reading one file: its events, rejected rows and notes."""

import datetime as dt
import json
import re
from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...engine.events import Event, Exercise, Rating
from ...engine.messages import Unreadable
from .dates import is_date
from .request import Request
from .rows import Row
from .table import Table


@dataclass
class FileReport:
    """``name`` stands in for a series or group that the file does not name.

    ``remarks`` are routine. ``warnings`` are of what was left out, ``doubts`` of what was assumed.
    ``curves`` hold the terms of curves, for events that are dated once all rows are read.
    ``schedules`` (by bond and side) with their bonds' ``aliases``, ``sectors`` and ``implied``
    ratings await the other files. ``top_rows`` are a table's header and first rows, and ``roles``
    names the column of each role, where each row is an event.
    """

    name: str
    today: dt.date
    place: str = "line"
    events: list[Event] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("L"))
    bad: list[Unreadable] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    curves: list[dict[str, Any]] = field(default_factory=list)
    schedules: dict[str, dict[str, list[Exercise]]] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    sectors: dict[str, str] = field(default_factory=dict)
    implied: list[Rating] = field(default_factory=list)
    top_rows: list[list[str]] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    _field_sets: dict[frozenset[str], set[str]] = field(default_factory=dict)

    def add(self, event: Event, line: int) -> None:
        # An event's own set of field names is half its memory. Being frozen, events can share one.
        names = event.__pydantic_fields_set__
        shared = self._field_sets.setdefault(frozenset(names), names)
        object.__setattr__(event, "__pydantic_fields_set__", shared)
        self.events.append(event)
        self.lines.append(line)

    def keep(self, wanted: Callable[[Event], bool]) -> None:
        kept = [pair for pair in zip(self.events, self.lines, strict=True) if wanted(pair[0])]
        self.events = [event for event, _ in kept]
        self.lines = array("L", (line for _, line in kept))

    def skips(self) -> list[str]:
        return [f"{count:,} {what} skipped" for what, count in self.skipped.items()]

    def reject(self, row: Row, reason: object) -> None:
        payload = json.dumps(row.cells, ensure_ascii=False)
        self.bad.append(Unreadable(payload, f"line {row.line}: {reason}"))


def data_rows(
    table: Table, date: int | None, request: Request, report: FileReport | None = None
) -> Iterator[Row]:
    """The data rows, each as wide as the header. Other rows are recorded in ``report``."""
    report = report or FileReport("", dt.date.min)
    header, width = table.header.cells, len(table.header.cells)
    only = [(i, text.casefold()) for name, text in request.only for i in table.positions(name)[:1]]
    remarks: list[Row] = []
    started = False
    for row in table.rows():
        cells = row.cells
        text = row.at(date) if date is not None else ""
        if not (text[:1].isdigit() and len(cells) > 1) and not _is_dated(text, request.date_format):
            if cells == header:
                report.skipped["repeated headers"] += 1
                continue
            if table.is_remark(row):
                remarks.append(row)
                continue
        if remarks:
            _dispose_of(remarks, report, among_data=started)
        started = True
        if len(cells) != width:
            # An unquoted comma shifts every later cell into the wrong column.
            if any(cells[width:]):
                report.reject(row, f"{len(cells)} cells under {width} columns")
                continue
            cells += [""] * (width - len(cells))
        if only and any(cells[index].casefold() != wanted for index, wanted in only):
            report.skipped["rows left out by --column only"] += 1
        else:
            yield row
    _dispose_of(remarks, report, among_data=False)


def rows_on(table: Table, lines: Collection[int]) -> dict[int, Row]:
    return {row.line: row for row in table.rows() if row.line in lines}


def _dispose_of(remarks: list[Row], report: FileReport, among_data: bool) -> None:
    """Record rows that are not data. Text amid the data is rejected, as it may be a damaged row."""
    for row in remarks:
        if among_data and not row.cells[0].startswith("#"):
            report.reject(row, "is not a row of data")
        else:
            report.skipped["rows of notes, codes or totals"] += 1
    remarks.clear()


def _is_dated(text: str, date_format: str | None) -> bool:
    try:
        return is_date(text) or bool(date_format and dt.datetime.strptime(text, date_format))
    except (ValueError, re.error):
        return False
