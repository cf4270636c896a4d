"""The sort order of a listing, and positions in it for paging."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from .rows import AlertRow


class Order(NamedTuple):
    field: str
    descending: bool


def tie(row: Any) -> tuple[int, str]:
    """The tie-breaker between rows of equal value."""
    return -row.gravity if isinstance(row, AlertRow) else 0, row.key


def in_order(tied: Sequence[Any], order: Order) -> list[Any]:
    """Sort rows that are in order of ``tie``. Missing values go last."""
    value = attrgetter(order.field)
    known = sorted(
        (row for row in tied if value(row) is not None), key=value, reverse=order.descending
    )
    return known + [row for row in tied if value(row) is None]


def place_of(row: Any, order: Order) -> list[Any]:
    return [getattr(row, order.field), *tie(row)]


def place_after(rows: Sequence[Any], order: Order, place: Sequence[Any]) -> int:
    """The index of the first row after a position, whose own row may have gone."""
    last, *last_tie = place

    def is_later(row: Any) -> bool:
        value = getattr(row, order.field)
        if value == last:
            return tie(row) > tuple(last_tie)
        if value is None or last is None:
            return value is None
        return value < last if order.descending else value > last

    return bisect_left(rows, True, key=is_later)
