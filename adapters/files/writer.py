"""CSV that a spreadsheet can open without running any of it."""

import csv
from collections.abc import Iterable, Sequence
from os import PathLike

from ...engine.errors import CreditstreamError

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(
    path: str | PathLike[str], header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    """Text that would start a formula gets an apostrophe before it. Numbers are left alone."""
    try:
        with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(inert, header))
            writer.writerows(map(inert, row) for row in rows)
    except OSError as error:
        raise CreditstreamError(f"{path}: cannot be written: {error.strerror or error}") from None


def inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\0", "\\x00")
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
