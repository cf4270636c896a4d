"""The issuers of a book's bonds, as arrays that follow the rating model."""

import copy
from collections.abc import Callable, Iterable

import numpy as np

from ..models.arrays import Floats
from ..settings import ValuationSettings
from ..trackers.credit import Credit
from ..trackers.postings import Postings
from .bonds import BondTable, with_room
from .pricer import Chain, live_notch

UNRATED = -1


class Credits:
    """By issuer row: ``quality`` by state, ``day``, and ``pool``, an index of ``chains``."""

    def __init__(self, settings: ValuationSettings) -> None:
        self._settings = settings
        self.quality = np.zeros((1, 0))
        self.day = np.zeros(1, np.int64)
        self.pool = np.zeros(1, np.int64)
        self.pools: list[str] = []
        self.chains: list[Chain] = []

    def copy(self) -> "Credits":
        other = copy.copy(self)
        other.quality, other.day, other.pool = (
            self.quality.copy(),
            self.day.copy(),
            self.pool.copy(),
        )
        other.pools, other.chains = [*self.pools], [*self.chains]
        return other

    def refresh(
        self, issuers: Iterable[int], bonds: BondTable, credit_of: Callable[[str], Credit | None]
    ) -> None:
        """Read these issuers again, and mark the bonds that their defaults caught."""
        count = len(bonds.issuers)
        self.day, self.pool = with_room(self.day, count), with_room(self.pool, count)
        self.quality = with_room(self.quality, count)
        terms, spared = bonds.terms, []
        for issuer in issuers:
            credit = credit_of(bonds.issuers[issuer])
            self._read(issuer, credit)
            if credit and credit.postings.defaults:
                for row in bonds.issued[issuer]:
                    if terms[row]["issuer"] == issuer:
                        terms[row]["defaulted"] = _caught(terms[row], credit.postings)
            else:
                spared += [(issuer, row) for row in bonds.issued[issuer]]
        owners, rows = np.array(spared, np.int64).reshape(-1, 2).T
        terms["defaulted"][rows[terms["issuer"][rows] == owners]] = 0

    def _read(self, issuer: int, credit: Credit | None) -> None:
        self.day[issuer] = credit.as_of.toordinal() if credit else 0
        if credit is None or credit.quality is None:
            self.pool[issuer] = UNRATED
            return
        matrices = credit.matrices
        if matrices.pool not in self.pools:
            self.pools.append(matrices.pool)
            self.chains.append(Chain(matrices, self._settings))
        pool = self.pool[issuer] = self.pools.index(matrices.pool)
        if self.chains[pool].matrices is not matrices:
            self.chains[pool] = Chain(matrices, self._settings)
        if not self.quality.shape[1]:
            self.quality = np.zeros((len(self.quality), len(credit.quality)))
        posted = _posted(credit) if self._settings.quality == "posted" else None
        self.quality[issuer] = credit.quality if posted is None else posted


def _posted(credit: Credit) -> Floats | None:
    """Each agency's rating taken as the truth, with equal weights; None if all are withdrawn."""
    matrices = credit.matrices
    notches = [n for n in map(live_notch, credit.postings.ratings.values()) if n is not None]
    if not notches:
        return None
    states = matrices.state_of_notch[notches]
    return np.bincount(states, minlength=len(matrices.notches)) / len(states)


def _caught(bond: np.void, postings: Postings) -> int:
    """The day of the default that caught this bond, or 0. A new life does not revive it."""
    days = [date.toordinal() for date in postings.defaults]
    since = min(bond["since"], days[-1]) if postings.in_default else bond["since"]
    return next((day for day in days if since <= day <= bond["maturity"]), 0)
