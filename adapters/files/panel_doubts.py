"""Numbers of any sort can pass for a panel. In a true one, every column is the same measure."""

import itertools
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence

from .names import VALUE_NAMES, listed, words_of
from .tenors import point_in
from .units import unit_in

Series = Mapping[str, Sequence[float]]

_CODES = {"id", "no", "nr", "num", "number", "code", "key"}
_MEASURES = VALUE_NAMES | _CODES
_MEASURES |= {"quantity", "volume", "turnover", "duration", "weight", "coupon", "return", "count"}
_MEASURES |= {"amount", "size", "total", "ratio", "score", "change", "bid", "ask", "pd", "lgd"}
_MEASURES |= {"exposure", "beta", "tau", "mean", "median", "min", "max"}
# Among more columns than this, a few odd ones prove nothing.
_FEW = 12
_ENOUGH_ROWS = 4


def unlike_quotes(series: Series) -> str | None:
    """What speaks against these being one measure of several names. Values are in date order."""
    return next(itertools.chain(_by_names(series), _by_values(series)), None)


def unlike_covariates(series: Series) -> str | None:
    """They may be of any kinds, but a code shows that the rows are about different things."""
    for name, values in series.items():
        words = words_of(name)
        if words and words[-1] in _CODES and words[0] != "number" and _are_whole(values):
            return f"{name[:60]} looks like a code"
    return None


def _by_names(series: Series) -> Iterator[str]:
    words = {name: {word.rstrip("0123456789") for word in words_of(name)} for name in series}
    shared = set[str].intersection(*words.values())
    # A word in capitals may as well be a ticker.
    measures = {
        name: frozenset(found)
        for name in series
        if (found := words[name] & _MEASURES - shared) and not (name.isupper() and len(name) < 4)
    }
    if len({*measures.values()}) > 1 and 3 * len(measures) >= len(series):
        yield f"{listed(measures, most=4)} look like fields of one thing"
    if len({unit_in(name) for name in series}) > 1 and len(series) <= _FEW:
        yield "their headings give different units"
    points = [point for name in series if (point := point_in(name))]
    stems = {point.stem for point in points}
    if 2 * len(points) > len(series) and len(stems) < len(points) and len(series) > 2:
        yield "their headings hold terms"


def _by_values(series: Series) -> Iterator[str]:
    series = {name: values for name, values in series.items() if len(values) >= 3}
    long = {name: values for name, values in series.items() if len(values) >= _ENOUGH_ROWS}
    # Returns and credit states have either sign, and no steady size.
    is_signed = 2 * sum(min(values) < 0 for values in series.values()) > len(series)
    levels = {} if is_signed else {n: v for n, v in series.items() if min(v) > 0}
    steps = {name: _usual_step(values) for name, values in levels.items()}
    erratic = [name for name in levels if name in long and steps[name] > 0.2]
    if erratic and 6 * len(erratic) >= len(series) and min(steps.values()) < 0.1:
        yield f"{listed(erratic, most=3)} jump from row to row as no price does"
    if is_signed and _are_returns([*long.values()]):
        yield "they swing about zero as returns do, where a quote is a level"
    if not 1 < len(series) <= _FEW:
        return
    whole = [name for name, values in long.items() if _are_whole(values)]
    fine = [n for n, values in long.items() if 4 * sum(map(float.is_integer, values)) < len(values)]
    counts = [name for name in whole if len(long[name]) >= 10 or _counts_rows(long[name])]
    if counts and fine:
        yield f"{listed(counts, most=3)} hold whole numbers, as counts and codes do"
    sizes = {name: statistics.median(values) for name, values in levels.items()}
    if sizes and max(sizes.values()) > 3000 * min(sizes.values()):
        ends = max(sizes, key=sizes.__getitem__), min(sizes, key=sizes.__getitem__)
        yield f"{ends[0][:60]} is thousands of times {ends[1][:60]}"
    if len(long) == len(series) <= 3 and _move_as_one([*long.values()]):
        yield "they move as one price's bid and ask do"


def _are_returns(columns: list[Sequence[float]]) -> bool:
    """A return's step has twice its mean square. A level's step has far less."""
    ratios = [
        (math.dist(values[1:], values[:-1]) / size) ** 2
        for values in columns
        if (size := math.hypot(*values[1:]))
    ]
    return sum(map(len, columns)) >= 15 and statistics.median(ratios or [0]) > 1.4


def _are_whole(values: Sequence[float]) -> bool:
    return all(map(float.is_integer, values))


def _counts_rows(values: Sequence[float]) -> bool:
    return min(values) <= 1 and {abs(b - a) for a, b in itertools.pairwise(values)} == {1}


def _usual_step(values: Sequence[float]) -> float:
    return statistics.median(abs(math.log(b) - math.log(a)) for a, b in itertools.pairwise(values))


def _move_as_one(columns: list[Sequence[float]]) -> bool:
    if len({*map(len, columns)}) > 1:
        return False
    rows = list(zip(*columns, strict=True))
    orders = {tuple(sorted(range(len(row)), key=row.__getitem__)) for row in rows}
    widest = max(max(row) - min(row) for row in rows)
    close = 0 < widest < min(0.01 * min(map(min, rows)), max(columns[0]) - min(columns[0]))
    return close and len(orders) == 1
