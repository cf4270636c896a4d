"""The loss from a move in spreads over a few days, with no change in ratings or rates.

The log of each family's spreads moves with one volatility and one correlation.
"""

import numpy as np
from scipy.special import ndtri, stdtrit

from ..models.arrays import Floats, Ints
from ..valuation.bonds.fixed import OAS, SPREAD_DURATION
from ..valuation.grade_spreads import SpreadsByNotch
from ..valuation.issuer_curves.model.records import GRADE
from ..valuation.pricer import BondPricer
from .holdings import Holdings, sums
from .implied_ratings import grade_spreads
from .spread_volatility import WEEKDAYS_A_YEAR, SpreadVolatility

_NARROWEST = 0.0025  # a narrower spread still moves as much as this one


def spread_var(
    held: Holdings, family: Ints, notch: Floats, pricer: BondPricer, volatility: SpreadVolatility
) -> float:
    """``family`` and ``notch`` are by obligor."""
    held, settings = held.take(held.at_risk), pricer.settings
    spreads = np.fmax(held.values.figures[:, OAS], _NARROWEST)
    if not pricer.market.spreads:
        # A value from the grade model then has no risk premium, which is most of a real spread.
        usual = SpreadsByNotch(grade_spreads(pricer.market)).spreads(notch[held.owner])
        spreads = np.where(held.values.marks["basis"] == GRADE, np.fmax(spreads, usual), spreads)
    durations = np.nan_to_num(held.values.figures[:, SPREAD_DURATION], posinf=0.0)
    deviation = volatility.sigma * (settings.spread_days / WEEKDAYS_A_YEAR) ** 0.5
    return loss_at_quantile(
        *(held.market_value, np.maximum(durations, 0.0) * spreads, family[held.owner]),
        *(deviation, volatility.rho, score_of(settings.confidence)),
    )


def score_of(confidence: float) -> float:
    """In deviations. Spreads have fat tails: Student's t with 4 degrees, where that is further."""
    return float(max(ndtri(confidence), stdtrit(4, confidence) * 0.5**0.5))


def loss_at_quantile(
    value: Floats, sensitivity: Floats, family: Ints, deviation: float, rho: float, score: float
) -> float:
    """By holding, its ``value`` and its spread duration times its spread.

    To first order the loss is linear in the moves. The holdings are revalued at the mean moves
    that go with that loss's quantile, which is ``score`` deviations out.
    """
    exposure = sums(family, value * sensitivity)
    covariance = rho * exposure.sum() + (1 - rho) * exposure
    if not (variance := (exposure * covariance).sum()) > 0:
        return 0.0
    loading = covariance / variance**0.5
    moves = score * deviation * loading + 0.5 * deviation**2 * (1 - loading**2)
    widening = sensitivity * np.expm1(np.minimum(moves, 50.0))[family]
    return max(float((value * -np.expm1(np.minimum(-widening, 50.0))).sum()), 0.0)
