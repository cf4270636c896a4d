"""How large a file may be."""

from ...engine.errors import CreditstreamError

LIMITS = {
    "bytes": 2**30,
    "rows": 20_000_000,
    "columns": 16_384,
    "characters in a line": 2**22,
    "characters in a cell": 2**17,
    # A sheet is held whole, empty cells included.
    "cells in a workbook": 30_000_000,
    "values": 20_000_000,
}


class TooLarge(CreditstreamError):
    def __init__(self, what: str, line: int | None = None) -> None:
        where = f"line {line} " if line else ""
        super().__init__(f"{where}holds more than {LIMITS[what]:,} {what}, which is the limit")


def check_size(what: str, count: int, line: int | None = None) -> None:
    if count > LIMITS[what]:
        raise TooLarge(what, line)
