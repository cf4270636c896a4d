"""Dates and numbers as they are written in cells."""

import contextlib
import datetime as dt
import re
from decimal import Decimal

from ...engine.events import InvalidEvent

UNITS = {"decimal": 0, "level": 0, "percent": -2, "bp": -4}
NO_VALUE = frozenset({"", ".", "ND", "N/A", "NA", "#N/A"})

_YEAR_FIRST = re.compile(r"([0-9]{4})([-/.])([0-9]{1,2})\2([0-9]{1,2})([T ]00:00(:00(\.0+)?)?Z?)?")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")


def read_date(role: str, text: str, date_format: str | None) -> dt.date:
    """Year-first dates need no format. Day and month are never guessed."""
    try:
        if date_format:
            with contextlib.suppress(ValueError):
                return dt.datetime.strptime(text, date_format).date()
        if match := _YEAR_FIRST.fullmatch(text):
            return dt.date(int(match[1]), int(match[3]), int(match[4]))
    except (ValueError, re.error) as error:
        raise InvalidEvent(f"{role}: {text!r} is not a date: {error}") from None
    if date_format:
        raise InvalidEvent(f"{role}: {text!r} does not fit --date-format {date_format}")
    raise InvalidEvent(f"{role}: {text!r} is not an ISO date; give --date-format, such as %d/%m/%Y")


def check_unambiguous(role: str, text: str) -> None:
    """For files with semicolons, which come from places that write a thousand as 1.000."""
    if re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", text):
        raise InvalidEvent(
            f"{role}: the point in {text!r} may mark thousands; remove it, or add a 0"
        )


def read_number(role: str, text: str, unit: str | None) -> float:
    """Scaled in decimal, so that 4.35 percent is the very same float as 0.0435."""
    digits = text.replace("\N{MINUS SIGN}", "-")
    if digits.endswith("%"):
        digits, unit = digits[:-1].rstrip(), "percent"
    if not _NUMBER.fullmatch(digits):
        raise InvalidEvent(
            f"{role}: {text!r} is not a number; use a decimal point and no thousands separator"
        )
    return float(Decimal(digits).scaleb(UNITS[unit or "decimal"]))
