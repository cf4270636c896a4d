"""Values any set of a book's bonds in one market, in batches by rating segment and currency."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..dates import DAYS_A_YEAR
from ..models.arrays import Floats, Ints
from ..settings import ValuationSettings
from .bonds import fixed
from .bonds.cashflows import Terms
from .bonds.fixed import (
    ACCRUED,
    CLEAN,
    DIRTY,
    FIGURES,
    IMPLIED_SURVIVAL,
    OAS,
    PRICES,
    SURVIVAL,
    YIELD,
    Bonds,
    PricingTables,
)
from .bonds.recovery import default_value
from .bonds.term_lists import TermLists
from .curves.grade_curves import GradeCurves, default_free_tables
from .curves.market import Market
from .instruments.spread_pricer import SpreadPricer, groups, select
from .instruments.twins import exercise_since, from_twins, twins_of, values_by_state
from .issuer_curves.marks import no_marks
from .issuer_curves.model.records import GRADE, Records
from .issuer_curves.quoted import with_no_curve
from .issuer_quality import UNRATED, IssuerQualities, quality_of_notches

DEFAULT_FREE = -2
_NO_TABLE = np.zeros((2, 0, 0))


class Status(IntEnum):
    OK = 0
    REMOVED = 1
    DEFAULTED = 2
    MATURED = 3
    OTHER_CURRENCY = 4
    NO_CURVE = 5
    UNRATED = 6


class BondValues(NamedTuple):
    """By bond: valuation ``day``, ``Status``, ``segment``, ``FIGURES`` with NaN for none, and
    what quotes say of it, as a ``MARK``."""

    day: Ints
    status: Ints
    segment: Ints
    figures: Floats
    marks: Records

    def take(self, chosen: np.ndarray) -> "BondValues":
        places = chosen.nonzero()[0] if chosen.dtype == np.bool_ else chosen
        return self._make(array.take(places, axis=0) for array in self)


class Batch(NamedTuple):
    """Live bonds that share their tables, and their ``places`` among those being valued.

    ``credits`` are their rows of ``quality``, as in ``price_bonds``.
    """

    places: Ints
    bonds: Bonds
    are_bullets: bool
    segment: int
    tables: PricingTables
    credits: Ints
    quality: Floats


class BondPricer:
    """A bond is valued on the latest date among its terms, market data, issuer and ``clock``.

    ``marks`` gives the ``MARK`` of some rows. A price in it replaces the grade model's.
    """

    def __init__(
        self,
        settings: ValuationSettings,
        lists: TermLists,
        qualities: IssuerQualities,
        market: Market,
        clock: int,
        marks: Callable[[Ints], Records] | None = None,
    ) -> None:
        self.settings, self.lists, self.qualities = settings, lists, qualities
        self.market, self.clock, self.marks = market, clock, marks
        self.spread_pricer = SpreadPricer(market, lists)
        self._grade_curves: dict[tuple[int, str], GradeCurves] = {}

    def with_market(self, market: Market) -> "BondPricer":
        """The grade model alone, in this market."""
        return BondPricer(self.settings, self.lists, self.qualities, market, self.clock)

    def snapshot(self, rows: Ints) -> "BondPricer":
        """A copy that later events do not change, for these ``rows`` (bonds,), which must rise."""
        qualities = self.qualities.copy()
        other = BondPricer(self.settings, self.lists, qualities, self.market, self.clock)
        other._grade_curves = dict(self._grade_curves)
        if self.marks:
            marks = self.marks(rows)
            other.marks = lambda some: marks[np.searchsorted(rows, some)]
        return other

    def grade_curves(self, segment: int, currency: str) -> GradeCurves:
        grade_model, market = self.qualities.grade_models[segment], self.market
        found = self._grade_curves.get((segment, currency))
        if found is None or found.grade_model is not grade_model:
            found = self._grade_curves[segment, currency] = self.qualities.grade_curves.get(
                grade_model, market.discounting[currency].curve, market.spreads, market.extra_spread
            )
        return found

    def value(self, terms: Terms, rows: Ints, measures: bool = True) -> BondValues:
        """Without ``measures``, only clean, dirty and accrued."""
        values = self._classify(terms, rows)
        for batch in self.batches(terms, rows, values):
            if len(batch.places) == len(rows):
                self._price(batch, values.figures, measures)
            else:
                out = np.full((len(batch.places), len(FIGURES)), np.nan)
                self._price(batch, out, measures)
                values.figures[batch.places] = out
        if self.marks:
            values = values._replace(marks=self.marks(rows))
            self._value_marked(terms, rows, values, measures)
        self._value_ended(terms, rows, values)
        return values

    def batches(self, terms: Terms, rows: Ints, values: BondValues) -> Iterator[Batch]:
        own_rating = np.isfinite(terms["notch"][rows])
        keys = (values.segment - DEFAULT_FREE << 16) + terms["currency"][rows]
        keys = 4 * keys + 2 * own_rating + terms["bullet"][rows]
        for key, places in groups(np.where(values.status == Status.OK, keys, -1)):
            if key < 0:
                continue
            bonds = select(terms, rows[places], values.day[places])
            first, segment = terms[bonds.rows[0]], values.segment.item(places[0])
            currency = self.lists.currencies.names[first["currency"]]
            credits, quality = bonds.field("issuer").astype(np.int64), self.qualities.quality
            if segment == DEFAULT_FREE:
                curve = self.market.discounting[currency].curve
                tables = default_free_tables(curve, bonds.longest())
            else:
                tables = self.grade_curves(segment, currency).tables(bonds.longest())
            if own_rating[places[0]]:
                matrices = self.qualities.grade_models[segment].matrices
                quality = quality_of_notches(bonds.field("notch"), matrices)
                credits = np.arange(len(places))
            yield Batch(places, bonds, bool(first["bullet"]), segment, tables, credits, quality)

    def values_by_state(self, batch: Batch, days_ahead: int) -> Floats:
        """Per 100 (bonds, states) on a later day, with rates by tenor as today. 0 once repaid."""
        terms, rows, days, _ = batch.bonds
        values = np.zeros((len(rows), batch.quality.shape[1]))
        if (left := batch.bonds.field("maturity") > days + days_ahead).any():
            horizon = days[left] + days_ahead
            bonds = Bonds(terms, rows[left], horizon, horizon)
            twins = bonds if batch.are_bullets else twins_of(bonds, self.spread_pricer)
            prices, by_state = np.empty((len(horizon), PRICES)), values[left]
            credits = batch.credits[left]
            fixed.price_bonds(twins, credits, batch.quality, batch.tables, prices, by_state)
            if not batch.are_bullets:
                by_state = values_by_state(bonds, twins, by_state, self.spread_pricer)
                exercise_since(days[left], bonds, self.lists, prices[:, ACCRUED], by_state)
            values[left] = by_state
        return values

    def _price(self, batch: Batch, out: Floats, measures: bool) -> None:
        _, bonds, are_bullets, segment, tables, credits, quality = batch
        twins = bonds if are_bullets else twins_of(bonds, self.spread_pricer)
        fixed.price_bonds(twins, credits, quality, tables, out, fixed.NO_STATE_VALUES)
        if not are_bullets:
            out[:] = from_twins(bonds, twins, out[:, DIRTY], self.spread_pricer, measures)
        elif measures:
            fixed.yields_and_spreads(bonds, tables.discount, out)
        if measures:
            days = len(tables.discount) - 1
            models = self.qualities.grade_models
            historical = models[segment].table(days) if segment >= 0 else _NO_TABLE
            fixed.survival_and_loss(bonds, credits, quality, historical, tables.cubics, out)
            if not are_bullets:
                out[bonds.field("perpetual"), SURVIVAL:] = np.nan

    def _classify(self, terms: Terms, rows: Ints) -> BondValues:
        """As if no bond had defaulted."""
        spreads, issuer, currency = (
            self.market.spreads,
            terms["issuer"][rows],
            terms["currency"][rows],
        )
        curves = map(self.market.discounting.get, self.lists.currencies.names)
        curve_day = np.array([curve.as_of.toordinal() if curve else 0 for curve in curves])[
            currency
        ]
        segment = np.where(issuer >= 0, self.qualities.segment[issuer], DEFAULT_FREE)
        segment[(segment < 0) & np.isfinite(terms["notch"][rows])] = 0

        day = np.where(issuer >= 0, self.qualities.day[issuer], 0)
        if spreads:
            day[(segment != DEFAULT_FREE) & (day < spreads.day)] = spreads.day
        day = np.maximum(np.maximum(day, terms["date"][rows]), np.maximum(curve_day, self.clock))

        # A later line overrides an earlier one.
        status = np.where(segment == UNRATED, Status.UNRATED.value, Status.OK.value)
        if not curve_day.all():
            status[curve_day == 0] = Status.NO_CURVE
            status[(curve_day == 0) & (currency > 0)] = Status.OTHER_CURRENCY
        status[day >= terms["maturity"][rows]] = Status.MATURED
        status[terms["removed"][rows]] = Status.REMOVED
        figures = np.full((len(rows), len(FIGURES)), np.nan)
        return BondValues(day, status, segment, figures, no_marks(len(rows)))

    def _value_marked(self, terms: Terms, rows: Ints, values: BondValues, measures: bool) -> None:
        day, status, segment, figures, marks = values
        is_live = (status != Status.REMOVED) & (status != Status.MATURED)
        is_marked = is_live & ~np.isnan(marks["clean"]) & (terms["defaulted"][rows] == 0)
        status[is_marked & (status == Status.UNRATED)] = Status.OK
        by_grade = is_marked & np.isnan(marks["model_clean"])
        marks["model_clean"][by_grade] = figures[by_grade, CLEAN]
        for has_curve, places in groups(np.where(is_marked, status == Status.OK, -1)):
            if has_curve >= 0:
                pricer = self.spread_pricer if has_curve else with_no_curve(self.lists)
                bonds = select(terms, rows[places], day[places])
                found = pricer.at_prices(bonds, marks["clean"][places], measures)
                columns = slice(SURVIVAL if has_curve else YIELD + 1)
                figures[places, columns] = found[:, columns]
        if measures:
            is_risky = (marks["basis"] != GRADE) & (status == Status.OK) & (segment != DEFAULT_FREE)
            is_risky &= np.isfinite(figures[:, OAS]) & ~terms["perpetual"][rows]
            figures[is_risky, IMPLIED_SURVIVAL] = self._survival_at(
                terms.take(rows[is_risky]), day[is_risky], figures[is_risky, OAS]
            )

    def _survival_at(self, terms: Terms, days: Ints, spreads: Floats) -> Floats:
        """To maturity, if these spreads pay only for default."""
        recovery = terms["recovery_scale"] * self.settings.recovery + terms["recovery_base"]
        hazards = np.maximum(spreads, 0.0) / np.maximum(1 - recovery, 0.05)
        return np.exp(-hazards * (terms["maturity"] - days) / DAYS_A_YEAR)

    def _value_ended(self, terms: Terms, rows: Ints, values: BondValues) -> None:
        _, status, segment, figures, marks = values
        defaulted = np.flatnonzero((terms["defaulted"][rows] > 0) & (status != Status.REMOVED))
        if len(defaulted):
            alive = np.where(segment[defaulted] >= 0, figures[defaulted, CLEAN], np.nan)
            quoted, last = marks["clean"][defaulted], marks["before_default"][defaulted]
            alive = np.where(np.isnan(last), alive, last)
            price = default_value(terms[rows[defaulted]], self.settings.recovery_of("D"), alive)
            price = np.where(np.isnan(quoted), price, quoted)
            status[defaulted], figures[defaulted] = Status.DEFAULTED, np.nan
            figures[defaulted, CLEAN] = figures[defaulted, DIRTY] = price
            figures[defaulted, ACCRUED] = 0.0
        figures[status == Status.MATURED, :PRICES] = 0.0
