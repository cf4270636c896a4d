"""Which series discounts each currency. A newcomer displaces another only on better evidence."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...events import Curve

_CODES = "usd|eur|gbp|jpy|chf|cad|aud|nzd|sek|nok|dkk|cny|hkd|inr|krw|mxn|brl|zar|pln|czk"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


# Nothing in its numbers tells a small exchange rate from an interest rate, so names decide.
_SHORT_RATE = re.compile(
    "fed.?funds|federal.funds|sofr|€str|eonia|short.?rate|overnight|policy.?rate", re.IGNORECASE
)
# These also occur inside other words, such as MAESTRO.
_SHORT_RATE_WORD = _words(
    rf"(?:{_CODES}|us|uk|effective)?(?:estr|sonia|saron|corra|t.?bills?)(?:rates?|on|ois|avg)?"
    r"|ecbestr[a-z]*|dff|ff|effr|obfr|tona|tonar|dtb[0-9]|tb3ms|rifspff"
)
_CAMEL_CASE = re.compile("(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])")
_GOVERNMENT = {
    "USD": _words("ust|us.?treasur(?:y|ies)|dgs|cmt"),
    "EUR": _words("bunds?"),
    "GBP": _words("gilts?"),
    "JPY": _words("jgbs?"),
}
_OTHER_NAMES = {
    "USD": _words("sofr|fed.?funds|effr|dff"),
    "EUR": _words("euro|ecb[a-z]*|estr|€str|eonia|euribor|oat|btp|bonos|german|germany"),
    "GBP": _words("uk|sonia|boe"),
    "JPY": _words("tona|tonar|japan"),
    "CHF": _words("saron|swiss"),
    "CAD": _words("corra|canada"),
}
_CODE = _words(_CODES)
_REAL = _words("real(?:yields?|rates?)?|tips|inflation|breakevens?|linkers?|dfii")
# The evidence that a series discounts a currency, from the strongest.
_CHOSEN, _KNOWN, _UNKNOWN, _UNLIKELY = range(4)


class Choice(NamedTuple):
    """``note`` says what is doubtful. An ``unlikely`` series has the name of something else."""

    series: str
    note: str | None = None
    unlikely: bool = False


def is_named_as_short_rate(series: str) -> bool:
    spellings = series, _CAMEL_CASE.sub(" ", series)
    return bool(_SHORT_RATE.search(series)) or any(map(_SHORT_RATE_WORD.search, spellings))


def ranked(
    first_days: Mapping[str, int], declared: Mapping[str, Curve], currency: str, is_home: bool
) -> list[Choice]:
    """The series that could discount ``currency``: by evidence, and then the longest quoted.

    One of no stated currency can discount only the book's own.
    """
    found = []
    for series, day in first_days.items():
        terms = declared.get(series)
        stated, discounts = (terms.currency, terms.discounts) if terms else (None, None)
        if discounts is not False and (stated == currency if stated else is_home):
            rank = _CHOSEN if discounts else _rank(series, currency, bool(stated))
            found.append((rank, day, series, bool(stated or discounts)))
    found.sort()
    choices = []
    for place, (rank, _, series, is_stated) in enumerate(found):
        # A declared currency does not say that a curve is the one to discount with.
        doubt = _CHOSEN if rank == _CHOSEN else max(rank, _UNKNOWN) if is_stated else _UNLIKELY
        rivals = [name for other, _, name, _ in found[place + 1 :] if other <= doubt]
        note = None
        if rivals:
            others = ", ".join(name[:60] for name in rivals[:3]) + (" and more" * (len(rivals) > 3))
            note = (
                f"The choice of {currency} curve is ambiguous: {series} is used, and not {others}. "
                "A curve event with currency and discounts settles it."
            )
        elif rank == _UNLIKELY:
            note = (
                f"{series} discounts for want of another, though its name does not suggest a "
                f"nominal {currency} rate. A curve event with currency and discounts settles it."
            )
        choices.append(Choice(series, note, rank == _UNLIKELY))
    return choices


def _rank(series: str, currency: str, is_declared: bool) -> int:
    series = f"{series} {_CAMEL_CASE.sub(' ', series)}"
    if _REAL.search(series):
        return _UNLIKELY
    if is_declared:
        return _KNOWN
    named = {code.upper() for code in _CODE.findall(series)}
    for names in (_GOVERNMENT, _OTHER_NAMES):
        named |= {code for code, words in names.items() if words.search(series)}
    if named and currency not in named:
        return _UNLIKELY
    return _KNOWN if currency in _GOVERNMENT and _GOVERNMENT[currency].search(series) else _UNKNOWN
