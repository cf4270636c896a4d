"""Tables turned to put their dates, or their tenors, down the rows."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from .contents import is_text
from .dates import is_date
from .numbers import has_no_value
from .ratings import holds_ratings
from .rows import Row, Source
from .table import SAMPLED, Table


def turn_dates_across(source: Source, top: list[Row]) -> Table | None:
    """A table with a row for each name and a column for each date."""
    if source.delimiter == " ":
        return None
    found = next(((row, dates) for row in top[:30] if (dates := _dates_in(row))), None)
    if not found:
        return None
    header, dates = found
    rows = [row for row in source.rows(True) if row.line > header.line and len(row.filled) > 1]
    if not rows:
        return None
    title, labels = [row for row in top if row.line < header.line], range(min(dates))
    symbols = [text for row in rows[:20] for i in dates if not has_no_value(text := row.at(i))]
    if sum(bool(rows[0].at(index)) for index in labels) > 1 and holds_ratings(symbols):
        return melt(Table(source, title, header, rows[:SAMPLED]), dates, "Date", "Rating")
    turned = [Row(1, ["date", *_names(rows, labels)])]
    turned += [Row(i + 1, [date, *(row.at(i) for row in rows)]) for i, date in dates.items()]
    # The title's cells no longer stand above the columns.
    title = [Row(row.line, [" ".join(row.filled)]) for row in title]
    return Table(
        Source(lambda _: iter(turned), source.delimiter), title, turned[0], turned[1:SAMPLED]
    )


def _dates_in(header: Row) -> dict[int, str]:
    """The headings that are dates, if they follow all the labels."""
    cells = {i: re.sub(r" \[YR\d{4}\]$", "", cell) for i, cell in enumerate(header.cells) if cell}
    dates = {i: cell for i, cell in cells.items() if is_date(cell, bare=len(cell) == 4)}
    if len(dates) < 2 or min(dates) == 0 or any(i > min(dates) for i in cells.keys() - dates):
        return {}
    # Two dates after a label may be a title's "from" and "to".
    return dates if len(dates) > 2 or not header.filled[0].endswith(":") else {}


def _names(rows: list[Row], labels: range) -> list[str]:
    """The first label that tells the rows apart, or as many together as do."""
    columns = [[row.at(index) for row in rows] for index in labels]
    columns = [cells for cells in columns if len(set(cells)) > 1] or [*filter(any, columns)][:1]
    chosen: list[list[str]] = []
    count = 0
    for cells in columns:
        if (distinct := len(set(zip(*chosen, cells, strict=True)))) > count:
            chosen, count = [*chosen, cells], distinct
    return [" ".join(filter(None, parts)) for parts in zip(*chosen, strict=True)]


def align_dates(table: Table) -> Table:
    """One column of dates, where each series or block of them has its own, as Bloomberg's do."""
    dated = table.dated_columns()
    names = {re.sub(r"^unnamed|\d+$", "", table.keys[index]) for index in dated} - {""}
    spans = itertools.pairwise([*dated, len(table.keys)])
    blocks = {date: [i for i in range(date + 1, end) if table.sampled(i)] for date, end in spans}
    columns = [index for block in blocks.values() for index in block]
    if len(dated) < 2 or dated[0] or len(names) > 1 or not all(blocks.values()):
        return table
    if any(is_text(table.sampled(index)) for index in columns):
        return table
    days: dict[tuple[str, int], Row] = {}
    seen = Counter[tuple[int, str]]()
    for row in table.rows():
        for date, block in blocks.items():
            if any(map(row.at, block)):
                day = row.at(date)
                seen[date, day] += 1
                blank = Row(row.line, [day, *[""] * (len(table.keys) - 1)])
                cells = days.setdefault((day, seen[date, day]), blank).cells
                for index in block:
                    cells[index] = row.at(index)
    rows = list(days.values())
    source = Source(lambda _: iter(rows), table.source.delimiter)
    return replace(table.without(dated[1:]), source=source, sample=rows[:SAMPLED])


def melt(table: Table, columns: Mapping[int, str], label: str, value: str) -> Table:
    """A row for each filled cell of ``columns``, with two last columns: their label, and it."""
    width = len(table.header.cells)

    def rows(_: bool) -> Iterator[Row]:
        for row in table.rows():
            if any(row.cells[width:]):
                yield Row(row.line, [*row.cells, "", "?"])  # Still too wide, and so rejected.
            elif not any(row.at(index) for index in columns) or row.cells == table.header.cells:
                continue
            else:
                shared = [row.at(index) for index in range(width)]
                for index, text in columns.items():
                    if not has_no_value(shared[index]):
                        yield Row(row.line, [*shared, text, shared[index]])

    header = Row(table.header.line, [*table.without(columns).header.cells, label, value])
    sample = list(itertools.islice(rows(False), SAMPLED))
    source = Source(rows, table.source.delimiter)
    return replace(table, source=source, header=header, sample=sample, reshaped=True)
