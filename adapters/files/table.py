"""The header and rows of delimited text."""

import csv
import io
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...engine.errors import CreditstreamError
from .columns import normalise

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 30


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(text: str, overrides: Mapping[str, str]) -> tuple[str, Row, list[Row]]:
    """The delimiter, the first row that names the date column, and later rows with content."""
    date_names = {"date", normalise(overrides.get("date", "date"))}
    for delimiter in _DELIMITERS:
        try:
            top = list(itertools.islice(_rows(text, delimiter, strict=False), _TITLE_ROWS))
        except CreditstreamError:
            continue
        for header in top:
            if date_names & {normalise(cell) for cell in header.cells}:
                rows = _rows(text, delimiter, strict=True)
                return delimiter, header, [row for row in rows if row.line > header.line]
    first = text.strip().partition("\n")[0].strip()
    raise CreditstreamError(
        f"has no column named {overrides.get('date', 'date')!r} (it starts {first[:100]!r}); "
        "give --column date=NAME"
    )


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield Row(line, stripped)
            line = reader.line_num + 1
    except csv.Error as error:
        raise CreditstreamError(f"line {line} is not valid CSV: {error}") from None
