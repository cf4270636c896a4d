"""Headers of several rows, as pandas and Bloomberg write them."""

import itertools
from dataclasses import replace

from .bars import is_volume, price_field
from .contents import is_text
from .dates import is_date
from .names import SUBJECT_NAMES, VALUE_NAMES, key
from .numbers import has_no_value, is_number
from .rows import Row
from .table import Table


def merge_header_rows(table: Table) -> Table:
    """The table with one name for each series, if its header alone gives none."""
    under = list(itertools.takewhile(_is_words, table.sample[:3]))
    data = table.sample[len(under) :]
    if table.source.delimiter == " " or not data or not is_date(data[0].at(0), bare=True):
        return table
    width = len(data[0].cells)
    filled = [i for i in range(1, width) if any(row.at(i) for row in data)]
    columns = [
        i for i in filled if not is_text([c for r in data if not has_no_value(c := r.at(i))])
    ]
    if len(columns) < 0.8 * len(filled):
        return table
    block = [*table.title[-2:], table.header, *under]
    levels = [_spread(row, columns) for row in block if _is_level(row, columns, table.header)]
    names, traded = _bars(levels) or (_joined(levels, table.header, columns), False)
    if not names:
        return table
    cells = ["Date", *(names.get(i, "") for i in range(1, width))]
    last = max(table.last_heading, block[-1].line)
    header = Row(table.header.line, cells)
    return replace(table, header=header, sample=data, last_heading=last, traded=traded)


def _is_words(row: Row) -> bool:
    return not any(is_number(cell) or is_date(cell) for cell in row.filled)


def _is_level(row: Row, columns: list[int], header: Row) -> bool:
    cells = [row.at(index) for index in columns]
    if not (cells and cells[0]) or not _is_words(row) or any(map(_is_unit, cells)):
        return False
    label = key(row.at(0)).removesuffix("s")
    return row is header or all(cells) or not label or label in SUBJECT_NAMES


def _is_unit(text: str) -> bool:
    return text.strip("()[]").lower() in ("%", "percent", "bp", "bps")


def _spread(row: Row, columns: list[int]) -> dict[int, str]:
    """A merged cell is written once, at its left."""
    cells, last = {}, ""
    for index in columns:
        cells[index] = last = row.at(index) or last
    return cells


def _bars(levels: list[dict[int, str]]) -> tuple[dict[int, str], bool] | None:
    for fields, names in itertools.permutations(levels[::-1], 2):
        if fields != names and (price := price_field(list(fields.values()))):
            chosen = {index: names[index] for index in fields if fields[index] == price}
            return chosen, any(map(is_volume, fields.values()))
    return None


def _joined(levels: list[dict[int, str]], header: Row, columns: list[int]) -> dict[int, str]:
    own = [header.at(index) for index in columns]
    filled = [name for name in own if name]
    distinct = len(set(filled)) == len(filled) and (len(filled) == len(own) or len(levels) < 2)
    if filled and (distinct or ({key(name) for name in own} <= VALUE_NAMES and len(set(own)) == 1)):
        telling = [level for level in levels if len(set(level.values())) > 1]
        if distinct or len(telling) != 1:
            return {}
    levels = [level for level in levels if len(set(level.values())) > 1] or levels[-1:]
    names = {index: " ".join(level[index] for level in levels) for index in columns}
    return names if levels and len(set(names.values())) == len(names) else {}
