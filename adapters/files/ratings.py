"""Ratings, watches and outlooks, as they are written in cells."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from ...engine.scale import Markers, markers_of, notch_of, parse_markers
from .numbers import has_no_value


def is_rating(text: str) -> bool:
    try:
        notch_of(text)
    except ValueError:
        return False
    return True


def ratings_in(text: str) -> list[str]:
    """A cell may give several agencies' ratings, as in ``BB+/Ba1``."""
    parts = [part.strip() for part in text.split("/")]
    return parts if not is_rating(text) and all(map(is_rating, parts)) else [text]


def holds_ratings(texts: Sequence[str]) -> bool:
    return 2 * sum(map(is_rating, texts[:20])) > len(texts[:20])


def surely_ratings(texts: Sequence[str]) -> bool:
    """Single letters may as well be flags or tickers."""
    return holds_ratings(texts) and any(len(text) > 1 and is_rating(text) for text in texts)


@lru_cache(maxsize=1024)
def read_markers(role: str, text: str) -> Markers:
    """The watch and outlook in a cell, which may start by repeating the rating."""
    if has_no_value(text) or text.upper() in ("NM", "NOO", "NO", "NOT ON WATCH", "OFF", "NR"):
        return None, None
    watch, outlook = markers_of(text) if is_rating(text) else parse_markers(text)
    if role == "watch" and not watch and outlook != "stable":
        return outlook, None
    return watch, outlook


def is_short_term(text: str) -> bool:
    """Whether a symbol is only ever on a short-term scale."""
    try:
        notch_of(text)
    except ValueError as error:
        return "it is a short-term" in str(error)
    return False


def middle_rating(symbols: Iterable[str]) -> str | None:
    """As bond indices choose: the middle of three ratings, or the lower of two."""
    live = sorted(
        (notch, s) for s in symbols if is_rating(s) and (notch := notch_of(s)) is not None
    )
    return live[len(live) // 2][1] if live else None
