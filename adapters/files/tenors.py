"""Tenors, wherever they are written: alone, inside a code or a sentence, or as bare numbers."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from ...engine.dates import canonical_tenor, tenor_length
from .names import key

K = TypeVar("K")

_SPAN = (
    r"(?P<count>\d{1,3}(?:\.\d+)?)[ _-]?"
    r"(?P<unit>d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|ths?|onths?|onate?|ois)?|[ヶかカヵ]月"
    r"|y(?:rs?|ears?)?|j(?:ahre?n?)?|ans?|años?|年)(?:(?<=y)(?P<months>\d\d?)m)?"
)
_ALONE = re.compile(_SPAN, re.I)
_INSIDE = re.compile(rf"(?<!\d)(?<!\d[.,]){_SPAN}(?![^\W_])", re.I)
# The Federal Reserve's fitted curves: SVENY05 is a zero rate, and SVENPY05 a par yield.
_FITTED = re.compile(r"(SVEN(?:Y|PY|F|1F)|TIPS(?:Y|PY|F|1F))(\d\d)")
_RANGE = re.compile(r"\d ?(?:y|yrs?)?(?: ?(?:to|-) ?|x)\d|\b(?:over|under|up to)\b|[<>+]", re.I)
_NOT_LEVELS = re.compile(
    r"return|\bret\b|\bvol|change|\bchg|average|\bavg|\bma\b|\bpd\b|prob", re.I
)
_USUAL_YEARS = {0.08, 0.25, 0.5, 0.75, 1.5, 2.5, *range(1, 11), 12, 15, 20, 25, 30, 40, 50}


class Point(NamedTuple):
    """``stem`` is what a name says beside its tenor, which names the curve."""

    stem: str
    tenor: str


def tenor_of(name: str) -> str | None:
    """From ``10 Yr``, ``3-month (%)`` or ``1.5 Month``."""
    match = _ALONE.fullmatch(re.sub(r"\s?[(\[].*", "", name))
    if not match:
        return "1D" if key(name) in ("on", "overnight") else None
    return _tenor_matched(match)


def _tenor_matched(match: re.Match[str]) -> str | None:
    word = match["unit"].upper()
    unit = word[0] if word[0] in "DWM" else "M" if "月" in word else "Y"
    return tenor_from(float(match["count"]) + int(match["months"] or 0) / 12, unit)


def tenor_from(count: float, unit: str) -> str | None:
    if unit == "D" and count > 999:
        count, unit = float(round(count / 30.4375)), "M"
    if unit == "Y" and not count.is_integer():
        count, unit = count * 12, "M"
    if unit == "M" and abs(count - round(count)) > 0.05:
        count, unit = count * 4, "W"
    try:
        whole = abs(count - round(count)) <= 0.1
        return canonical_tenor(f"{round(count)}{unit}") if whole else None
    except ValueError:
        return None


def point_in(name: str) -> Point | None:
    """The one tenor in a name such as ``BD.CDN.10YR.DQ.YLD`` or ``Yield at 3-month maturity``."""
    if tenor := tenor_of(name):
        return Point("", tenor)
    if fitted := _FITTED.fullmatch(name):
        tenor = tenor_from(float(fitted[2]), "Y")
        return Point(fitted[1], tenor) if tenor else None
    if zero := re.fullmatch(r"ZC(\d{3,4})YR", name):  # Canada's, in hundredths of a year.
        return Point("ZC", tenor) if (tenor := tenor_from(int(zero[1]) / 100, "Y")) else None
    found = list(_INSIDE.finditer(name[:300]))
    if len(found) != 1 or _RANGE.search(name) or not (tenor := _tenor_matched(found[0])):
        return None
    before, after = name[: found[0].start()], name[found[0].end() :]
    stem = (before.rstrip(" ._-") + after).strip(" ._-")
    return None if _NOT_LEVELS.search(stem.replace("_", " ")) else Point(stem, tenor)


def curves_among(names: Mapping[K, str]) -> dict[K, Point]:
    """The names that are points of a curve, unless they are a few among many other series."""
    stems: dict[str, dict[K, Point]] = defaultdict(dict)
    for place, name in names.items():
        if point := point_in(name):
            stems[point.stem][place] = point
    found: dict[K, Point] = {}
    for points in stems.values():
        tenors = {point.tenor for point in points.values()}
        # Deposit rates for a few months are series in their own right.
        if len(tenors) == len(points) > 1 and max(map(tenor_length, tenors)) > (12, 0):
            found |= points
    return found if len(found) >= 0.4 * len(names) else {}


def unit_of_terms(label: str) -> str | None:
    """The unit of bare numbers under or beside this label."""
    units = {"M": r"months?\b|\bmths?\b", "Y": r"years?\b|\byrs?\b", "D": r"\bdays\b"}
    text = label.replace("_", " ")
    return next((unit for unit, words in units.items() if re.search(words, text, re.I)), None)


def numbered_tenors(names: Sequence[str], unit: str | None, of_curve: bool) -> list[str]:
    """Tenors from headings that are bare numbers, which may also just count the columns."""
    if all(re.fullmatch(r"[YM]\d{1,3}", name, re.I) for name in names):  # M6, Y1, Y10
        names = [str(int(name[1:]) / (12 if name[0] in "Mm" else 1)) for name in names]
        unit = unit and "Y"
    try:
        counts = [float(unicodedata.normalize("NFKC", name).replace(",", ".")) for name in names]
    except ValueError:
        return []
    if len(counts) < 2 or not all(0 < count < 10_000 for count in counts):
        return []
    steps = {later - earlier for earlier, later in itertools.pairwise(counts)}
    usual = steps != {1} and {round(count, 2) for count in counts} <= _USUAL_YEARS
    if min(steps) <= 0 or not (unit or of_curve or usual):
        return []
    in_months = counts[-1] >= 60 and all(n in (1, 2) or n % 3 == 0 for n in counts)
    tenors = [tenor_from(count, unit or ("M" if in_months else "Y")) for count in counts]
    return [tenor for tenor in tenors if tenor] if all(tenors) else []
