"""What the portfolios hold of each issuer, for its result."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ..core.unpublished import ReadKeys
from ..models.arrays import Ints
from ..valuation.bonds.fixed import DIRTY
from ..valuation.curves.market import conversions
from ..valuation.pricer import Status
from ..valuation.tracker import ValueTracker

_PRICED_ALONE = 8  # after so many issuers in a step, the rest cost less together


class IssuerExposures:
    def __init__(self, values: ValueTracker) -> None:
        self._values, self._bonds = values, values.bonds
        #: By row, the issuer in whose exposure the bond last counted, or -1.
        self._counted = np.zeros(0, np.int64)
        self._read = ReadKeys()
        #: By row, the price and the exchange rate of the bonds read since the last step.
        self._known: dict[int, tuple[float, float]] = {}
        self._asked = 0

    def update(self, rows: Ints, all_moved: bool) -> list[str]:
        """The issuers whose exposure these bonds, or a move in every value, may have changed."""
        bonds, self._asked, self._known = self._bonds, 0, {}
        count = len(bonds.names)
        if len(self._counted) < count:
            self._counted = np.append(self._counted, np.full(count, -1))
        before = self._counted[rows]
        self._counted[rows] = np.where(bonds.are_held(rows), bonds.terms["issuer"][rows], -1)
        names = self._names(np.append(before, self._counted[rows]))
        return (
            [*names, *self._read.take(lambda: self._names(self._counted))] if all_moved else names
        )

    def fields(self, issuer: str) -> dict[str, Any]:
        """A bond with no value counts at its face. With no exchange rate there is no sum, and
        only the holders are named.
        """
        self._read.note(issuer)
        bonds, number = self._bonds, self._bonds.issuer_rows.get(issuer)
        if number is None or not len(self._counted):
            return {}
        if not (rows := [row for row in bonds.issued[number] if self._counted.item(row) == number]):
            return {}
        if rows[0] not in self._known:
            self._asked += 1
            is_alone = self._asked < _PRICED_ALONE
            self._read_values(np.array(rows) if is_alone else np.flatnonzero(self._counted >= 0))
        amounts: defaultdict[str, list[float]] = defaultdict(list)
        at_face = []
        for row in rows:
            price, rate = self._known[row]
            for portfolio, face in bonds.faces(row).items():
                if math.isfinite(price):
                    amounts[portfolio].append(price * face / 100 * rate)
                else:
                    amounts[portfolio].append(face * rate)
                    at_face.append(face * rate)
        if math.isnan(total := math.fsum(amount for some in amounts.values() for amount in some)):
            return {"exposures": dict.fromkeys(sorted(amounts))}
        return {
            "exposure": total,
            "exposures": {name: math.fsum(amounts[name]) for name in sorted(amounts)},
            "exposure_at_face": math.fsum(at_face),
        }

    def _read_values(self, rows: Ints) -> None:
        bonds, values = self._bonds, self._values.values_of(rows)
        rates = conversions(self._values.pricer.market, bonds.lists.currencies.names)
        rates = np.where(values.status == Status.MATURED, 0.0, rates[bonds.terms["currency"][rows]])
        pairs = zip(values.figures[:, DIRTY].tolist(), rates.tolist(), strict=True)
        self._known.update(zip(rows.tolist(), pairs, strict=True))

    def _names(self, issuers: Ints) -> list[str]:
        return [self._bonds.issuers[one] for one in set(issuers.tolist()) if one >= 0]
