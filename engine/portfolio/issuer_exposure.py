"""What the portfolios hold of each issuer, for its result."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.unpublished import ReadKeys
from ..models.arrays import Ints
from ..valuation.bonds.fixed import DIRTY
from ..valuation.curves.market import conversions
from ..valuation.pricer import Status
from ..valuation.tracker import ValueTracker


class IssuerExposures:
    def __init__(self, values: ValueTracker) -> None:
        self._values, self._bonds = values, values.bonds
        #: By row, the issuer in whose exposure the bond last counted, or -1.
        self._counted = np.zeros(0, np.int64)
        self._read = ReadKeys()
        #: By row, the price, exchange rate and day of the bonds that were read last.
        self._known: dict[int, tuple[float, float, int]] = {}

    def update(self, rows: Ints, all_moved: bool) -> list[str]:
        """The issuers whose exposure these bonds, or a move in every value, may have changed."""
        bonds, self._known = self._bonds, {}
        count = len(bonds.names)
        if len(self._counted) < count:
            self._counted = np.append(self._counted, np.full(count, -1))
        before = self._counted[rows]
        self._counted[rows] = np.where(bonds.are_held(rows), bonds.terms["issuer"][rows], -1)
        names = self._names(np.append(before, self._counted[rows]))
        return (
            [*names, *self._read.take(lambda: self._names(self._counted))] if all_moved else names
        )

    def fields(self, issuer: str, along_with: Sequence[str]) -> dict[str, Any]:
        """A bond with no value counts at its face. A sum that lacks an exchange rate is None.

        ``along_with`` are the issuers that will be asked for next.
        """
        self._read.note(issuer)
        bonds = self._bonds
        if not (rows := self._rows_of(issuer)):
            return {}
        if rows[0] not in self._known:
            together = {row for name in along_with for row in self._rows_of(name)}.union(rows)
            self._read_values(np.array(sorted(together)))
        amounts: defaultdict[str, list[float]] = defaultdict(list)
        at_face = []
        for row in rows:
            price, rate, _ = self._known[row]
            for portfolio, face in bonds.faces(row).items():
                if math.isfinite(price):
                    amounts[portfolio].append(price * face / 100 * rate)
                else:
                    amounts[portfolio].append(face * rate)
                    at_face.append(face * rate)
        sums = {name: math.fsum(amounts[name]) for name in sorted(amounts)}
        fields: dict[str, Any] = {
            "as_of": dt.date.fromordinal(max(self._known[row][2] for row in rows)),
            "exposures": {name: None if math.isnan(one) else one for name, one in sums.items()},
        }
        if math.isnan(total := math.fsum(amount for some in amounts.values() for amount in some)):
            return fields
        return fields | {"exposure": total, "exposure_at_face": math.fsum(at_face)}

    def _read_values(self, rows: Ints) -> None:
        bonds, values = self._bonds, self._values.values_of(rows)
        rates = conversions(self._values.pricer.market, bonds.lists.currencies.names)
        rates = np.where(values.status == Status.MATURED, 0.0, rates[bonds.terms["currency"][rows]])
        columns = values.figures[:, DIRTY].tolist(), rates.tolist(), values.day.tolist()
        self._known = dict(zip(rows.tolist(), zip(*columns, strict=True), strict=True))

    def _rows_of(self, issuer: str) -> list[int]:
        number = self._bonds.issuer_rows.get(issuer)
        if number is None or not len(self._counted):
            return []
        return [row for row in self._bonds.issued[number] if self._counted.item(row) == number]

    def _names(self, issuers: Ints) -> list[str]:
        return [self._bonds.issuers[one] for one in set(issuers.tolist()) if one >= 0]
