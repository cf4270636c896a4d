"""Numbers as they are written in cells."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from ...engine.errors import InvalidEvent

UNITS = {"decimal": 0, "level": 0, "percent": -2, "bp": -4}

_NO_VALUE = frozenset(
    ("", ".", "..", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "ND", "NC", "N/A", "NA", "N.A.")
) | {"NAN", "NULL", "NONE", "\\N"}
_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)")
_DRESSED = re.compile(
    r"(?P<sign>[-+]?)(?:[$€£¥] ?)?(?P<late_sign>-?)(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.])?)"
    r"(?:e(?P<exponent>[-+]?[0-9]{1,3}))? ?(?P<unit>%|bps?|[$€£¥])?"
)
_TIDY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_TIDY |= {0xFEE0 + ord(plain): ord(plain) for plain in "0123456789.,+-%"}  # Full-width forms.
_WITH_POINT = re.compile(
    r"(?:[0-9]+|[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:\.[0-9]*)?"
    r"|\.[0-9]+"
)
_WITH_COMMA = re.compile(r"(?:[0-9]+|[1-9][0-9]{0,2}(?:[.' ][0-9]{3})+)(?:,[0-9]+)?|,[0-9]+")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_FRACTION = re.compile(r"([0-9]{1,3})[ -]([0-9]{1,3})[/\u2044](2|4|8|16|32|64|128|256)( ?%)?")
# 99-16 is 99 and 16 32nds. A third digit is in eighths of a 32nd, and a plus is a half.
_THIRTY_SECONDS = re.compile(r"([0-9]{1,3})[-':]([0-2][0-9]|3[01]) ?([0-7+¼½¾])?")
_PARTS_OF_A_32ND = {None: 0, "+": 4, "¼": 2, "½": 4, "¾": 6}
_LONGEST = 400


class _Parts(NamedTuple):
    sign: str
    digits: str
    exponent: int
    unit: str | None


def has_no_value(text: str) -> bool:
    # Bloomberg writes #N/A N/A, #N/A Invalid Security and so on.
    return text.upper() in _NO_VALUE or text.startswith("#N/A")


def is_number(text: str) -> bool:
    parts = _split(text)
    return bool(parts and any(form.fullmatch(parts.digits) for form in (_WITH_POINT, _WITH_COMMA)))


def is_in_32nds(text: str) -> bool:
    return bool(_THIRTY_SECONDS.fullmatch(text))


def is_price(text: str) -> bool:
    return is_number(text) or is_in_32nds(text) or bool(_fraction(text))


def _fraction(text: str) -> tuple[float, bool] | None:
    """``5 1/8`` or ``4¼``, and whether it has a percent sign."""
    spelt = unicodedata.normalize("NFKC", re.sub(r" ?(?=[¼½¾⅛⅜⅝⅞])", " ", text[:20], count=1))
    if not (match := _FRACTION.fullmatch(spelt)) or int(match[2]) >= int(match[3]):
        return None
    return int(match[1]) + int(match[2]) / int(match[3]), bool(match[4])


def has_own_unit(text: str) -> bool:
    return text.rstrip(")").lower().endswith(("%", "bp", "bps"))


def _split(text: str) -> _Parts | None:
    text = text.translate(_TIDY).lower()
    if text.endswith("-") and text[0].isdigit():
        text = "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    match = _DRESSED.fullmatch(text) if len(text) < _LONGEST else None
    if not match or (match["sign"] and match["late_sign"]):
        return None
    unit = {"%": "percent", "bp": "bp", "bps": "bp"}.get(match["unit"])
    sign = match["sign"] or match["late_sign"]
    return _Parts(sign, match["digits"], int(match["exponent"] or 0), unit)


class Numbers:
    """Parses a file's numbers, inferring the decimal mark from all of them."""

    def __init__(self, texts: Iterable[str], delimiter: str | None, given: str | None) -> None:
        self._delimiter = delimiter
        votes = {"point": 0, "comma": 0, "either": 0}
        for text in texts:
            if vote := _mark_shown(text):
                votes[vote] += 1
        self._comma = given == "comma" or (not given and votes["comma"] > votes["point"])
        # One stray 1,5 among many 1.234 is no reason to multiply them all by a thousand.
        shown = votes["comma"] >= votes["either"] if self._comma else votes["point"] > 0
        self._settled = bool(given or shown)
        self.remarks = ["decimal commas"] if self._comma else []

    def read(self, role: str, text: str, unit: str | None = None) -> float:
        """Parse a number. It is scaled as text, so 4.35 percent is exactly the float 0.0435."""
        if self._settled and not self._comma and _PLAIN.fullmatch(text):
            return float(f"{text}e{UNITS[unit]}" if unit else text)
        parts = _split(text)
        if not parts and (fraction := _fraction(text)):
            return float(f"{fraction[0]}e{UNITS['percent' if fraction[1] else unit or 'decimal']}")
        digits = parts and self._digits(role, parts.digits)
        if not (parts and digits):
            mark = "comma" if self._comma else "point"
            raise InvalidEvent(f"{role}: {text!r:.60} is not a number with a decimal {mark}")
        exponent = parts.exponent + UNITS[parts.unit or unit or "decimal"]
        return float(f"{parts.sign}{digits}e{exponent}")

    def read_price(self, role: str, text: str) -> float:
        """A bond's price per 100."""
        if not (match := _THIRTY_SECONDS.fullmatch(text)):
            return self.read(role, text)
        if "prices in 32nds" not in self.remarks:
            self.remarks.append("prices in 32nds")
        eighths = _PARTS_OF_A_32ND[match[3]] if match[3] in _PARTS_OF_A_32ND else int(match[3])
        return int(match[1]) + int(match[2]) / 32 + eighths / 256

    def _digits(self, role: str, digits: str) -> str | None:
        if not self._settled and _EITHER.fullmatch(digits):
            self._check_not_in_doubt(role, digits)
        if self._comma and _WITH_COMMA.fullmatch(digits):
            return re.sub(r"[.' ]", "", digits).replace(",", ".")
        if self._comma and not _PLAIN.fullmatch(digits):
            return None
        return re.sub(r"[,' ]", "", digits) if _WITH_POINT.fullmatch(digits) else None

    def _check_not_in_doubt(self, role: str, digits: str) -> None:
        if "," in digits:
            mark, doubt = "comma", not self._comma
        else:
            # Files with semicolons come from places that write a thousand as 1.000.
            large = role in ("amount", "holding", "face")
            mark, doubt = "point", self._comma or (large and self._delimiter == ";")
        if doubt:
            raise InvalidEvent(
                f"{role}: the {mark} in {digits!r} may mark thousands or decimals; "
                "give --column decimal=point or --column decimal=comma"
            )


def _mark_shown(text: str) -> str | None:
    """The decimal mark that a number needs; ``either`` for the likes of 1.234."""
    if _PLAIN.fullmatch(text):
        digits = text.lstrip("+-")
        return None if "." not in text else "either" if _EITHER.fullmatch(digits) else "point"
    if not (parts := _split(text)):
        return None
    point, comma = (bool(form.fullmatch(parts.digits)) for form in (_WITH_POINT, _WITH_COMMA))
    if point != comma:
        return "point" if point else "comma"
    return "either" if point and "." in parts.digits else None
