"""How one kind of result looks in a terminal."""

from collections.abc import Callable
from typing import Any, NamedTuple

Cells = dict[str, str]


class View(NamedTuple):
    """``rows`` gives a result's rows in a table, and ``brief`` its cells on one line.

    A result that stands ``alone`` gets a table of its own, titled with its status and note.
    ``text`` names the columns that hold words rather than numbers.
    """

    rows: Callable[[Any], list[Cells]]
    brief: Callable[[Any], Cells] | None = None
    alone: bool = False
    text: tuple[str, ...] = ()


def number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def percent(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:z.{digits}%}"


def short_amount(value: float | None) -> str:
    """To three or four figures, such as 12.5m."""
    if value is None:
        return "-"
    for size, unit in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:,.{1 if abs(value) >= 10 * size else 2}f}{unit}"
    return f"{value:z.0f}"
