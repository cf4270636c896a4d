"""Tables with an event in each row."""

import re

from ...engine.errors import CreditstreamError, InvalidEvent, NotDecimal
from .bond_rows import BondRows
from .columns import Layout
from .file_report import FileReport, data_rows
from .lots import Lots
from .names import flag, listed, normalise
from .position_rows import PositionRows
from .rating_rows import RatingRows
from .request import Request
from .row_rules import RowRules
from .series_rows import SeriesRows
from .table import Table
from .units import ASSUMED
from .values import Values

_RULES: dict[str | None, type[RowRules]] = {
    "rating": RatingRows,
    "bond": BondRows,
    "position": PositionRows,
}


def read_long(table: Table, layout: Layout, request: Request, report: FileReport) -> set[int]:
    """Add the table's events to ``report``, and return the columns that were used."""
    values = Values(table, layout, request, report)
    rules = _RULES.get(layout.kind, SeriesRows)(values)
    values.texts.clear()
    for row in data_rows(table, layout.roles.get("date"), request, report):
        try:
            if reason := rules.reason_to_skip(row.cells):
                report.skipped[reason] += 1
            else:
                rules.take(values.fields(row.cells, row.line), row.cells, row.line)
        except InvalidEvent as error:
            if isinstance(error, NotDecimal) and ASSUMED in values.units.values():
                # Fail the file, or its small values would be read 100 times too large.
                raise CreditstreamError(
                    f"line {row.line}: {error}. Give --unit percent, bp or decimal"
                ) from None
            report.reject(row, error)
    lots = Lots(values)
    used = layout.used | rules.used | {*lots.columns.values()}
    if layout.roles.keys() & {"holding", "call_date", "face"}:
        lots.sum(used)
    names = table.header.cells
    report.remarks += [
        f"{role} from {names[index] or f'column {index + 1}'}"
        for role, index in layout.roles.items()
        if normalise(names[index]) != role
    ]
    values.describe()
    rules.finish()
    lots.make_positions()
    if unused := [names[index] for index in table.spare(used)]:
        report.remarks.append(f"columns not used: {listed(unused)}")
    sized = [name for name in unused if re.search("asset|debt|liab|amount", name, re.I)]
    if layout.kind == "default" and "amount" not in layout.roles and sized:
        report.remarks.append(f"for amounts, give a flag such as {flag('amount', sized[0])}")
    return used
