"""Drives the rating HMM: one filter for each issuer and agency, and one pool that learns."""

import json
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dates import period_of, period_start
from ..events import Default, Event, Rating
from ..models.arrays import Floats, Ints
from ..models.hmm import MISSING
from ..results import IssuerResult, MigrationResult
from ..settings import RatingSettings
from ..settings.ratings import WHOLE_BOOK
from ..snapshot import Snapshot
from .chains import ENDED, NOTCH, RATED, ROW, SECTOR, Chain, Chains, Readings, summarise
from .credit import Credit, credits_from, fields_of
from .design import Design
from .learning import Learner
from .loans import Loans
from .matrices import Matrices
from .migration import migration_of
from .postings import Action, Postings, post

__all__ = ["POOL", "Credit", "RatingTracker"]

POOL = WHOLE_BOOK
_NOBODY = Postings()


class RatingTracker:
    """A period's observation is the rating that stands at its end.

    It is opened and closed by the month, whatever the model's period.
    """

    def __init__(self, settings: RatingSettings) -> None:
        self._design = Design(settings)
        self._announced_pools: set[str] = set()
        self.open(0, None)

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        data, arrays = snapshot or ({}, {})
        # An issuer is stored as text, which is parsed when needed and rewritten when changed.
        self._stored: dict[str, str] = data.get("issuers", {})
        self._settled: dict[str, Postings] = {}
        self._unsaved: set[str] = set()
        self._sectors = {name: group for group, name in enumerate(data.get("sectors", [POOL]))}
        self._chains = Chains(data.get("chains", ()), arrays.get("chains"))
        self._saved = arrays
        self._loans = Loans(self._design, data.get("loans", {}), arrays)
        self.__dict__.pop("_learner", None)
        self._begin(period)

    def save(self) -> Snapshot:
        for issuer in self._unsaved:
            self._stored[issuer] = json.dumps(self._settled[issuer].to_data())
        self._unsaved = set()
        loans, lent = self._loans.save()
        data = {
            "loans": loans,
            "issuers": dict(self._stored),
            "chains": self.chains[:],
            "sectors": [*self._sectors],
        }
        return Snapshot(data, self._learner.save() | lent | {"chains": self._chains.table.copy()})

    def update(self, events: Iterable[Event]) -> None:
        touched = set()
        for event in events:
            if event.type == "rating" or event.type == "default":
                agency = event.agency if event.type == "rating" else None
                self._facts.setdefault(event.issuer, {})[event.date, agency] = event
                touched.add(event.issuer)
            elif event.type == "statistics":
                self._loans.offer(event)
        for issuer in touched:
            actions = post(self._at_last_close(issuer) or _NOBODY, self._facts[issuer].values())
            self._provisional[issuer] = actions[-1].after
            self._actions[issuer] = actions
            self._credit.pop(issuer, None)
        self._changed |= touched

    def close(self) -> None:
        # Sorted, so that chains take the same rows however events arrived.
        touched = sorted(self._provisional)
        for issuer in touched:
            self._sectors.setdefault(
                self._design.pool_of(self._provisional[issuer]), len(self._sectors)
            )
            self._stored.setdefault(issuer, "")
        self._chains.settle(*self._standing(self._cases(touched)))
        self._settled |= self._provisional
        self._unsaved.update(touched)
        self._loans.close()
        if (self._period + 1) % self._design.months == 0:
            table = self._chains.table
            last = np.where(self._ends(table), self._design.default, MISSING)
            lent = self._loans.total(self._period + 1)
            self._learner.close(
                self._design.observed(table[:, NOTCH]), last, table[:, SECTOR], lent
            )
            self._chains.end_period()
        self._begin(self._period + 1)

    def take_actions(self) -> dict[str, list[Action]]:
        """All of the open month's actions, for each issuer updated since the last call."""
        actions, self._actions = self._actions, {}
        return actions

    def take_changes(self) -> tuple[list[str], list[str]]:
        """The pools and the issuers that have changed since the last call."""
        retuned, changed = self._retuned, self._changed
        self._retuned, self._changed = False, set()
        issuers = self.issuers() if retuned else sorted(changed)
        self._announced = dict.fromkeys(issuers)
        # A correction can take away a sector that was announced.
        pools = sorted({*self._announced_pools, *self._sectors}) if retuned else []
        self._announced_pools = set(self._sectors)
        return pools, issuers

    def issuers(self) -> list[str]:
        return sorted([*self._stored, *(name for name in self._facts if name not in self._stored)])

    def postings(self, issuer: str) -> Postings | None:
        return self._provisional.get(issuer) or self._at_last_close(issuer)

    @property
    def chains(self) -> list[Chain]:
        """Each issuer and agency seen before this month. A chain keeps its place for ever."""
        return self._chains.names

    @property
    def matrices(self) -> Matrices:
        return self._learner.matrices(POOL)

    def matrices_of(self, pool: str) -> Matrices:
        group = self._sectors.get(pool)
        counted = group is not None and group < len(self._learner.pool.counts)
        return self._learner.matrices(pool, group if counted else None)

    def read(self, issuers: Iterable[str] | None = None) -> Readings:
        """These issuers' chains; or all of ``chains``, then those that are new this month."""
        if issuers is not None:
            return self.read_cases(self._cases(issuers))
        new, table = self._chains.merged(*self._standing(sorted(self._provisional.items())))
        return self._read(self.chains + new, table)

    def read_cases(self, cases: Iterable[tuple[str, Postings]]) -> Readings:
        """As ``read``, were each issuer's postings these. An issuer may appear many times."""
        return self._read(*self._standing(cases))

    def credit(self, issuer: str) -> Credit | None:
        if issuer not in self._credit:
            # Issuers that changed together will all be read, and cost less together.
            if issuer in self._announced:
                self._assess(name for name in self._announced if name not in self._credit)
                self._announced = {}
            elif self.postings(issuer):
                self._assess([issuer])
        return self._credit.get(issuer)

    def issuer_fields(self, issuer: str) -> dict[str, Any] | None:
        credit = self.credit(issuer)
        return credit and fields_of(issuer, credit)

    def issuer_result(self, issuer: str) -> IssuerResult | None:
        fields = self.issuer_fields(issuer)
        return None if fields is None else IssuerResult(**fields)

    def migration_result(self, pool: str) -> MigrationResult | None:
        if pool not in self._sectors or not (self._stored or self._provisional):
            return None
        if pool not in self._migrations:
            group, totals = self._sectors[pool], self._learner.pool
            own = slice(None) if pool == POOL else slice(group, group + 1)
            result = migration_of(
                self.matrices_of(pool),
                period_start(self._period),
                float(totals.loglik[own].sum()),
                int(totals.observations[own].sum()),
                self._population[own].sum(axis=0),
            )
            if pool == POOL:
                result = self._loans.annotate(result, totals.counts.sum(axis=0))
            self._migrations[pool] = result
        return self._migrations[pool]

    @cached_property
    def _learner(self) -> Learner:
        return Learner(self._design, self._saved)

    @cached_property
    def _population(self) -> Floats:
        """By sector, the hidden grades of the ratings that stood as the month began."""
        table = self._chains.table[self._chains.table[:, NOTCH] != MISSING]
        population = np.zeros((len(self._sectors), self._design.default))
        np.add.at(population, table[:, SECTOR], self._read([], table).quality)
        return population

    def _begin(self, period: int) -> None:
        self._period = period
        self._facts: dict[str, dict[object, Rating | Default]] = {}
        self._provisional: dict[str, Postings] = {}
        self._actions: dict[str, list[Action]] = {}
        self._credit: dict[str, Credit] = {}
        self._announced: dict[str, None] = {}
        self._migrations: dict[str, MigrationResult] = {}
        self.__dict__.pop("_population", None)
        self._changed: set[str] = set()
        self._retuned = True

    def _at_last_close(self, issuer: str) -> Postings | None:
        if issuer not in self._settled and self._stored.get(issuer):
            self._settled[issuer] = Postings.from_data(json.loads(self._stored[issuer]))
        return self._settled.get(issuer)

    def _cases(self, issuers: Iterable[str]) -> Iterator[tuple[str, Postings]]:
        return ((issuer, self.postings(issuer) or _NOBODY) for issuer in issuers)

    def _standing(self, cases: Iterable[tuple[str, Postings]]) -> tuple[list[Chain], Ints]:
        """A sector has no pool until its first month ends."""
        return self._chains.standing(
            (
                issuer,
                postings,
                self._sectors.get(self._design.pool_of(postings), 0),
                bool(postings.defaults) and period_of(postings.defaults[-1]) >= self._period,
            )
            for issuer, postings in cases
        )

    def _ends(self, table: Ints) -> NDArray[np.bool_]:
        """The chains whose filter stops with this period."""
        return (table[:, ENDED] > 0) | (self._design.withdrawal_ends & (table[:, NOTCH] == MISSING))

    def _read(self, names: list[Chain], table: Ints) -> Readings:
        pool, sectors = self._learner.pool, [*self._sectors]
        rows = np.where(self._ends(table), -1, table[:, ROW])
        laws = pool.peek(self._learner.steps, rows, self._design.observed(table[:, NOTCH]))
        groups = np.flatnonzero(np.bincount(table[:, SECTOR])).tolist() or [0]
        pools = {group: self.matrices_of(sectors[group]) for group in groups}
        return summarise(names, table, laws, pool.spans, pools)

    def _assess(self, names: Iterable[str]) -> None:
        issuers = {}
        for name in names:
            if postings := self.postings(name):
                pool = self._design.pool_of(postings)
                issuers[name] = postings, self.matrices_of(pool if pool in self._sectors else POOL)
        chains, table = self._standing(self._cases(issuers))
        readings, today = self._read(chains, table), period_start(self._period)
        self._credit |= credits_from(readings, table[:, RATED].tolist(), issuers, today)
