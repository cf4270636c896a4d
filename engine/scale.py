"""Rating symbols of S&P, Moody's and Fitch on one scale of notches, 0 being the best."""

import re
from functools import lru_cache

GRADES = (
    *("AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-"),
    *("BB+", "BB", "BB-", "B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC", "C", "D"),
)
MOODYS = (
    *("Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1", "Baa2", "Baa3"),
    *("Ba1", "Ba2", "Ba3", "B1", "B2", "B3", "Caa1", "Caa2", "Caa3", "Ca", "C"),
)
DEFAULT = GRADES.index("D")
LOWEST_INVESTMENT_GRADE = GRADES.index("BBB-")

_NOTCHES: dict[str, int | None] = {
    **{symbol.upper(): notch for scale in (GRADES, MOODYS) for notch, symbol in enumerate(scale)},
    # Moody's wrote these without a number before it refined its scale.
    **{bare.upper(): MOODYS.index(bare + "2") for bare in ("Baa", "Ba", "Caa")},
    # DBRS and Egan-Jones divide CC and C, which others do not.
    **{grade + step: GRADES.index(grade) for grade in ("CC", "C") for step in "+-"},
    **dict.fromkeys(("SD", "RD", "DD", "DDD"), DEFAULT),
    **dict.fromkeys(("NR", "WR", "WD")),
}

_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
_SHORT_TERM = r"[AB]-[123]\+?|A1\+|(?:P|F|SP|PRIME)-?[123]\+?|R-[1-5]|V?MIG ?[123]|NP|NOT PRIME"
_QUALIFIER = r"SF|U|PI|P|E|EXP|PRELIM|HYB|UNSOLICITED"
_SYMBOL = re.compile(
    r"(?:\(P\) ?)?"
    rf"(?P<letters>{'|'.join(sorted(filter(str.isalnum, _NOTCHES), key=len, reverse=True))})"
    r"(?P<step>[+-]| [+-]$| ?\((?:HIGH|LOW|H|L)\)| (?:HIGH|LOW)|[HL])?"
    rf"(?: ?\((?:{_QUALIFIER})\)| ?(?:{_QUALIFIER})){{0,3}}"
    r"(?P<markers>[ /(*,].*?)??"
    # S&P writes the short-term rating last: BBB-/Stable/A-3.
    rf"(?: ?/ ?(?:{_SHORT_TERM}|--)|(?<=[A-Z]{{3}})(?<!AAA|BBB|CCC)/(?:[BCD]|NR))?"
)
_DIRECTIONS = {
    **dict.fromkeys(("NEGATIVE", "NEG", "DOWNGRADE", "DOWN", "DNG"), "negative"),
    **dict.fromkeys(("POSITIVE", "POS", "UPGRADE", "UP", "UPG"), "positive"),
    **dict.fromkeys(("DEVELOPING", "DEVELOP", "DEV", "EVOLVING", "UNCERTAIN", "UNC"), "developing"),
    **dict.fromkeys(("STABLE", "STA", "STB"), "stable"),
}
_WATCH_WORDS = {"WATCH", "CREDITWATCH", "CW", "REVIEW", "RUR", "UR"}
_FILLERS = {"OUTLOOK", "TREND", "RATING", "RATINGS", "CREDIT", "ON", "UNDER", "FOR", "POSSIBLE"}
_FILLERS |= {"WITH", "IMPLICATIONS", "DIRECTION"}
_SHORTHAND = (
    (r"\*-|\bRWN\b", " WATCH NEG "),
    (r"\*\+|\bRWP\b", " WATCH POS "),
    (r"\*|\bRWE\b", " WATCH DEV "),
    (r"\bCW(?=[A-Z])", "CW "),
    (r"(?<=[A-Z]) ?- ?(?=[A-Z])|[/(),:]", " "),
)

Markers = tuple[str | None, str | None]


@lru_cache(maxsize=1024)
def notch_of(symbol: str) -> int | None:
    """The notch of a long-term rating, or None for one that is withdrawn."""
    return _parse(symbol)[0]


@lru_cache(maxsize=1024)
def markers_of(symbol: str) -> Markers:
    """The watch and the outlook that a symbol spells."""
    return _parse(symbol)[1]


def parse_markers(text: str) -> Markers:
    """The watch and the outlook in words such as ``Watch Neg``, ``(Stable)`` or ``*-``."""
    words = _plain(text)
    for shorthand, meaning in _SHORTHAND:
        words = re.sub(shorthand, meaning, words)
    watch = outlook = None
    awaits_direction = False
    for word in words.split():
        direction = _DIRECTIONS.get(word)
        if word in _WATCH_WORDS and not watch:
            watch, awaits_direction = "developing", True
        elif direction and direction != "stable" and awaits_direction:
            watch, awaits_direction = direction, False
        elif direction and not outlook:
            outlook = direction
        elif word not in _FILLERS:
            raise ValueError(f"{text!r:.60} is not a watch or an outlook, such as negative")
    if awaits_direction and outlook not in (None, "stable") and "OUTLOOK" not in words:
        return outlook, None  # "Negative Watch"
    return watch, outlook


def _plain(text: str) -> str:
    return " ".join(text.translate(_DASHES).upper().split())


def _parse(symbol: str) -> tuple[int | None, Markers]:
    text = _plain(symbol)
    if text in ("WITHDRAWN", "NOT RATED", "N.R."):
        return None, (None, None)
    if re.match(rf"(?:\(P\) ?)?(?:{_SHORT_TERM})(?![0-9])", text):
        raise ValueError(
            f"{symbol!r:.60} is not a long-term rating, such as A- or Baa3: "
            "it is a short-term rating"
        )
    try:
        if match := _SYMBOL.fullmatch(text):
            notch = _NOTCHES[_with_step(match["letters"], match["step"] or "")]
            return notch, parse_markers(match["markers"] or "")
    except (KeyError, ValueError):
        pass
    raise ValueError(
        f"{symbol!r:.60} is not a long-term rating of S&P, Moody's or Fitch, "
        "such as BBB-, Baa3, D or NR"
    )


def _with_step(letters: str, step: str) -> str:
    """DBRS writes (high) and (low) for + and -."""
    step = step.strip(" ()")
    if not step.isalpha():
        return letters + step
    return letters + ("+" if step[0] == "H" else "-")
