"""The backtest's yearly cohorts: each rated issuer's one-year PDs, and whether it defaulted."""

from typing import NamedTuple

import numpy as np

from ..dates import PERIODS_A_YEAR, period_start
from ..models.arrays import Floats, Ints
from ..point_in_time.part import PointInTimePart
from ..point_in_time.scores import Outcomes, score_pds
from ..ratings.part import RatingsPart
from ..ratings.rating_rules import COUNT, DEFAULTED_ON, IN_DEFAULT, NOTCH, WITHDRAWN
from ..results.backtest import PdScores
from ..scale import DEFAULT
from .book import Book


class _Cohort(NamedTuple):
    """``notch`` is the mean of an issuer's ratings. ``pds`` (issuers, 2): now, and through the
    cycle."""

    names: list[str]
    notch: Ints
    pds: Floats


class Cohorts:
    """One at each year's end, so that no default counts twice.

    If no December of ``months`` is a year before ``now``, the one cohort is the last month that is.
    An issuer whose ratings are withdrawn stays in its cohort, as in the agencies' own studies.
    """

    def __init__(self, book: Book, months: range, now: int) -> None:
        self._book = book
        scorable = range(months.start, min(months.stop, now - PERIODS_A_YEAR))
        decembers = [month for month in scorable if period_start(month).month == 12]
        self._months = decembers or [*scorable[-1:]]
        self._open: dict[int, _Cohort] = {}
        self._closed: list[tuple[int, _Cohort, Floats]] = []

    def form(self, month: int) -> None:
        """With the book on the month's last day."""
        if month not in self._months:
            return
        ratings = self._book._part(RatingsPart).tracker.agency_ratings
        names = sorted(ratings.issuers)
        issuer_rows, rating_rows, _ = ratings.standing(ratings.find(names))
        notches, owners = rating_rows[:, NOTCH], np.arange(len(names)).repeat(issuer_rows[:, COUNT])
        stands = (
            (notches > WITHDRAWN) & (notches < DEFAULT) & (issuer_rows[owners, IN_DEFAULT] == 0)
        )
        rated, owners, counts = np.unique(owners[stands], return_inverse=True, return_counts=True)
        if len(rated):
            part, names = self._book._part(PointInTimePart), [names[one] for one in rated.tolist()]
            curves = part.of_issuers(names)
            pds = np.column_stack(
                [curves.at([1], part.climate.shift), curves.through_the_cycle[:, 0]]
            )
            mean = np.rint(np.bincount(owners, notches[stands]) / counts).astype(np.int64)
            self._open[month] = _Cohort(names, mean, pds)

    def resolve(self, month: int) -> None:
        """Once ``month`` has closed. A year in which the feed said nothing shows no survival."""
        formed, tracker = month - PERIODS_A_YEAR, self._book._part(RatingsPart).tracker
        if (cohort := self._open.pop(formed, None)) and tracker.feed.unheard < PERIODS_A_YEAR:
            ratings = tracker.agency_ratings
            days = ratings.issuer_rows[ratings.find(cohort.names), DEFAULTED_ON]
            defaulted = (days >= period_start(formed + 1).toordinal()).astype(np.float64)
            self._closed.append((period_start(month).year, cohort, defaulted))

    def scores(self) -> tuple[PdScores | None, PdScores | None]:
        """Of ``pd_now``, and of ``pd``."""
        if not self._closed:
            return None, None
        years, cohorts, defaulted = zip(*self._closed, strict=True)
        outcomes = Outcomes(
            np.unique([name for one in cohorts for name in one.names], return_inverse=True)[1],
            np.repeat(years, [len(one.names) for one in cohorts]),
            np.concatenate([one.notch for one in cohorts]),
            np.concatenate(defaulted),
        )
        now, usual = np.concatenate([one.pds for one in cohorts]).T
        return score_pds(now, outcomes), score_pds(usual, outcomes)
