"""The move that a day's curve, index curve or spreads by grade make in the whole book."""

import numpy as np

from ...dates import period_of_day
from ...results import Alert
from ..curves.market import conversions
from . import alerts as rules
from . import screens
from .alerts import Move, QuoteChange
from .as_of import BookAsOf
from .day import DayOfMoves


def market_move(book: BookAsOf, day: DayOfMoves, change: QuoteChange, large: float) -> Move | None:
    """None unless it is large."""
    live, lists, (feed, currency, _, quotes) = book.bonds.on(day.day), book.table.lists, change
    terms = live.terms
    if currency:
        live = live.take(terms["currency"] == lists.currencies[currency])
    elif feed:
        live = live.take(terms["index"] == lists.indexes[feed])
    else:
        live = live.take((terms["issuer"] >= 0) | (terms["rating"] >= 0))
    if not len(live.rows):
        return None
    old, new = book.market(day.day), book.market(day.day, (feed, quotes))
    if currency:
        was, now = (market.discounting.get(currency) for market in (old, new))
        if not (was and now):
            return None
        bound = screens.largest_curve_move(was.curve, now.curve, live.terms, day.day)
        if bound * screens.MARGIN < large:
            return None
    month, until = period_of_day(day.day), np.full(len(live.issuers), day.day - 1)
    qualities = book.qualities(month, live.issuers, until)
    if book.first_quoted < day.day:
        before = day.opening(book, live.rows)
    else:
        before = book.prices(live, book.scene_before(day.day, live.issuers, qualities))
    after = book.prices(live, book.scene_on(day.day, qualities, until, new))
    held = book.table.holdings_on(live.rows, live.terms, day.day - 1)
    face = held * conversions(old, lists.currencies.names)[live.terms["currency"]]
    move = Move(live.rows, np.where(held == 0, 0.0, face), before.clean, after.clean)
    counted = before.is_live & after.is_live
    if not rules.is_large(move.take(counted), large):
        return None
    if book.month_before(day.day) < month or book.first_quoted < day.day:
        # A new month also brings what the rating model has learned, and a new day ages marks.
        unmoved = book.prices(live, book.scene_on(day.day, qualities, until, old)).clean
        if not rules.is_large(
            move._replace(before=unmoved).take(counted), screens.OWN_PART * large
        ):
            return None
    return move.take(counted)


def market_alerts(book: BookAsOf, day: DayOfMoves, large: float) -> list[Alert]:
    """A bond with a price that day counts at it, and only if the market explains its move.

    Until the day is over the totals leave prices out, so that not every one revises the alert.
    """
    found, quoted = [], np.full(len(book.table.names) if day.market_moves else 0, np.nan)
    if day.market_moves:
        rows, clean = day.prices(book, day.quotes(book, None))
        quoted[rows] = clean
    for change, expected in day.market_moves:
        price = quoted[expected.rows]
        move = expected._replace(after=np.where(np.isnan(price), expected.after, price))
        explained = expected.changes * np.sign(move.changes) >= screens.OWN_PART * large
        if rules.is_large(own := move.take(np.isnan(price) | explained), large):
            whole = expected if day.day == book.today else own
            found.append(rules.market_alert(change, own, whole, book.table.names, large))
    return found
