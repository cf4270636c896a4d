"""Reads files into events, merged by date, and says how each file was understood."""

import datetime as dt
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.errors import CreditstreamError
from ...engine.events import EVENT_TYPES, Event, InvalidEvent, NotDecimal, parse_event
from ...engine.messages import Unreadable, json_events, reject
from ...engine.results import Rejected
from .cells import NO_VALUE, UNITS, check_unambiguous, read_date, read_number
from .columns import ROLES, assign_roles, normalise, recognise
from .table import Row, read_table
from .text import read_text

_DATES = ("date", "maturity", "issue")
_SCALED = ("value", "coupon")
_UNSCALED = ("amount", "holding")
_REJECTIONS_SHOWN = 5


@dataclass
class Reading:
    """``events`` in date order, ``rejected`` rows, and ``notes`` on how files were read."""

    events: list[Event] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Options(NamedTuple):
    type: str | None
    columns: Mapping[str, str]
    unit: str | None
    date_format: str | None
    headers_seen: set[str]


def read_events(
    *paths: str | PathLike[str],
    type: str | None = None,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
) -> Reading:
    """Read CSV, TSV, JSON or JSON Lines, gzipped or not.

    A bad row is rejected and the rest are read. A file that cannot be understood as a
    whole raises ``CreditstreamError``. Rows of one date keep their order.
    """
    options = _Options(type, columns or {}, unit, date_format, set())
    _check_choice("--type", [type], EVENT_TYPES)
    _check_choice("--unit", [unit], UNITS)
    _check_choice("--column", list(options.columns), sorted(ROLES))
    reading = Reading()
    for path in map(Path, paths):
        try:
            _read_file(path, read_text(path, encoding), options, reading)
        except CreditstreamError as error:
            raise CreditstreamError(f"{path}: {error}") from None
    for role, name in options.columns.items():
        if normalise(name) not in options.headers_seen:
            raise CreditstreamError(f"--column {role}: no file has a column named {name!r}")
    reading.events.sort(key=lambda event: event.date)
    return reading


def _check_choice(flag: str, given: list[Any], choices: Any) -> None:
    for value in given:
        if value is not None and value not in choices:
            raise CreditstreamError(f"{flag}: {value!r} is not one of {', '.join(choices)}")


def _read_file(path: Path, text: str, options: _Options, reading: Reading) -> None:
    remarks: list[str] = []
    if not text.strip():
        raise CreditstreamError("is empty")
    if text.lstrip().startswith(("{", "[")):
        items = list(_json_events(text, options))
    else:
        items = list(_table_events(text, options, remarks))
    events = [item for item in items if not isinstance(item, Unreadable)]
    bad = [item for item in items if isinstance(item, Unreadable)]
    if not events:
        raise CreditstreamError(f"no row can be read; {bad[0].reason}" if bad else "has no events")

    counts = Counter(event.type for event in events)
    found = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
    if bad:
        remarks.append(f"{len(bad):,} rejected")
    reading.notes.append("; ".join([f"{path}: {found} events", *remarks]))
    reading.notes += [f"{path}: rejected {item.reason}" for item in bad[:_REJECTIONS_SHOWN]]
    as_of = max(event.date for event in events)
    reading.rejected += [reject(item.text, f"{path.name} {item.reason}", as_of) for item in bad]
    reading.events += events


def _json_events(text: str, options: _Options) -> Iterator[Event | Unreadable]:
    if options.unit and UNITS[options.unit]:
        raise CreditstreamError("JSON events are in decimals, so --unit cannot apply to them")

    def parse(item: Any) -> Event:
        return parse_event({"type": options.type} | item if isinstance(item, dict) else item)

    for number, item in enumerate(json_events(text, parse), start=1):
        if isinstance(item, Unreadable):
            item = Unreadable(item.text, f"item {number}: {item.reason}")
        yield item


def _table_events(text: str, options: _Options, remarks: list[str]) -> Iterator[Event | Unreadable]:
    delimiter, header, rows = read_table(text, options.columns)
    options.headers_seen.update(map(normalise, header.cells))
    roles = assign_roles(header.cells, options.columns)
    # A column named type may hold anything, such as a rating's or a bond's class.
    mixed = not options.type and "type" in roles
    mixed = mixed and any(_cell(row, roles["type"]) in EVENT_TYPES for row in rows)
    kind = None if mixed else recognise(roles, header.cells, options.type)
    if kind:
        known = EVENT_TYPES[kind].model_fields.keys() - {"type"}
        roles = {role: index for role, index in roles.items() if role in known}

    blank = 0
    for row in rows:
        cells = {role: _cell(row, index) for role, index in roles.items()}
        try:
            _check_width(row, header)
            if kind and cells.get("value", "0").upper() in NO_VALUE:
                blank += 1
                continue
            for role in _UNSCALED if delimiter == ";" else ():
                check_unambiguous(role, cells.get(role, ""))
            yield parse_event({"type": kind} | _fields(cells, options))
        except InvalidEvent as error:
            if isinstance(error, NotDecimal) and not options.unit:
                # The file's small values would pass, a hundred times too large.
                raise CreditstreamError(
                    f"line {row.line}: {error}. Give --unit percent, bp or decimal"
                ) from None
            payload = json.dumps(row.cells, ensure_ascii=False)
            yield Unreadable(payload, f"line {row.line}: {error}")

    if any(role in roles for role in _SCALED):
        remarks.append(f"unit {options.unit or 'decimal'}")
    renamed = {role: header.cells[roles[role]] for role in options.columns if role in roles}
    remarks += [f"{role} from {name}" for role, name in renamed.items()]
    if unused := [n for i, n in enumerate(header.cells) if n and i not in roles.values()]:
        remarks.append(f"columns not used: {', '.join(unused)}")
    if header.line > 1:
        remarks.append(f"header on line {header.line}")
    if blank:
        remarks.append(f"{blank:,} rows with no value skipped")


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _check_width(row: Row, header: Row) -> None:
    # An unquoted comma shifts every later cell into the wrong column.
    if any(row.cells[len(header.cells) :]):
        raise InvalidEvent(f"{len(row.cells)} cells under {len(header.cells)} columns")


def _fields(cells: Mapping[str, str], options: _Options) -> dict[str, str | float | dt.date]:
    fields: dict[str, str | float | dt.date] = {}
    for role, text in cells.items():
        if not text:
            continue
        if role in _DATES:
            fields[role] = read_date(role, text, options.date_format)
        elif role in _SCALED or role in _UNSCALED:
            fields[role] = read_number(role, text, options.unit if role in _SCALED else None)
        else:
            fields[role] = text
    return fields
