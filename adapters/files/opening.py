"""A file's table, from whichever sheet holds it, or its text if it is JSON."""

import re
from dataclasses import replace
from pathlib import Path

from ...engine.errors import CreditstreamError
from .contents import holds
from .headers import find_table
from .limits import TooLarge
from .names import flag, listed, normalise
from .ratings import is_short_term
from .request import Request
from .rows import splittings
from .snapshots import ADVICE, named_date, titled_date
from .table import Table
from .text import decode, read_bytes
from .workbook import is_workbook, read_sheets


def name_of(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def open_file(
    path: Path, request: Request, remarks: list[str], data: bytes | None = None
) -> Table | str:
    data = read_bytes(path, data)
    if is_workbook(data):
        table = _choose_sheet(data, name_of(path), request)
        remarks.append(f"sheet {table.sheet}")
        return table
    text, remark = decode(data, request.encoding)
    remarks += [remark] if remark else []
    if not text or text.isspace():
        raise CreditstreamError("is empty")
    if re.match(r'\s*[{\[]|(?:(?://|#|```).*\n)+\s*\{"', text):
        return text if "\n" in text else text.replace("\r", "\n")
    return replace(find_table(splittings(text), request), name=name_of(path))


def _choose_sheet(data: bytes, name: str, request: Request) -> Table:
    sheets = read_sheets(data)
    if request.sheet:
        named = {n: s for n, s in sheets.items() if normalise(n) == normalise(request.sheet)}
        if not named:
            raise CreditstreamError(f"has no sheet {request.sheet!r}, only {listed(sheets)}")
        sheets = named
    tables, faults = [], []
    for sheet, source in sheets.items():
        try:
            tables.append(replace(find_table([source], request), name=name, sheet=sheet))
        except TooLarge:
            raise
        except CreditstreamError as error:
            faults.append(f"sheet {sheet} {error}")
    if not tables:
        raise CreditstreamError(faults[0] if faults else "has no sheets")
    dated = [table for table in tables if table.dated_columns()]
    tables = dated or tables
    if len(tables) > 1:
        useful = [table for table in tables if not _is_of_no_use(table)] or tables
        flags = " or ".join(flag("sheet", table.sheet) for table in useful[:8])
        stated = "date" in request.constants or titled_date(useful[0]) or named_date(useful[0])
        also = "" if dated or stated else f", and the date that it is as of, such as {ADVICE}"
        raise CreditstreamError(f"{len(tables)} sheets hold tables; give {flags}{also}")
    return tables[0]


def _is_of_no_use(table: Table) -> bool:
    """Forward rates and short-term ratings are not worth offering."""
    short = any(holds(table.sampled(index), is_short_term, 0.5) for index in table.spare(()))
    return short or bool(re.search(r"\b(forward|fwd)s?\b", table.heading, re.I))
