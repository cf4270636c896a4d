"""Keeps a book's bond values current, repricing on demand only what a step has touched."""

from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..core.dated_series import FOREVER
from ..core.part import Context, Step
from ..core.unpublished import ReadKeys
from ..events import Bond, Clock
from ..models.arrays import Floats, Ints
from ..models.tables import with_room
from ..ratings.tracker import RatingTracker
from ..results import BondResult
from .bonds.fixed import ACCRUED, CLEAN, DIRTY, FIGURES
from .bonds.table import BondTable
from .bulk_report import plain_results
from .curves.market_tracker import MarketChanges, MarketTracker
from .issuer_curves.marks import unmarked
from .issuer_curves.model.records import Records
from .issuer_curves.tracker import CurveChanges, CurveTracker
from .issuer_quality import IssuerQualities
from .pricer import BondPricer, BondValues
from .ratings_as_of import RATING_EVENTS, RatingsAsOf, mark_bonds
from .report import BondReporter

_TABLE = "book"


class BondPrices(NamedTuple):
    """Per 100, for each of ``bonds``, and NaN where a result would have None."""

    bonds: list[str]
    clean: Floats
    dirty: Floats
    accrued: Floats


class ValueTracker:
    def __init__(
        self, context: Context, bonds: BondTable, markets: MarketTracker, ratings: RatingTracker
    ) -> None:
        self._settings, self._store = context.settings.valuation, context.store
        self.bonds, self._markets, self._ratings = bonds, markets, ratings
        self.posted = RatingsAsOf(self._store, context.facts)
        self.curves = CurveTracker(context, bonds, markets, self.posted)
        #: What the last step changed in the issuer curves.
        self.quoted = CurveChanges()
        self.clock = int(self._store.get(_TABLE, ["clock"])[0] or 0)
        self._read = ReadKeys()
        self._reporter: BondReporter | None = None
        self._prepared: dict[str, BondResult] = {}
        none = np.zeros(0, np.int64)
        self._values = BondValues(none, none, none, np.zeros((0, len(FIGURES))), unmarked(0))
        self._stale_issuers = set(range(len(self.bonds.issuers)))
        #: By row, whether its values are up to date.
        self._priced = np.zeros(len(self.bonds.names), np.bool_)

    def update(
        self, step: Step, issuers: Iterable[str], market: MarketChanges, relearned: bool
    ) -> Collection[str]:
        """Take a step's facts, the issuers that changed, what changed in the market, and whether
        the migration matrices did. Return the bonds that need a new value."""
        facts, reprice, self._prepared = step.new_facts, market.reprice, {}
        bonds, amended = self.bonds, []
        for event in facts.of("bond", "clock"):
            if isinstance(event, Bond):
                amended.append(event)
            elif isinstance(event, Clock) and event.date.toordinal() > self.clock:
                self.clock, reprice = event.date.toordinal(), True
                self._store.write(_TABLE, {"clock": b"%d" % self.clock})
        rows = bonds.update(amended) if amended else []
        if positions := facts.of("position"):
            rows += bonds.update_positions(positions, positions.retracted)
        if bonds.names or self.posted.has_started:
            self.posted.update(facts.of(*RATING_EVENTS))
        self.quoted = self.curves.advance(step, market)
        if not bonds.names:
            return ()
        rerated = [bonds.issuer_rows[name] for name in issuers if name in bonds.issuer_rows]
        self._stale_issuers.update(rerated)
        if rows:
            self._stale_issuers.update(bonds.terms["issuer"][rows].tolist())
            self._stale_issuers.discard(-1)
            self._priced = with_room(self._priced, len(bonds.names))
        if reprice or self.quoted.everything:
            self._priced[:] = False
            return bonds.names
        rows += [row for issuer in rerated for row in bonds.issued[issuer]]
        rows += [*self._also_affected(market, relearned), *self.quoted.rows]
        self._priced[rows] = False
        names = [bonds.names[row] for row in rows]
        if self.quoted.market_moved:
            self._priced[:] = False
            names += self._read.take(lambda: bonds.names)
        return names

    @cached_property
    def qualities(self) -> IssuerQualities:
        """They are up to date only once ``pricer`` has been read."""
        return IssuerQualities(self._settings, self._ratings)

    @property
    def pricer(self) -> BondPricer:
        return self.reporter.pricer

    @property
    def reporter(self) -> BondReporter:
        """Reading it also brings the defaults and notches in ``bonds.terms`` up to date."""
        qualities, market, last = self.qualities, self._markets.market, self._reporter
        if self._stale_issuers or qualities.grade_models[0].matrices is not self._ratings.matrices:
            self._refresh(np.array([*self._stale_issuers], np.int64))
            self._stale_issuers = set()
        # Marks are for the book's date, so a book with quotes values everything on it.
        clock, marks = (
            max(self.clock, self.curves.today),
            self._marks if self.curves.today else None,
        )
        was = last and last.pricer
        if not (last and was and was.market is market and (was.clock, was.marks) == (clock, marks)):
            pricer = BondPricer(self._settings, self.bonds.lists, qualities, market, clock, marks)
            last = self._reporter = BondReporter(pricer)
        return last

    def prepare(self, names: Iterable[str]) -> None:
        """Price these bonds together, and leave the others until they are wanted."""
        rows = np.array([self.bonds.rows[n] for n in names if n in self.bonds.rows], np.int64)
        self._reprice(rows[~self._priced[rows]])
        if len(rows):
            self._prepared = plain_results(self.reporter, self.bonds, rows, self._values)

    def values_of(self, rows: Ints) -> BondValues:
        """Those that the bonds' results show. Only rows that are out of date are priced."""
        self._reprice(rows[~self._priced[rows]])
        return self._values.take(rows)

    def result(self, name: str) -> BondResult | None:
        self._read.note(name)
        if prepared := self._prepared.pop(name, None):
            return prepared
        if (row := self.bonds.rows.get(name)) is None:
            return self.curves.without_terms(name)
        if not self._priced[row]:
            self._reprice(np.flatnonzero(~self._priced[: len(self.bonds.names)]))
        return self.reporter.result(self.bonds, self.bonds.terms, row, self._values, row)

    def prices(self) -> BondPrices:
        names, terms = self.bonds.names, self.bonds.terms
        kept = ~terms["removed"][: len(names)]
        figures = self.pricer.value(terms, kept.nonzero()[0], measures=False).figures
        listed = [*compress(names, kept.tolist())]
        return BondPrices(listed, figures[:, CLEAN], figures[:, DIRTY], figures[:, ACCRUED])

    def _marks(self, rows: Ints) -> Records:
        """Those of bonds that are already priced need no work."""
        marks, known = unmarked(len(rows)), self._priced[rows]
        marks[known] = self._values.marks[rows[known]]
        if not known.all():
            marks[~known] = self.curves.marks(rows[~known])
        return marks

    def _also_affected(self, market: MarketChanges, relearned: bool) -> list[int]:
        """Rows on a foreign curve or an index that has moved, or with a rating of their own."""
        lists, terms = self.bonds.lists, self.bonds.terms[: len(self.bonds.names)]
        rows = np.flatnonzero(terms["rating"] >= 0).tolist() if relearned else []
        for field, labels, names in (
            ("currency", lists.currencies, market.currencies),
            ("index", lists.indexes, market.indexes),
        ):
            for name in names & labels.keys():
                rows += np.flatnonzero(terms[field] == labels[name]).tolist()
        return rows

    def _refresh(self, issuers: Ints) -> None:
        """Read these issuers' quality again, and mark the bonds that their history affects."""
        bonds, qualities, terms = self.bonds, self.qualities, self.bonds.terms
        known = issuers[issuers < len(qualities.day)]
        marked = {*known[qualities.has_defaulted[known]].tolist()}
        qualities.refresh(issuers, [bonds.issuers[row] for row in issuers.tolist()], self._ratings)
        marked.update(issuers[qualities.has_defaulted[issuers]].tolist())
        marked.update(bonds.with_rated_bonds.intersection(issuers.tolist()))
        histories = self.posted.histories({bonds.issuers[issuer]: 0 for issuer in marked})
        for issuer in marked:
            rows = [row for row in bonds.issued[issuer] if terms["issuer"].item(row) == issuer]
            mark_bonds(terms, rows, histories[bonds.issuers[issuer]], FOREVER)

    def _reprice(self, rows: Ints) -> None:
        if len(rows):
            count, values = len(self.bonds.names), self.pricer.value(self.bonds.terms, rows)
            self._values = BondValues(*(with_room(array, count) for array in self._values))  # pyright: ignore
            for array, new in zip(self._values, values, strict=True):
                array[rows] = new
            self._priced[rows] = True
