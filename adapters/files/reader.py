"""Reads files into events, merged by date, and says how each file was understood."""

import contextlib
import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from ...engine.errors import CreditstreamError
from ...engine.events import Bond, Event
from ...engine.messages import reject
from ...engine.results import Rejected
from .content import read_content
from .file_report import FileReport
from .joins import check_agreement, check_codes, check_issuers, join_ratings
from .legends import tenors_by_row, with_legend
from .names import normalise
from .omissions import check_omissions
from .opening import name_of, open_file
from .request import Request
from .schedules import join_schedules
from .table import Table

_REJECTIONS_SHOWN = 5


@dataclass
class Reading:
    """``events`` in date order, ``rejected`` rows, and ``notes`` on how files were read.

    ``doubts`` are those of the notes that tell of something assumed, left out or at odds.
    """

    events: list[Event] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@dataclass
class File:
    """An upload comes with its ``data``, and its ``path`` is only a name."""

    path: Path
    request: Request
    report: FileReport
    content: Table | str = ""
    data: bytes | None = None


def read_events(
    *paths: str | PathLike[str],
    type: str | None = None,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    expect: str | None = None,
    per_file: Mapping[Any, Mapping[str, Any]] | None = None,
) -> Reading:
    """Read CSV, TSV, FRED text, xlsx, xls, JSON or JSON Lines, gzipped or not.

    A bad row is rejected and the rest are read. A file that cannot be understood as a
    whole raises ``CreditstreamError``. ``expect`` is the type to prefer where a file could
    hold several; unlike ``type``, it does not override what the file shows. ``per_file`` gives,
    by path, the keywords that differ for one file.
    """
    shared = {"type": type, "unit": unit, "date_format": date_format, "encoding": encoding}
    own = {Path(path): dict(options) for path, options in (per_file or {}).items()}
    if strangers := own.keys() - map(Path, paths):
        raise CreditstreamError(f"per_file: {min(strangers)} is not one of the files")
    files = []
    for path in map(Path, paths):
        options: dict[str, Any] = shared | {"expect": expect} | own.get(path, {})
        options["columns"] = {**(columns or {}), **own.get(path, {}).get("columns", {})}
        files.append(File(path, Request(**options), FileReport(name_of(path), dt.date.today())))
    return read_files(files)


def read_files(files: list[File]) -> Reading:
    _read(files)
    _join(files)
    reading = Reading()
    for file in files:
        _report(file.path, file.report, reading)
    if len(files) > 1:
        reading.events.sort(key=lambda event: event.date)
    return reading


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except CreditstreamError as error:
        raise CreditstreamError(_printable(f"{path}: {error}")) from None


def _read(files: list[File]) -> None:
    seen: set[str] = set()
    for file in files:
        with _naming(file.path):
            file.content = open_file(file.path, file.request, file.report.remarks, file.data)
        if isinstance(file.content, Table):
            seen.update(map(normalise, file.content.header.cells))
    legends = [file for file in files if _serves_as_legend(file, files)]
    for file in files:
        if not any(file is legend for legend in legends):
            with _naming(file.path):
                read_content(file.content, file.request, file.report)
        file.content = ""
    for file in files:
        file.request.check_names(seen)


def _serves_as_legend(legend: File, files: list[File]) -> bool:
    """Give its tenors to the tables that use its codes."""
    if not (isinstance(legend.content, Table) and tenors_by_row(legend.content)):
        return False
    served = []
    for file in files:
        if isinstance(file.content, Table) and (
            joined := with_legend(file.content, legend.content)
        ):
            file.content = joined
            served.append(file.path.name)
    if served:
        legend.report.remarks.append(f"gives the tenors of {', '.join(served)}")
    return bool(served)


def _join(files: list[File]) -> None:
    reports = [file.report for file in files]
    for file in files:
        if file.report.schedules:
            with _naming(file.path):
                join_schedules(file.report, reports)
    bonds = [[event for event in report.events if type(event) is Bond] for report in reports]
    if any(bonds):
        join_ratings(reports)
        check_issuers(reports, bonds)
    if len(files) > 1:
        check_codes(reports)
        check_omissions(reports)
        check_agreement(reports, [file.path.name for file in files])


def _report(path: Path, report: FileReport, reading: Reading) -> None:
    events, bad = report.events, report.bad
    counts = Counter(event.type for event in events)
    remarks = [*report.remarks, *report.skips()]
    if events:
        found = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
        remarks[:0] = [f"{found} events", f"{events[0].date} to {events[-1].date}"]
    elif report.schedules:
        remarks.insert(0, f"the calls and puts of {len(report.schedules):,} bonds")
    rejections = [f"rejected {item.reason}" for item in bad[:_REJECTIONS_SHOWN]]
    if bad:
        remarks.append(f"{len(bad):,} rejected")
    if len(bad) > _REJECTIONS_SHOWN:
        rejections.append(f"rejected {len(bad) - _REJECTIONS_SHOWN:,} more")
    lines = ["; ".join(remarks), *report.warnings, *rejections, *report.doubts]
    notes = [_printable(f"{path}: {line}") for line in lines]
    reading.notes += notes
    reading.doubts += notes[1:]
    as_of = events[-1].date if events else report.today
    reading.rejected += [reject(item.text, f"{path.name} {item.reason}", as_of) for item in bad]
    reading.events += events


def _printable(text: str) -> str:
    """A file's own words are quoted in notes, and must not reach a terminal as commands."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)
