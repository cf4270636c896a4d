"""Calendar arithmetic: months as periods, and tenors."""

import calendar
import datetime as dt
import re
from functools import lru_cache

DAYS_A_YEAR = 365
PERIODS_A_YEAR = 12

_TENOR = re.compile(r"([0-9]{1,3})([DWMY])")
_LONGEST = {"D": 366, "W": 53, "M": 1200, "Y": 100}


def period_of(date: dt.date) -> int:
    return date.year * 12 + date.month - 1


def period_of_day(ordinal: int) -> int:
    return period_of(dt.date.fromordinal(ordinal))


def period_start(period: int) -> dt.date:
    return dt.date(period // 12, period % 12 + 1, 1)


def add_months(date: dt.date, months: int) -> dt.date:
    year, month = divmod(period_of(date) + months, 12)
    last = 28 if date.day <= 28 else calendar.monthrange(year, month + 1)[1]
    return dt.date(year, month + 1, min(date.day, last))


def canonical_tenor(text: str) -> str:
    """One spelling for each tenor, so that 12M corrects 1Y."""
    match = _TENOR.fullmatch(text.strip().upper())
    if not match or not 0 < int(match[1]) <= _LONGEST[match[2]]:
        raise ValueError(f"{text!r} is not a tenor from 1D to 100Y, such as 4W, 3M or 10Y")
    count, unit = int(match[1]), match[2]
    if unit == "M" and count % 12 == 0:
        return f"{count // 12}Y"
    if unit == "D" and count % 7 == 0:
        return f"{count // 7}W"
    return f"{count}{unit}"


@lru_cache(maxsize=1024)
def tenor_length(tenor: str) -> tuple[int, int]:
    """A canonical tenor as (months, days), one of which is zero."""
    count = int(tenor[:-1])
    return {"D": (0, count), "W": (0, 7 * count), "M": (count, 0), "Y": (12 * count, 0)}[tenor[-1]]


@lru_cache(maxsize=1024)
def tenor_days(start: dt.date, tenor: str) -> int:
    months, days = tenor_length(tenor)
    return (add_months(start, months) - start).days + days
