"""The sheets of an xlsx workbook, as rows of text."""

import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from ...engine.errors import CreditstreamError
from .limits import check_size
from .rows import Row, Source

_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]{0,200}?\br=["']([A-Za-z]+)([0-9]{1,12})[^<>/]*>""")


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes) -> dict[str, Source]:
    if not data.startswith(b"PK"):
        raise CreditstreamError("is an xls or an encrypted workbook; save it as xlsx or CSV")
    _check_archive(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        return {name: Source(partial(_rows, book.get_sheet_by_name(name)), None) for name in names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is not an Exception.
        raise CreditstreamError(f"cannot be read as a workbook: {error}") from None


def _check_archive(data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise CreditstreamError("is an archive but not xlsx; unpack it, or save it as CSV")
            check_size("bytes", sum(member.file_size for member in archive.infolist()))
            # Reading each member also proves that it is no larger than it claims.
            for member in archive.infolist():
                with archive.open(member) as stream:
                    _check_extent(stream)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise CreditstreamError(f"cannot be read as a workbook: {error}") from None


def _check_extent(stream: IO[bytes]) -> None:
    """Two cells in far corners would make calamine allocate all that lies between."""
    width = height = 0
    tail = b""
    while chunk := stream.read(2**20):
        if cells := _FILLED_CELL.findall(tail + chunk):
            letters, numbers = zip(*cells, strict=True)
            width = max(width, *map(_column_number, set(letters)))
            height = max(height, *map(int, set(numbers)))
            check_size("columns", width)
            check_size("cells in a sheet", width * height)
        tail = chunk[-512:]


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[:8][::-1]))


def _rows(sheet: CalamineSheet, strict: bool) -> Iterator[Row]:
    if sheet.start is None:
        return
    for line, values in enumerate(sheet.iter_rows(), start=1):
        if any(cells := [_text(value) for value in values]):
            check_size("characters in a cell", max(map(len, cells)), line)
            yield Row(line, cells)


def _text(value: Any) -> str:
    if isinstance(value, float):
        # Excel keeps fifteen digits; the rest is noise from binary arithmetic.
        return f"{value:.15g}"
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    return str(value).strip()
