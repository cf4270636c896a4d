"""What is held of each issuer, and what it would lose on each kind of news."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ..models.arrays import Floats
from ..scale import DEFAULT
from ..valuation.bonds.fixed import CLEAN, DIRTY, OAS, SPREAD_DURATION
from ..valuation.bonds.recovery import default_value
from ..valuation.pricer import Status
from .profit import Valued


class Stakes:
    """For holdings with these ``issuers`` and ``faces``. Amounts are in the book's currency.

    A loss to come is never more than default would cost, and a gain is a negative loss.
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
        self._is_live, self._prices_at = is_live, cache(partial(_prices_at, held))
        self._below_par = np.where(
            held.has(Status.DEFAULTED), np.nan_to_num(100 - figures[:, DIRTY]), 0.0
        )

    def __contains__(self, issuer: str | None) -> bool:
        return issuer in self._places

    def exposure(self, issuer: str) -> float:
        return self._sum(issuer, self._dirty[self._places.get(issuer, [])])

    def in_default(self, issuer: str) -> float:
        return self._sum(issuer, self._in_default[self._places.get(issuer, [])])

    def in_downgrade(self, issuer: str, notches: float) -> float:
        return self._capped(issuer, notches * self._notch[self._places.get(issuer, [])])

    def in_rerating(self, issuer: str, old: int, new: int) -> float:
        """From one notch to another, under the grade model. Each costs more than the last."""
        if not (own := self._places.get(issuer)):
            return 0.0
        fall = np.nan_to_num(self._prices_at(old)[own] - self._prices_at(new)[own])
        # A model of whole grades may not tell the two apart.
        return self._sum(issuer, fall * self._is_live[own]) or self.in_downgrade(issuer, new - old)

    def below_par(self, issuer: str) -> float:
        """Of its bonds in default."""
        return self._sum(issuer, self._below_par[self._places.get(issuer, [])])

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
    qualities, terms, issuer = held.pricer.qualities, held.terms, held.terms["issuer"]
    notch = qualities.quality[issuer] @ qualities.grade_models[0].matrices.notches
    notch = np.where((issuer >= 0) & (qualities.segment[issuer] >= 0), notch, np.nan)
    notch = np.minimum(np.where(np.isnan(terms["notch"]), notch, terms["notch"]), DEFAULT - 2)
    # Three notches, since a model of whole grades may not tell one from the next.
    return np.nan_to_num((_prices_at(held, notch - 1) - _prices_at(held, notch + 2)) / 3).clip(0)


def _prices_at(held: Valued, notch: Floats | int) -> Floats:
    pricer, terms = held.pricer.with_market(held.pricer.market), held.terms.copy()
    terms["notch"] = np.clip(notch, 0, DEFAULT - 1)
    return pricer.value(terms, np.arange(len(terms)), measures=False).figures[:, DIRTY]
