"""The bonds that were outstanding when a day began, with their terms then."""

from typing import NamedTuple

import numpy as np

from ...models.arrays import Ints
from ..bonds.cashflows import Terms
from ..bonds.table import BondTable


class LiveBonds(NamedTuple):
    """Bonds' ``rows`` in the ``BondTable``, and their ``terms`` on some day.

    The ``issuer`` in those terms is a place in ``issuers``, which holds rows of the table, and
    has one issuer several times if its bonds are here for several days.
    """

    rows: Ints
    terms: Terms
    issuers: Ints

    def take(self, chosen: np.ndarray) -> "LiveBonds":
        """Those that a mask has ``chosen``."""
        return self._replace(rows=self.rows[chosen], terms=self.terms.compress(chosen))

    def compact(self) -> "LiveBonds":
        """With only the ``issuers`` that have a bond here. It renumbers ``terms`` in place."""
        owners = self.terms["issuer"]
        used = np.unique(owners[owners >= 0])
        owners[:] = np.where(owners >= 0, np.searchsorted(used, owners), -1)
        return self._replace(issuers=self.issuers[used])


class BondsAsOf:
    """The bonds in ``rows`` as any day from ``since`` on began."""

    def __init__(self, bonds: BondTable, rows: Ints, since: int) -> None:
        rows, terms, until = bonds.versions(rows, since)
        until = np.minimum(np.where(terms["removed"], 0, until), terms["maturity"] - 1)
        order = np.argsort(terms["issuer"], kind="stable")
        self._rows, self._terms, self._until = rows[order], terms.take(order), until[order]
        self._issuer = self._terms["issuer"].astype(np.int64)

    def on(self, day: int) -> LiveBonds:
        terms = self._terms
        live = (terms["date"] < day) & (day <= self._until)
        terms, owners = terms.compress(live), self._issuer[live]
        issuers = owners[np.diff(owners, prepend=-1) > 0]  # they are in order
        terms["issuer"] = np.where(owners >= 0, np.searchsorted(issuers, owners), -1)
        return LiveBonds(self._rows[live], terms, issuers)

    def issued_by(self, issuers: Ints, days: Ints) -> LiveBonds:
        """Each issuer's on its own day, in that order."""
        starts, ends = np.searchsorted(self._issuer, (issuers, issuers + 1))
        owners = np.arange(len(issuers)).repeat(ends - starts)
        places = np.arange(len(owners)) + (ends - (ends - starts).cumsum())[owners]
        live = (self._terms["date"][places] < days[owners]) & (days[owners] <= self._until[places])
        terms = self._terms.take(places[live])
        terms["issuer"] = owners[live]
        return LiveBonds(self._rows[places[live]], terms, issuers)
