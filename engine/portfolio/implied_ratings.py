"""The ratings that quoted holdings' spreads imply, where they have none or theirs has lagged."""

import numpy as np

from ..models.arrays import Floats
from ..point_in_time.spread_level import usual_quotes
from ..valuation.bonds.cashflows import Terms
from ..valuation.bonds.fixed import CLEAN, OAS
from ..valuation.curves.market import Market
from ..valuation.curves.quotes import StandingQuotes
from ..valuation.grade_spreads import SpreadsByNotch
from ..valuation.issuer_curves.marks import is_suspect
from ..valuation.issuer_curves.model.records import GRADE, SENIOR
from ..valuation.issuer_quality import UNRATED
from ..valuation.pricer import BondPricer, BondValues, Status

_SPREAD, _PRICE = 0.1, 80.0  # the market's usual tests of distress


def grade_spreads(market: Market) -> StandingQuotes:
    """The market's, or else the long-run means, at which PDs are those through the cycle."""
    if market.spreads:
        return market.spreads
    quotes = tuple(sorted(usual_quotes(market.extra_spread)))
    return StandingQuotes(1, quotes, (1,) * len(quotes))


def imply_ratings(terms: Terms, values: BondValues, pricer: BondPricer) -> None:
    """Give each marked bond with no rating the notch at which its spread is usual.

    ``terms`` and ``values`` are by bond, and are changed.
    """
    places = np.flatnonzero((values.status == Status.OK) & (values.segment == UNRATED))
    if len(places):
        by_notch = SpreadsByNotch(grade_spreads(pricer.market))
        terms["notch"][places] = by_notch.notches(values.figures[places, OAS])
        values.segment[places] = 0


def distressed_notches(terms: Terms, values: BondValues, pricer: BondPricer) -> Floats:
    """The notch (bonds,) of each that trades as distressed under a better rating, or NaN.

    A subordinated bond can trade there while its issuer is sound, so it does not count.
    """
    marks, figures, qualities = values.marks, values.figures, pricer.qualities
    notches = np.full(len(terms), np.nan)
    found = (values.status == Status.OK) & (marks["basis"] != GRADE) & ~is_suspect(marks)
    found &= (figures[:, OAS] >= _SPREAD) & (figures[:, CLEAN] < _PRICE)
    places = np.flatnonzero(found & (terms["issuer"] >= 0) & (terms["seniority"] <= SENIOR))
    places = places[
        (qualities.segment[terms["issuer"][places]] >= 0) | (terms["rating"][places] >= 0)
    ]
    if len(places):
        quality = qualities.quality[terms["issuer"][places]]
        rated = (quality * qualities.grade_models[0].matrices.notches).sum(axis=1)
        is_unrated = qualities.segment[terms["issuer"][places]] < 0
        rated[is_unrated] = terms["notch"][places[is_unrated]]
        implied = SpreadsByNotch(grade_spreads(pricer.market)).notches(figures[places, OAS])
        notches[places] = np.where(implied > rated, implied, np.nan)
    return notches
