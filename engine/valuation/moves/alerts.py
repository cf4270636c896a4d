"""Alerts for a large move in value: one for an issuer's bonds, and one for a whole market."""

import datetime as dt
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.alerts import raise_alert
from ...models.arrays import Floats, Ints
from ...results import Alert
from ..curves.quotes import StandingQuotes


class Move(NamedTuple):
    """Clean prices per 100 of ``rows`` (bonds,) of the ``BondTable``, either side of a cause.

    ``face`` is held, in the book's currency, and NaN if it cannot be converted.
    """

    rows: Ints
    face: Floats
    before: Floats
    after: Floats

    @property
    def changes(self) -> Floats:
        """A bond that was worth nothing, or less, has no relative change."""
        return np.where(self.before <= 0, 0.0, self.after / np.maximum(self.before, 1e-6) - 1)

    def take(self, chosen: np.ndarray) -> "Move":
        return Move(self.rows[chosen], self.face[chosen], self.before[chosen], self.after[chosen])

    def widest(self, names: Sequence[str]) -> int:
        """The place of the largest change. ``names`` is by row."""
        sizes = np.abs(self.changes)
        return min(
            np.flatnonzero(sizes == sizes.max()).tolist(), key=lambda k: names[self.rows.item(k)]
        )


class QuoteChange(NamedTuple):
    """A curve's quotes and any ``currency`` that it discounts, or for None the spreads."""

    feed: str | None
    currency: str | None
    before: StandingQuotes
    after: StandingQuotes


def shifts(before: StandingQuotes, after: StandingQuotes) -> dict[str, tuple[float, float]]:
    """The old and new value of each quote that both have."""
    old = dict(before.quotes)
    return {key: (old[key], value) for key, value in after.quotes if key in old}


def is_complete(quotes: StandingQuotes) -> bool:
    """Whether nothing is carried from an earlier day, so that no more quotes are to come."""
    return min(quotes.quote_days) == quotes.day


def value_alert(
    subject: str, cause: str, day: int, move: Move, names: Sequence[str], large: float, doubt: str
) -> Alert:
    return _alert("value_move", subject, cause, day, move, move, names, large, {}, None, doubt)


def market_alert(
    change: QuoteChange, move: Move, whole: Move, names: Sequence[str], large: float
) -> Alert:
    """The largest change is that in ``move``, and the count and the profit are ``whole``'s."""
    series, _, before, after = change
    changes = {key: new - old for key, (old, new) in shifts(before, after).items()}
    key = max(changes, key=lambda key: abs(changes[key]))
    what = f"The {series} curve" if series else "Spreads"
    cause = f"{what} moved ({key} by {changes[key] * 1e4:+,.0f} bp since {before.date})"
    subject, numbers = series or "spreads", {"quote_change": changes[key]}
    return _alert(
        "market_move", subject, cause, after.day, move, whole, names, large, numbers, series
    )


def is_large(move: Move, large: float) -> bool:
    return bool((np.abs(move.changes) >= large).any())


def _alert(
    rule: str,
    subject: str,
    cause: str,
    day: int,
    move: Move,
    whole: Move,
    names: Sequence[str],
    large: float,
    numbers: dict[str, float],
    series: str | None,
    doubt: str = "",
) -> Alert:
    widest, date = move.widest(names), dt.date.fromordinal(day)
    name, change = names[move.rows[widest]], move.changes.item(widest)
    count = max(int((np.abs(whole.changes) >= large).sum()), 1)
    # An exact sum, since bonds are in order of arrival.
    profits = whole.face * (whole.after - whole.before) / 100
    profit = math.fsum(profits[np.isfinite(profits)].tolist())
    message = (
        f"{cause} on {date}: {name} {'fell' if change < 0 else 'rose'} about {abs(change):.1%}"
    )
    if count > 1:
        message += f", the most of {count:,} bonds that moved {large * 100:g}% or more"
    if profit:
        message += f". Holdings {'lost' if profit < 0 else 'gained'} about {abs(profit):,.0f}"
    if unconverted := int(np.isnan(whole.face).sum()):
        message += f". Holdings left out for want of an exchange rate: {unconverted:,}"
    return raise_alert(
        rule,
        subject,
        date,
        f"{message}. {doubt}Check marks and limits.",
        source=series,
        severity="warning" if min(profit, change) < 0 else "info",
        numbers={"change": change, "bonds": count, "profit": profit, **numbers},
    )
