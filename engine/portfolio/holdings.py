"""A portfolio's holdings as arrays, once they have been valued."""

from typing import NamedTuple

import numpy as np

from ..models.arrays import Floats, Ints
from ..valuation.bonds.cashflows import Terms
from ..valuation.bonds.fixed import DIRTY
from ..valuation.pricer import BondValues, Status


class Holdings(NamedTuple):
    """By holding: its ``terms`` and ``values``, its ``face`` in the book's currency or NaN, and
    its ``owner``, a number for its obligor or -1."""

    terms: Terms
    values: BondValues
    face: Floats
    owner: Ints

    @property
    def market_value(self) -> Floats:
        """NaN for a holding that is left out."""
        return self.values.figures[:, DIRTY] * self.face / 100

    @property
    def at_risk(self) -> np.ndarray:
        is_live = (self.values.status == Status.OK) & (self.values.segment >= 0)
        return is_live & np.isfinite(self.market_value)

    def take(self, chosen: np.ndarray) -> "Holdings":
        values = self.values.take(chosen)
        return Holdings(self.terms[chosen], values, self.face[chosen], self.owner[chosen])


def sums(groups: Ints, values: Floats, count: int = 0) -> Floats:
    return np.bincount(groups, values, count).astype(np.float64)
