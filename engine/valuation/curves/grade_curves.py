"""Risk premia and survival curves by grade, for one rating generator in one market."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...dates import DAYS_A_YEAR, tenor_length
from ...models.arrays import Floats
from ...models.simd import LANES
from ...ratings.matrices import Matrices
from ...scale import DEFAULT, GRADES, notch_of
from ...settings import ValuationSettings
from ..bonds.fixed import PricingTables
from .bootstrap import DiscountCurve
from .claims import CLAIM_ROWS
from .quotes import StandingQuotes
from .risk_premia import Premia, SpreadQuotes, calibrate, no_premia
from .survival import (
    ALIVE,
    MONTH_DAYS,
    START,
    daily_table,
    discounted_sums,
    historical_hazards,
    monthly_cubics,
)

_TOLERATED_MISS = 1e-4
_TABLE_GROWTH = 1830
_RECENT = 8


class Calibration(NamedTuple):
    """``used`` holds the keys of the quotes behind ``premia``; ``note`` names any trouble."""

    premia: Premia
    used: list[str]
    note: str | None


class GradeModel:
    """A rating generator with its recovery rates: all that does not depend on the market."""

    def __init__(self, matrices: Matrices, settings: ValuationSettings) -> None:
        self.matrices = matrices
        self.recovery = np.array([settings.recovery_of(GRADES[n]) for n in matrices.notches])
        self._match_coupons = settings.match_coupons
        self._table = np.zeros((2, 0, len(self.recovery)))

    def table(self, days: int) -> Floats:
        """The historical ``daily_table``, for at least so many days."""
        table = self._table
        if table.shape[1] <= days:
            generator = self.matrices.generator
            table = daily_table(
                generator, historical_hazards(generator), self.recovery, _rounded_up(days)
            )
            self._table = table
        return table

    def calibrate(self, curve: DiscountCurve, spreads: StandingQuotes | None) -> Calibration:
        generator = self.matrices.generator
        chosen, notes = self._choose(spreads) if spreads else ({}, [])
        if not chosen:
            notes.append("No spread quotes, so no risk premium.")
            return Calibration(no_premia(generator), [], " ".join(notes))
        places = sorted(chosen)
        used, values = zip(*map(chosen.__getitem__, places), strict=True)
        states, months = np.array(places).T.copy()
        discount = curve.factors(months.max(), MONTH_DAYS)
        premia = calibrate(
            generator, self.recovery, discount, SpreadQuotes(states, months, np.array(values))
        )
        if not self._match_coupons:
            premia = premia._replace(claim=no_premia(generator).claim)
        misses = [
            f"{key} by {miss * 1e4:+.3g} bp"
            for key, miss in zip(used, premia.missed, strict=True)
            if abs(miss) > _TOLERATED_MISS
        ]
        if misses:
            notes.append(f"The risk premia miss {_first_few(misses)}.")
        return Calibration(premia, list(used), " ".join(notes) or None)

    def _choose(
        self, spreads: StandingQuotes
    ) -> tuple[dict[tuple[int, int], tuple[str, float]], list[str]]:
        """One quote for each state and tenor: the nearest grade, and then the newest."""
        ranked, unknown = [], []
        for (key, value), day in zip(spreads.quotes, spreads.quote_days, strict=True):
            grade, _, tenor = key.rpartition(" ")
            if (notch := live_notch(grade)) is None:
                unknown.append(grade)
                continue
            state = int(self.matrices.state_of_notch[notch])
            months, days = tenor_length(tenor)
            place = state, months or max(round(days / MONTH_DAYS), 1)
            ranked.append((-abs(notch - self.matrices.notches[state]), day, key, place, value))
        notes = [f"Left out spreads that name no grade: {_first_few(unknown)}."] if unknown else []
        return {place: (key, value) for *_, key, place, value in sorted(ranked)}, notes


class GradeCurves:
    """A ``GradeModel`` calibrated to one discount curve and one set of spreads.

    Tables run from the valuation date, so an older curve or spread keeps its rates by tenor.
    """

    def __init__(
        self,
        grade_model: GradeModel,
        curve: DiscountCurve,
        spreads: StandingQuotes | None,
        extra_spread: float = 0.0,
    ) -> None:
        self.grade_model, self.discount_curve = grade_model, curve
        self.calibration = grade_model.calibrate(curve, spreads)
        hazards = self.calibration.premia.hazards
        extra = extra_spread / np.maximum(1 - grade_model.recovery, 0.05)
        self._hazards = hazards._replace(intensity=np.maximum(hazards.intensity + extra, 0.0))
        self._tables: PricingTables | None = None

    def tables(self, days: int) -> PricingTables:
        """For at least so many days. Two threads may ask: the worst case is double work."""
        tables = self._tables
        days = max(days, DAYS_A_YEAR)  # the portfolio looks a year ahead
        if tables is None or len(tables.discount) <= days:
            tables = self._tables = self._build_tables(_rounded_up(days) if tables else days)
        return tables

    def _build_tables(self, days: int) -> PricingTables:
        generator, recovery = self.grade_model.matrices.generator, self.grade_model.recovery
        cubics = monthly_cubics(generator, *self._hazards, recovery, int(days / MONTH_DAYS) + 1)
        return _tables(self.discount_curve, days, cubics, self.calibration.premia.claim)


class RecentGradeCurves:
    """The last few ``GradeCurves``, which a book's values and its alerts often share."""

    def __init__(self) -> None:
        self._get = lru_cache(maxsize=_RECENT)(_from_bytes)

    def get(
        self,
        grade_model: GradeModel,
        curve: DiscountCurve,
        spreads: StandingQuotes | None,
        extra_spread: float,
    ) -> GradeCurves:
        return self._get(grade_model, np.array(curve).tobytes(), spreads, extra_spread)


def _from_bytes(
    grade_model: GradeModel, curve: bytes, spreads: StandingQuotes | None, extra_spread: float
) -> GradeCurves:
    days, log_discount = np.frombuffer(curve).reshape(2, -1)
    return GradeCurves(grade_model, DiscountCurve(days, log_discount), spreads, extra_spread)


def default_free_tables(curve: DiscountCurve, days: int) -> PricingTables:
    """One state, which never defaults."""
    never = np.zeros((int(days / MONTH_DAYS) + 1, 2, 4, LANES))
    never[:, ALIVE, START] = 1.0
    return _tables(curve, days, never, np.zeros((1, CLAIM_ROWS, 1)))


def _tables(curve: DiscountCurve, days: int, cubics: Floats, claim: Floats) -> PricingTables:
    discount = curve.factors(days)
    return PricingTables(discount, cubics, *discounted_sums(cubics, discount), claim)


@lru_cache(maxsize=256)
def live_notch(symbol: str) -> int | None:
    """None for a default, a withdrawal, or a word that is no rating."""
    try:
        notch = notch_of(symbol)
    except ValueError:
        return None
    return None if notch == DEFAULT else notch


def _rounded_up(days: int) -> int:
    return -(-days // _TABLE_GROWTH) * _TABLE_GROWTH


def _first_few(names: list[str]) -> str:
    return ", ".join(name[:60] for name in names[:3]) + (" and more" if len(names) > 3 else "")
