"""What an issuer's implied rating, watches and outlooks add to its log-odds of default."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exp2

from ..early_warning.appraisal import Appraisal
from ..early_warning.track_records import YEAR, Table
from ..models.arrays import Floats
from ..ratings.filters import DOWNGRADE, HIDDEN_NOTCH, PD
from ..ratings.issuer_quality import LAPSED, PROJECTED, RATED
from ..ratings.matrices import PD_YEARS, Matrices
from ..ratings.rating_rules import COUNT, IN_DEFAULT, NEGATIVE, POSITIVE
from ..ratings.tracker import RatingTracker
from ..scale import DEFAULT
from .curves import GradePds, PdCurves

# An issuer on watch defaults about as often as one two notches away; with an outlook, one notch.
_WATCH_NOTCHES, _OUTLOOK_NOTCHES = 2.0, 1.0
_OUTLOOK_YEARS = 2.0


class IssuerPds(NamedTuple):
    """``implied`` and ``outlook`` (n,) add up to ``curves.shift``; NaN where there is none."""

    curves: PdCurves
    implied: Floats
    outlook: Floats


def issuer_pds(
    ratings: RatingTracker, appraisal: Appraisal, grades_of: Callable[[Matrices], GradePds]
) -> IssuerPds:
    """An issuer that has no PD through the cycle starts from that of its implied rating."""
    names, _, assessed, entries, table, *_ = appraisal
    rated, implied = slice(len(assessed.day)), appraisal.implied[:, 0]
    standing, group = np.zeros((2, len(names)), np.int64)
    standing[rated], group[rated] = assessed.standing, assessed.group
    has_pd = standing >= PROJECTED
    pd = np.ones((len(names), len(PD_YEARS)))
    pd[has_pd] = assessed.figures[has_pd[rated], PD:DOWNGRADE]
    is_live = (entries.issuer_rows[:, IN_DEFAULT] == 0) & (standing != LAPSED)

    owners = np.arange(len(names)).repeat(entries.issuer_rows[:, COUNT])
    weights = np.where(table["stands"], table["weight"], 0.0)
    totals = np.maximum(np.bincount(owners, weights, len(names)), 1e-300)
    scale = ratings.spec.scale
    centres = scale.notches[scale.state_of_notch][table["notch"].clip(0, DEFAULT - 1)]
    posted = np.bincount(owners, weights * centres, len(names)) / totals
    leaning = None
    if table["watch"].any() or table["outlook"].any():
        leanings = _leanings(table, ratings.first_day)
        leaning = np.bincount(owners, weights * leanings, len(names)) / totals
    projected = np.flatnonzero(standing[rated] == PROJECTED)
    posted[projected] = assessed.figures[projected, HIDDEN_NOTCH]

    shifts = np.full((2, len(names)), np.nan)
    for segment, matrices in ({0: ratings.matrices} | assessed.segments).items():
        grades, inside = grades_of(matrices), is_live & (group == segment)
        if (own := inside & ~has_pd).any():
            pd[own] = grades.curves(implied[own]).through_the_cycle
        at_implied = grades.log_odds(implied)
        np.copyto(shifts[0], at_implied - grades.log_odds(posted), where=inside & has_pd)
        if leaning is not None:
            leans = inside & (standing == RATED) & (leaning != 0)
            np.copyto(shifts[1], grades.log_odds(implied + leaning) - at_implied, where=leans)
    total = np.where(np.isnan(shifts), 0.0, shifts)
    return IssuerPds(PdCurves(pd, total[0] + total[1]), shifts[0], shifts[1])


def _leanings(table: Table, today: int) -> Floats:
    """The notches by which each rating's watch, or else its outlook, points down."""
    watch, outlook = (
        (table[name] == NEGATIVE).astype(np.float64) - (table[name] == POSITIVE)
        for name in ("watch", "outlook")
    )
    # A watch is resolved within months, and an outlook within two years, so an old one has
    # probably ended without being reported.
    years = np.maximum(today - table["posted_on"], 0) / YEAR
    left = exp2(-years)
    outlook *= exp2(-np.maximum(years - _OUTLOOK_YEARS, 0.0))
    return np.where(watch != 0, _WATCH_NOTCHES * watch * left, _OUTLOOK_NOTCHES * outlook)
