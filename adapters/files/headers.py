"""Finds the header of a table among titles and notes."""

import itertools
import re
import statistics
from collections.abc import Iterable, Sequence

from ...engine.errors import CreditstreamError
from .contents import holds, is_security
from .dates import is_date
from .limits import TooLarge
from .names import DATE_NAMES, KNOWN_NAMES, UNIT_LABEL, key
from .numbers import is_number
from .ratings import surely_ratings
from .request import Request
from .rows import Row, Source
from .snapshots import titled_date
from .stacked import merge_header_rows
from .table import SAMPLED, Table
from .tenors import tenor_of
from .turned import turn_dates_across


def find_table(sources: Sequence[Source], request: Request) -> Table:
    """The table in a text, under whichever delimiter shows one."""
    tops = [(source, _top(source)) for source in sources]
    for find in (_named_header, _header_above_dates, _header_of_dates):
        for source, top in tops:
            if table := find(source, top, request):
                return merge_header_rows(table)
    if any(_is_matrix(top) for _, top in tops):
        raise CreditstreamError(
            "is a transition matrix, not a file of events; to start the ratings model from it, "
            "name it in the setting ratings.prior"
        )
    for source, top in tops:
        for index, row in enumerate(top):
            if source.delimiter != " " and _names_columns(row, request):
                return _table(source, top, index)
    for source, top in tops:
        if table := _header_of_words(source, top, request):
            return table
    first = next((", ".join(top[0].filled) for _, top in tops if top), "")
    if first.startswith("<"):
        raise CreditstreamError("is HTML or XML; open it in a spreadsheet and save it as xlsx")
    if any(top and any(map(is_date, top[0].cells)) for _, top in tops):
        raise CreditstreamError(f"has no header (it starts {first[:100]!r}); name its columns")
    raise CreditstreamError(
        f"has no column named {request.columns.get('date', 'date')!r} (it starts {first[:100]!r}); "
        "give --column date=NAME, or the date of every row, such as --column date=2024-01-31"
    )


def _top(source: Source) -> list[Row]:
    top: list[Row] = []
    try:
        top.extend(itertools.islice(source.rows(False), SAMPLED))
    except CreditstreamError as error:
        # Under the wrong delimiter, a long line is one long cell, and a text is many columns.
        excused = source.delimiter == " " or (source.delimiter and "in a cell" in str(error))
        if isinstance(error, TooLarge) and not excused:
            raise
    return top


def _table(source: Source, top: list[Row], index: int) -> Table:
    return Table(source, top[:index], top[index], top[index + 1 :])


def _names_columns(row: Row, request: Request) -> bool:
    keys = {key(cell) for cell in row.filled}
    given = {key(name) for name in request.columns.values()}
    dates = DATE_NAMES | {key(request.columns.get("date", "date"))}
    return bool(keys & dates) or len(keys & (KNOWN_NAMES | given)) > 1


def _named_header(source: Source, top: list[Row], request: Request) -> Table | None:
    for index, row in enumerate(top):
        below = top[index + 1 : index + 6]
        if not (below and _names_columns(row, request)) or any(map(is_date, row.filled[:2])):
            continue
        widths = sorted(len(other.filled) for other in below)
        if source.delimiter == " ":
            # Any sentence splits at spaces, so the next line must confirm the split.
            fits = len(row.cells) == len(below[0].cells) > 1 and any(map(is_date, below[0].cells))
        else:
            # A line such as "Period,Daily" in a title has the real header under it.
            overshadowed = any(_is_better_header(other, row, request) for other in below)
            fits = 2 * len(row.cells) > widths[len(widths) // 2] and not overshadowed
        if fits and _has_dates(row, below, request):
            return _table(source, top, index)
    return None


def _is_better_header(other: Row, row: Row, request: Request) -> bool:
    if not _names_columns(other, request) or any(map(is_date, other.filled)):
        return False
    return _merit(other) > _merit(row)


def _merit(header: Row) -> tuple[int, int, bool]:
    keys = [key(cell) for cell in header.filled]
    return len(keys), len(KNOWN_NAMES.intersection(keys)), "date" in keys


def _has_dates(header: Row, rows: Iterable[Row], request: Request) -> bool:
    names = DATE_NAMES | {key(request.columns.get("date", "date"))}
    return any(
        is_date(cell, bare=key(name) in names)
        for row in rows
        for name, cell in zip(header.cells, row.cells, strict=False)
    )


def _header_above_dates(source: Source, top: list[Row], _: Request) -> Table | None:
    for index, (header, first, second) in enumerate(zip(top, top[1:], top[2:], strict=False)):
        pairs = zip(first.cells, second.cells, strict=False)
        if len(first.cells) > 1 and any(is_date(a) and is_date(b) for a, b in pairs):
            if source.delimiter != " " and (table := _under_metadata(source, top, index)):
                return table
            fits = len(header.cells) >= len(first.filled) and not any(map(is_date, header.cells))
            if source.delimiter == " ":
                fits = fits and len(header.cells) == len(first.cells)
            return _table(source, top, index) if fits else None
    return None


def _under_metadata(source: Source, top: list[Row], index: int) -> Table | None:
    """Central banks put codes first, then a labelled row each for unit, source and last update."""
    if not any(re.fullmatch(UNIT_LABEL, row.at(0), re.I) for row in top[1 : index + 1]):
        return None
    width = len(top[index].filled) - 1
    header = next((row for row in top[:index] if not row.at(0) and len(row.filled) >= width), None)
    if not header:
        return None
    title = [row for row in top[: index + 1] if row is not header]
    return Table(source, title, header, top[index + 1 :], last_heading=top[index].line)


def _header_of_dates(source: Source, top: list[Row], _: Request) -> Table | None:
    return turn_dates_across(source, top)


def _header_of_words(source: Source, top: list[Row], request: Request) -> Table | None:
    """The header of a snapshot, which has no dates to show where its rows begin."""
    if source.delimiter == " " or not top:
        return None
    width = statistics.median(len(row.filled) for row in top)
    for index, row in enumerate(top[:-1]):
        if len(row.filled) >= max(width, 2):
            if any(is_number(cell) or is_date(cell) for cell in row.filled):
                return None
            table = _table(source, top, index)
            columns = (table.sampled(i) for i in range(len(row.cells)))
            known = any(surely_ratings(texts) or holds(texts, tenor_of) for texts in columns)
            known = known or any(holds(table.sampled(i), is_security) for i in table.spare(()))
            return table if known or "date" in request.constants or titled_date(table) else None
    return None


def _is_matrix(top: list[Row]) -> bool:
    """Most rows are probabilities that add up to one, or to a hundred."""
    matching = 0
    for row in top:
        texts = (cell.rstrip("% ").replace(",", ".") for cell in row.filled if is_number(cell))
        values = [float(text) for text in texts if re.fullmatch(r"[0-9]*\.?[0-9]+", text)]
        total = sum(values)
        matching += len(values) > 2 and (0.8 < total < 1.02 or 80 < total < 102)
    return matching > 2 and 2 * matching > len(top)
