"""Rating symbols of S&P, Moody's and Fitch on one scale of notches, 0 being the best."""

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
    **dict.fromkeys(("SD", "RD", "DD", "DDD"), DEFAULT),
    **dict.fromkeys(("NR", "WR", "WD")),
}


@lru_cache(maxsize=256)
def notch_of(symbol: str) -> int | None:
    """The notch of a long-term rating, or None for one that is withdrawn."""
    try:
        return _NOTCHES[symbol.upper().replace("\N{MINUS SIGN}", "-")]
    except KeyError:
        raise ValueError(
            f"{symbol!r} is not a long-term rating of S&P, Moody's or Fitch, "
            "such as BBB-, Baa3, D or NR"
        ) from None


def markers_of(symbol: str) -> tuple[str | None, str | None]:
    """The watch and the outlook that a symbol spells."""
    return None, None
