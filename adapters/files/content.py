"""One file's table or JSON, as events."""

from functools import partial
from typing import Any

from ...engine.errors import CreditstreamError
from ...engine.events import Event, parse_event
from ...engine.messages import Unreadable, json_events
from .curve_rows import melt_curves
from .curves import SPREADS, add_declarations
from .file_report import FileReport
from .grid import is_rating_grid, read_rating_grid
from .layouts import find_layout
from .limits import check_size
from .long import read_long
from .numbers import UNITS
from .order import Explain, reject_mistyped_dates, settle_conflicts
from .request import Request
from .schedules import read_schedule_table
from .table import Table
from .turned import align_dates
from .unused import explain_conflicts
from .wide import WideTable


def read_content(content: Table | str, request: Request, report: FileReport) -> None:
    explain = None
    if isinstance(content, str):
        _read_json(content, request, report)
    else:
        explain = _read_table(content, request, report)
    if report.schedules:
        return
    if not report.events:
        reasons = [item.reason for item in report.bad] + report.skips()
        raise CreditstreamError(f"no row can be read; {reasons[0]}" if reasons else "has no events")
    reject_mistyped_dates(report)
    settle_conflicts(report, explain)
    add_declarations(report)


def _read_table(table: Table, request: Request, report: FileReport) -> Explain | None:
    report.top_rows = [[*row.cells] for row in (table.header, *table.sample[:5])]
    if not table.sample:
        next(table.rows(), None)  # Raises, if it is a fault that hides the rows.
        return None
    if ignored := table.listed_positions(request.ignore):
        table = table.without(ignored)
    if read_schedule_table(table, request, report):
        return None
    table = align_dates(table)
    layout = find_layout(table, request)
    # A vendor's curves of spreads may have a rating beside them.
    is_aside = layout and layout.kind == "rating" and not (layout.native or request.expect)
    if (not layout or (is_aside and table.says(SPREADS))) and (
        melted := melt_curves(table, request)
    ):
        report.doubts += ["read as spreads; for its ratings, give --type rating"] * bool(layout)
        table, layout = melted
    if layout:
        report.roles = {role: table.header.at(index) for role, index in layout.roles.items()}
        used = read_long(table, layout, request, report)
    elif is_rating_grid(table, request):
        read_rating_grid(table, request, report)
        used = table.spare(())
    else:
        used = WideTable(table, request, report).read()
    if table.header.line > 1:
        report.remarks.append(f"header on line {table.header.line}")
    return partial(explain_conflicts, table, used, report)


def _read_json(text: str, request: Request, report: FileReport) -> None:
    if request.unit and UNITS[request.unit]:
        raise CreditstreamError("JSON events are in decimals, so --unit cannot apply to them")
    check_size("rows", text.count("{"))

    def parse(item: Any) -> Event:
        return parse_event({"type": request.type} | item if isinstance(item, dict) else item)

    report.place = "item"
    for number, item in enumerate(json_events(text, parse), start=1):
        if isinstance(item, Unreadable):
            report.bad.append(Unreadable(item.text, f"item {number}: {item.reason}"))
        else:
            report.add(item, number)
