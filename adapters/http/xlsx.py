"""A listing as an Excel workbook, in which text is only ever text."""

import asyncio
import datetime as dt
import io
from collections.abc import AsyncIterator, Sequence
from typing import Any

from ...engine.errors import CreditstreamError

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MOST_ROWS = 100_000  # a workbook is built in memory

_PERCENT = ("downgrade", "fallen_angel", "yield", "yield_to_worst", "coupon", "spread", "oas")
_PERCENT += ("survival", "implied_survival")
_MONEY = ("exposure", "holding", "market_value", "amount")
_DATES = ("as_of", "maturity", "settlement", "curve_as_of", "premia", "quoted_on", "acknowledged")
_WIDE = ("key", "issuer", "subject", "ratings", "message", "reasons", "note", "reason", "payload")


def check_size(rows: int) -> None:
    if rows > MOST_ROWS:
        raise CreditstreamError(
            f"format: {rows:,} rows match, and a workbook may have {MOST_ROWS:,}; ask for csv"
        )


async def workbook(
    title: str, columns: Sequence[str], chunks: AsyncIterator[list[list[object]]]
) -> bytes:
    rows = [row async for chunk in chunks for row in chunk]
    return await asyncio.to_thread(_written, title, columns, rows)


def _written(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> bytes:
    from xlsxwriter import Workbook  # Few requests need it, and the service starts sooner.

    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet(title)
        sheet.write_row(0, 0, columns, book.add_format({"bold": True, "bottom": 1}))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(columns) - 1)
        for place, name in enumerate(columns):
            style = book.add_format({"num_format": _number_format(name)})
            sheet.set_column(place, place, 36 if name in _WIDE else max(13, len(name) + 3), style)
        for number, row in enumerate(rows, 1):
            for place, value in enumerate(row):
                _write(sheet, number, place, value, columns[place] in _DATES)
    return file.getvalue()


def _number_format(column: str) -> str:
    if column in _PERCENT or column.startswith("pd_"):
        return "0.000%"
    return "yyyy-mm-dd" if column in _DATES else "#,##0" if column in _MONEY else "General"


def _write(sheet: Any, row: int, column: int, value: object, is_date: bool) -> None:
    if not isinstance(value, str):
        sheet.write(row, column, value)
    elif is_date:
        sheet.write_datetime(row, column, dt.date.fromisoformat(value))
    elif value.startswith("<r>"):
        # XlsxWriter would take it for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, value[0], value[1], value[2:32_767])
    else:
        sheet.write_string(row, column, value)
