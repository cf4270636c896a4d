"""What the rating model and the markets say of some issuers, read once for all their figures."""

from collections.abc import Sequence
from typing import NamedTuple

from ..models.arrays import Floats, Ints
from ..ratings.agency_ratings import IssuerDays
from ..ratings.issuer_quality import Assessment
from ..signals.implied_rating import implied_ratings
from .market_features import MarketView
from .track_records import Table
from .tracker import WarningTracker


class Appraisal(NamedTuple):
    """``assessed`` covers the first of ``names``; the rating model has never heard of the rest.

    ``numbers`` are those in ``signals``, and ``table`` has a row for each rating of ``entries``.
    ``implied`` and ``counts`` are from ``implied_ratings``.
    """

    names: list[str]
    numbers: Ints
    assessed: Assessment
    entries: IssuerDays
    table: Table
    view: MarketView
    implied: Floats
    counts: Floats


def appraise(tracker: WarningTracker, issuers: Sequence[str]) -> Appraisal | None:
    """Of those issuers that are known; None if none is."""
    ratings, downgrades = tracker.ratings, tracker.downgrades
    agency_ratings, known = ratings.agency_ratings, tracker.signals.issuers
    rated = [name for name in issuers if name in agency_ratings.issuers]
    unrated = [name for name in issuers if name in known and name not in agency_ratings.issuers]
    if not (names := [*rated, *unrated]):
        return None
    assessed = ratings.assess(agency_ratings.find(rated))
    entries = assessed.issuer_days.padded(len(unrated))
    table = downgrades.present.take(entries.places)
    view = tracker.view(numbers := tracker.signals.number(names))
    opinions = downgrades.opinions(table, entries.starts)
    implied, counts = implied_ratings(*opinions, *view, tracker.population)
    return Appraisal(names, numbers, assessed, entries, table, view, implied, counts)
