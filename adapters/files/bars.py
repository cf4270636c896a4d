"""Columns that are the fields of one instrument's day, such as open, high, low and close."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from .names import key

Column = tuple[float, ...]

_PRICES = ("adjclose|adjustedclose|closeadj", "close|closelast|closeprice", "price|last(price)?")
_PRICES += ("mid|settle",)
_VOLUME = r"(adj|total)?vol(ume)?|turnover|sharestraded"
_RANGE = r"(adj|adjusted)?(open|high|low)(price)?"
_OTHERS = r"bid|ask|vwap|(net|pct)?(change|chg)(pct|percent)?|dividends?|stocksplits|capitalgains"
_OTHERS += r"|openint(erest)?"


def _field(name: str) -> str:
    return re.sub(r"^(px|\d)", "", key(name))


def price_field(names: Sequence[str]) -> str | None:
    """The name of the price, if these are one instrument's fields and not several series."""
    fields = {_field(name): name for name in names if name}
    price = next((fields[f] for rank in _PRICES for f in fields if re.fullmatch(rank, f)), None)
    ranges = sum(bool(re.fullmatch(_RANGE, field)) for field in fields)
    known = "|".join((*_PRICES, _VOLUME, _RANGE, _OTHERS))
    count = sum(bool(re.fullmatch(known, field)) for field in fields)
    return price if count == len(fields) > 1 or ranges > 1 or (ranges and count > 2) else None


def is_volume(name: str) -> bool:
    """A volume, or an adjusted close: what shares have, and rates do not."""
    return bool(re.fullmatch(f"{_VOLUME}|{_PRICES[0]}", _field(name)))


class Bars(NamedTuple):
    """``close`` is a column's place. Unless they are ``sure``, they may be four series."""

    close: int
    sure: bool
    has_volume: bool


def bars_among(rows: Sequence[Sequence[float]]) -> Bars | None:
    """Find a high, a low and two prices between them by their values, in any language.

    ``rows`` are in order of date.
    """
    columns = list(zip(*rows, strict=True))
    for start in range(min(len(columns) - 3, 3)):
        if bars := _bars_of(columns[start : start + 4], columns[:start] + columns[start + 4 :]):
            return bars._replace(close=start + bars.close)
    return None


def _bars_of(four: list[Column], others: list[Column]) -> Bars | None:
    highs, lows = tuple(map(max, *four)), tuple(map(min, *four))
    level, spans = max(highs), [a - b for a, b in zip(highs, lows, strict=True)]
    pairs = itertools.permutations(range(4), 2)
    fitting = [(h, w) for h, w in pairs if (four[h], four[w]) == (highs, lows)]
    if not (fitting and any(spans)) or any(s >= 0.2 * h for s, h in zip(spans, highs, strict=True)):
        return None
    # Any further column is a volume, a change, or the same price again.
    volumes = [c for c in others if all(map(float.is_integer, c)) and max(c) > 20 * level]
    changes = [c for c in others if min(c) <= 0]
    rest = (max(column) / level for column in others if column not in volumes + changes)
    if any(0.2 < size < 0.5 or size > 1.05 for size in rest):
        return None
    high, low = min(fitting, key=lambda pair: (pair[1] - pair[0] != 1, abs(pair[0] - 1.4)))
    first, last = (i for i in range(4) if i not in (high, low))
    # An open starts from the last close, where each of four series starts from its own last value.
    gap = {(a, b): _gap(four[a], four[b]) for a in (first, last) for b in (first, last)}
    opening, close = (first, last) if high < 2 else (last, first)
    is_short, is_laid_out = len(highs) < 10, low == high + 1 and high > 0
    if high != 1 and (2 if is_short else 1) * gap[close, opening] < gap[opening, close]:
        opening, close = close, opening
    is_close_known = high == 1 or not is_short or 2 * gap[opening, close] < gap[close, opening]
    follows = is_close_known and gap[opening, close] < min(gap[first, first], gap[last, last])
    crosses = len({a > b for a, b in zip(four[first], four[last], strict=True)}) > 1
    # A day's range is like a day's move, where four series may lie far apart.
    is_near = sum(spans[1:]) <= 6 * (gap[first, first] + gap[last, last])
    is_near = is_near if len(highs) > 3 else max(spans) < 0.07 * level
    if is_laid_out and (volumes or changes):
        # Four yields and their slope also have a column with a minus.
        is_sure = bool(volumes) or any(_is_change(c, four[close]) for c in changes)
        return Bars(close, is_sure, bool(volumes))
    if is_near and (is_laid_out if is_short else crosses):
        return Bars(
            close, follows and crosses and len(highs) > (2 if high == 1 else 4), bool(volumes)
        )
    return None


def _is_change(column: Column, close: Column) -> bool:
    moves = zip(column[1:], itertools.pairwise(close), strict=True)
    return sum(change * (b - a) < 0 for change, (a, b) in moves) <= len(close) // 10


def _gap(opening: Column, close: Column) -> float:
    """How far one column starts from where another ended."""
    return sum(abs(a - b) for a, b in zip(opening[1:], close, strict=False))
