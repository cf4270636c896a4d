"""What is held of each issuer, and what it would lose on each kind of news."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..models.arrays import Floats
from ..scale import DEFAULT
from ..valuation.bonds.fixed import CLEAN, DIRTY, OAS, SPREAD_DURATION
from ..valuation.bonds.recovery import default_value
from ..valuation.pricer import Status
from .profit import Valued


class Stakes:
    """For holdings with these ``issuers`` and ``faces``. Amounts are in the book's currency.

    A loss is never more than default would cost, and a gain is a negative loss.
    """

    def __init__(self, held: Valued, issuers: Sequence[str | None], faces: Floats) -> None:
        self._places: defaultdict[str | None, list[int]] = defaultdict(list)
        for place, issuer in enumerate(issuers):
            self._places[issuer].append(place)
        figures, is_live = held.values.figures, held.has(Status.OK)
        self._size = np.nan_to_num(faces * held.rate / 100)
        self._dirty = np.nan_to_num(figures[:, DIRTY])
        recovered = default_value(held.terms, held.pricer.settings.recovery, figures[:, CLEAN])
        self._in_default = np.where(is_live, np.nan_to_num(self._dirty - recovered), 0.0)
        self._duration = np.where(is_live, np.nan_to_num(figures[:, SPREAD_DURATION]), 0.0)
        self._spread = np.nan_to_num(figures[:, OAS]).clip(0)
        self._notch = np.where(is_live, _cost_of_a_notch(held), 0.0)

    def __contains__(self, issuer: str | None) -> bool:
        return issuer in self._places

    def exposure(self, issuer: str) -> float:
        return self._sum(issuer, self._dirty[self._places.get(issuer, [])])

    def in_default(self, issuer: str) -> float:
        return self._sum(issuer, self._in_default[self._places.get(issuer, [])])

    def in_downgrade(self, issuer: str, notches: float) -> float:
        return self._capped(issuer, notches * self._notch[self._places.get(issuer, [])])

    def in_widening(self, issuer: str, by: float = 0.0, times: float = 1.0) -> float:
        """If each bond's spread were multiplied, or added to."""
        own = self._places.get(issuer, [])
        move = self._duration[own] * (self._spread[own] * (times - 1) + by)
        return self._capped(issuer, -self._dirty[own] * np.expm1(-move.clip(-1)))

    def _capped(self, issuer: str, loss: Floats) -> float:
        return self._sum(issuer, np.minimum(loss, self._in_default[self._places.get(issuer, [])]))

    def _sum(self, issuer: str, per_hundred: Floats) -> float:
        return float((per_hundred * self._size[self._places.get(issuer, [])]).sum())


def _cost_of_a_notch(held: Valued) -> Floats:
    """Per 100, under the grade model. At the foot of the scale, that of the last step down."""
    pricer, terms = held.pricer.with_market(held.pricer.market), held.terms.copy()
    qualities, issuer = pricer.qualities, terms["issuer"]
    notch = qualities.quality[issuer] @ qualities.grade_models[0].matrices.notches
    notch = np.where((issuer >= 0) & (qualities.segment[issuer] >= 0), notch, np.nan)
    notch = np.minimum(np.where(np.isnan(terms["notch"]), notch, terms["notch"]), DEFAULT - 2)
    prices = []
    # Three notches, since a model of whole grades may not tell one from the next.
    for step in (-1, 2):
        terms["notch"] = np.clip(notch + step, 0, DEFAULT - 1)
        prices.append(pricer.value(terms, np.arange(len(terms)), measures=False).figures[:, DIRTY])
    return np.nan_to_num((prices[0] - prices[1]) / 3).clip(0)
