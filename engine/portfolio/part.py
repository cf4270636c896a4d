"""The portfolios in a book. Their simulation is slow, so each runs as a job."""

import datetime as dt
from typing import Any

import numpy as np

from ..core.dated_series import FOREVER
from ..core.identity import resolve
from ..core.part import Changes, Context, Job, Part, Step
from ..correlation.part import CorrelationPart
from ..early_warning.part import EarlyWarningPart
from ..events import Issuer
from ..models.arrays import Ints
from ..point_in_time.part import PointInTimePart
from ..ratings.part import RatingsPart
from ..results import BondResult, Result
from ..valuation.issuer_curves.history import QUOTE_TYPES
from ..valuation.part import ValuationPart
from .correlation import correlation_of
from .exposures import Outlook
from .faces import Faces
from .issuer_exposure import IssuerExposures
from .left_out import LeftOutAlerts
from .notes import omission_note
from .obligors import Issuers, Register
from .report import Portfolio, Report, report
from .spread_volatility import VolatilityTracker

_KEPT = 16  # portfolios, each with up to a few megabytes of simulation


class PortfolioPart(Part):
    name = "portfolio"
    version = 5
    kinds = slow_kinds = ("portfolio",)
    event_types = ("position", "bond", "issuer")
    sections = ("valuation",)
    needs = (RatingsPart, EarlyWarningPart, ValuationPart, PointInTimePart)
    reads = (CorrelationPart,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings = self._settings = context.settings.valuation
        self._valuation, self._pds = context.part(ValuationPart), context.part(PointInTimePart)
        self.values = self._valuation.tracker
        self.faces = Faces(self.values.bonds)
        self._exposures = IssuerExposures(self.values)
        self._left_out = LeftOutAlerts(settings, context.alerts, self.values, self.faces)
        self._volatility = VolatilityTracker(context.facts, settings)
        self._today = dt.date.min
        self._is_new = True
        self._parents: set[str] = set()
        #: For scenarios: unchanged portfolios, and the results by row since the last step.
        self._present: dict[str, tuple[Portfolio, Report]] = {}
        self.bond_results: dict[int, BondResult | None] = {}

    def advance(self, step: Step) -> Changes:
        self.bond_results = {}
        is_new_day, self._today = step.now != self._today, step.now
        spreads_moved = self._volatility.update(step.all_new_facts, step.now)
        bonds, quoted = self.values.bonds, self.values.quoted
        if not bonds.ever_held:
            return {}
        is_new, self._is_new = self._is_new, False
        restated = self.faces.read_all() if is_new else self._take_faces(step)
        rows = self._rows_of(step, is_new)
        fx_moved, everyone = self._valuation.exchange_rates_moved, bonds.positions.portfolios
        if self.context.wants_alerts:
            is_revalued = self._left_out.check(self._to_check(step, rows, is_new))
            if is_revalued or is_new_day or is_new or fx_moved:
                self._left_out.write(everyone, step.now)
            elif restated:
                self._left_out.write(restated, step.now)

        all_moved = fx_moved or quoted.market_moved
        is_shared = is_new or all_moved or spreads_moved or self._pds.climate_moved
        is_shared |= bool(step.new_facts.of("issuer") or step.changed["migration"])
        # A parent with no bond of its own gives its sector to its family.
        is_shared |= bool(self._parents & step.changed["issuer"])
        if is_shared or self._settings.correlation_group in step.changed["correlation"]:
            changed = everyone
        else:
            changed = restated | self._holders(step, rows)
        for key in changed:
            self._present.pop(key, None)
        return {"portfolio": changed, "issuer": self._exposures.update(rows, all_moved)}

    def can_undo(self, step: Step) -> bool:
        return True

    def adds_to(self) -> tuple[str, ...]:
        return ("issuer",) if self.context.facts.periods(["bond"]) else ()

    def additions(self, kind: str, key: str) -> dict[str, Any]:
        if kind != "issuer":
            return {}
        appraisal = self.context.part(EarlyWarningPart).appraisal
        return self._exposures.fields(key, appraisal.names if appraisal else ())

    def get(self, kind: str, key: str) -> Result | None:
        return self.job(kind, key)()

    def job(self, kind: str, key: str) -> Job:
        if not (self.faces.held.get(key) or self.faces.without_terms.get(key)):
            return lambda: None
        if key in self._present:
            result = self._present[key][1].result
            return lambda: result
        portfolio = self._portfolio(key, is_valued=False)
        return lambda: report(portfolio).result

    def present(self, key: str) -> tuple[Portfolio, Report]:
        """A portfolio with the book's own values, for use at once, and its report."""
        if key not in self._present:
            if len(self._present) >= _KEPT:
                self._present.popitem()
            portfolio = self._portfolio(key, is_valued=True)
            self._present[key] = portfolio, report(portfolio)
        portfolio, known = self._present[key]
        return portfolio._replace(pricer=self.values.pricer), known

    @property
    def register(self) -> Register:
        facts, identity = self.context.facts, self.context.facts.names.identity
        if not facts.joins:  # A study's book keeps no identity of its own.
            events = [event for event in facts.everything(["issuer"]) if isinstance(event, Issuer)]
            identity = resolve(events, set(), [], set())
        return Register(identity.profiles, self.context.part(RatingsPart).tracker.agency_ratings)

    def _portfolio(self, key: str, is_valued: bool) -> Portfolio:
        """With ``is_valued`` it has the book's own values. Otherwise pricing is left to later."""
        bonds, pricer, settings = self.values.bonds, self.values.pricer, self._settings
        rows, faces = self.faces.of(key)
        terms, values = bonds.terms[rows], self.values.values_of(rows) if is_valued else None
        terms["holding"], listed = faces, rows.tolist()
        if not is_valued and (pricer := pricer.snapshot(rows)).marks:
            pricer.marks = pricer.marks(rows).take
        lacks_terms_from = np.full(len(rows), FOREVER)
        lapses = {row: last for row, (_, last) in bonds.unstyled_calls.items()}
        if lapses := lapses | dict.fromkeys(bonds.ignored, 0):
            lacks_terms_from[:] = [lapses.get(row, FOREVER) for row in listed]
        issuers = np.unique(terms["issuer"][terms["issuer"] >= 0]).astype(np.int64)
        names = [bonds.issuers[row] for row in issuers.tolist()]
        known = Issuers.read(issuers, names, self.register, self._pds.of_issuers(names))
        self._parents |= {*known.tops} - {*names}
        group = settings.correlation_group
        fit = self.context.result("correlation", group) if group else None
        return Portfolio(
            *(key, bonds.positions.last_day(key), rows, [bonds.names[row] for row in listed]),
            *(terms, lacks_terms_from, dict(self.faces.without_terms.get(key, {}))),
            *(known, pricer, Outlook(settings.horizon, self._pds.climate, self._pds.grades)),
            correlation_of(settings, fit, self._today),
            self._volatility.estimate(),
            values,
            omission_note(bonds, key, rows),
        )

    def _take_faces(self, step: Step) -> set[str]:
        """The portfolios whose positions, or whose bonds' terms, are in the step."""
        facts, own = step.new_facts.of("position", "bond"), self.context.book
        positions = facts.of("position")
        named, undone = (
            {vars(event)["portfolio"] or own for event in events}
            for events in (positions, positions.retracted)
        )
        names = {vars(event)["bond"] for event in (*facts, *facts.retracted)}
        return self.faces.update(names, undone) | named | undone

    def _rows_of(self, step: Step, is_new: bool) -> Ints:
        """Of the bonds whose results the step may have changed."""
        bonds, names = self.values.bonds, step.changed["bond"]
        if is_new or len(names) >= len(bonds.names):
            return np.arange(len(bonds.names))
        return np.array([bonds.rows[name] for name in names if name in bonds.rows], np.int64)

    def _to_check(self, step: Step, rows: Ints, is_new: bool) -> Ints:
        """A move of the market changes every mark, but few bonds can gain or lose one by it."""
        quoted, facts = self.values.quoted, step.all_new_facts
        if is_new or not quoted.market_moved:
            return rows
        if not (quoted.everything or len(facts) or facts.columns.keys() - {*QUOTE_TYPES}):
            rows = np.array([*quoted.rows], np.int64)
        return np.union1d(rows, self._left_out.rows_that_need_peers())

    def _holders(self, step: Step, rows: Ints) -> set[str]:
        """The portfolios that hold these bonds, or any of the issuers that have changed."""
        bonds, held = self.values.bonds, self.faces.held
        if len(rows) == len(bonds.names) or len(step.changed["issuer"]) > len(bonds.issuers):
            return {*held}
        issuers = map(
            bonds.issuer_rows.__getitem__, bonds.issuer_rows.keys() & step.changed["issuer"]
        )
        touched = {*rows.tolist(), *(row for one in issuers for row in bonds.issued[one])}
        return {key for key, faces in held.items() if not faces.keys().isdisjoint(touched)}
