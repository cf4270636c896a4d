"""A bond's result: its figures, and what they rest on."""

import datetime as dt
import math
from typing import Any

import numpy as np

from ..results import BondResult
from .bonds.cashflows import Terms
from .bonds.fixed import CLEAN, DIRTY, FIGURES, OAS, SPREAD_DURATION, SURVIVAL
from .bonds.table import BondTable
from .curves.market import join_notes, why_no_curve
from .instruments.hull_white import fitted_note
from .instruments.spread_pricer import select
from .issuer_curves.model.errors import grade_error
from .issuer_curves.model.log_spread import PRICE_NOISE
from .issuer_curves.model.records import GRADE
from .issuer_curves.report import describe_mark
from .pricer import DEFAULT_FREE, BondPricer, BondValues, Status

#: The fields of ``TERMS`` that a result shows or depends on.
_SHOWN = ["issuer", "currency", "coupon", "maturity", "holding", "lag", "bullet", "perpetual"]
_RECOVERY_SCATTER = 0.6  # as a share of the assumed recovery
_NO_FLOOR = "The coupon is negative, since no floor is applied."
_BELOW_ZERO = "Coupons with no floor take the price below zero; check the margin."
_PASSED_CALL = "A call date has passed; if that call is still open, set call_style."
_LAPSED_CALLS = "Every call date has passed; if the last call is still open, set call_style."


class BondReporter:
    """Makes results of the values from ``pricer``."""

    def __init__(self, pricer: BondPricer) -> None:
        self.pricer = pricer
        self._sources: dict[tuple[int, str, int], tuple[object, dict[str, Any]]] = {}
        self._shown: tuple[Terms | None, Terms] = None, np.zeros(0, np.void)

    def result(
        self, bonds: BondTable, terms: Terms, row: int, values: BondValues, place: int
    ) -> BondResult | None:
        """The bond in ``row``, whose numbers are at ``place`` in ``values``."""
        status, day = values.status.item(place), values.day.item(place)
        if status == Status.REMOVED:
            return None
        if self._shown[0] is not terms:
            self._shown = terms, terms[_SHOWN]
        owner, code, coupon, maturity, holding, lag, bullet, perpetual = self._shown[1].item(row)
        issuer = bonds.issuers[owner] if owner >= 0 else None
        currency, figures = bonds.lists.currencies.names[code], values.figures[place].tolist()
        fields: dict[str, Any] = dict(zip(FIGURES, figures, strict=True))
        ignored = bonds.ignored.get(row, [])
        segment = values.segment.item(place)
        is_marked = bool(self.pricer.marks) and values.marks["basis"].item(place) != GRADE
        if status == Status.OK:
            fields |= self.sources(DEFAULT_FREE if is_marked else segment, currency, day)
            if lag or not bullet:
                bond = select(terms, np.array([row]), np.array([day]))
                settles = bond.settlements.item(0)
                fields["settlement"] = dt.date.fromordinal(settles) if lag else None
                fields["note"] = join_notes(bonds.notes.get(row), fields["note"])
                if terms["floats_from"].item(row):
                    quiet_days = self.pricer.settings.quiet_days
                    note = self.pricer.spread_pricer.floater_note(bond, quiet_days)
                    negative = _NO_FLOOR if fields["coupon"] < 0 else None
                    fields["note"] = join_notes(negative, note, fields["note"])
                    if figures[CLEAN] < 0:
                        fields["status"] = "unsupported_terms"
                        fields["note"] = join_notes(_BELOW_ZERO, fields["note"])
                has_options = terms["first_exercise"].item(row) < terms["end_exercise"].item(row)
                if has_options and self.pricer.settings.volatility == "fitted":
                    note = fitted_note(self.pricer.market.model)
                    fields["note"] = join_notes(note, fields["note"])
                first_call, last_call = bonds.unstyled_calls.get(row, (math.inf, math.inf))
                if first_call <= settles < last_call:
                    fields["note"] = join_notes(_PASSED_CALL, fields["note"])
                if last_call <= settles:
                    ignored = sorted({*ignored, "callable"})
                    fields["note"] = join_notes(_LAPSED_CALLS, fields["note"])
        else:
            note = self._status_note(Status(status), terms[row], issuer, currency, figures[DIRTY])
            fields |= {"status": Status(status).name.lower(), "note": note}
            fields["coupon"] = coupon if terms["has_coupon"].item(row) else math.nan
        if self.pricer.marks or status != Status.OK:
            self._add_basis(fields, terms[row], values, place)
        else:
            fields |= _by_grade(figures, segment, fields["calibrated"])
        if not math.isfinite(sum(figures)):
            fields |= {name: None for name in FIGURES if not math.isfinite(fields[name])}
            if status == Status.OK and not math.isfinite(sum(figures[:SURVIVAL])):
                note = join_notes(
                    "No finite yield gives this price.", fields["note"] if is_marked else None
                )
                fields |= {"status": "no_yield", "note": note}
        if ignored:
            fields["ignored"] = ignored
            if "status" not in fields:
                how = "as a plain fixed-coupon bond" if bullet else "on the terms given"
                note = f"Valued {how}, leaving out: {', '.join(ignored)}."
                fields |= {"status": "unsupported_terms", "note": join_notes(note, fields["note"])}
        if faces := bonds.faces(row):
            value = figures[DIRTY] * holding / 100
            fields["holding"], fields["holdings"] = holding, faces
            fields["market_value"] = value if math.isfinite(value) else None
        return BondResult(
            key=bonds.names[row],
            as_of=dt.date.fromordinal(day),
            issuer=issuer,
            currency=currency,
            maturity=None if perpetual else dt.date.fromordinal(maturity),
            **fields,
        )

    def sources(self, segment: int, currency: str, day: int) -> dict[str, Any]:
        """The fields that say what a value came from."""
        pricer, key = self.pricer, (segment, currency, day)
        calibration = pricer.grade_curves(segment, currency).calibration if segment >= 0 else None
        if key not in self._sources or self._sources[key][0] is not calibration:
            curve, spreads = pricer.market.discounting[currency], pricer.market.spreads
            dates, home = {"curve": curve.as_of}, pricer.settings.currency
            if calibration and calibration.used and spreads:
                dates["premia"] = spreads.date
            limit = day - pricer.settings.quiet_days
            stale = {name: date for name, date in dates.items() if date.toordinal() < limit}
            notes = [f"Stale {name}, from {date}." for name, date in stale.items()]
            if "premia" in dates and currency != home:
                notes.append(f"The spreads by grade are the book's, in {home}, not {currency}.")
            fields = {
                "basis": "grade",
                "curve": curve.series,
                "curve_as_of": curve.as_of,
                "discounting": curve.source,
                "matrix": pricer.qualities.segments[segment] if calibration else None,
                "premia": dates.get("premia"),
                "calibrated": "premia" in dates,
                "stale": [*stale],
                "note": join_notes(*notes, curve.note, calibration.note if calibration else None),
            }
            self._sources[key] = calibration, fields
        return self._sources[key][1]

    def _add_basis(
        self, fields: dict[str, Any], bond: np.void, values: BondValues, place: int
    ) -> None:
        """What the value rests on, its error, and the value from other bonds alone."""
        status, segment, mark = (
            values.status[place],
            values.segment.item(place),
            values.marks[place],
        )
        figures, settings = values.figures[place].tolist(), self.pricer.settings
        if mark["basis"] != GRADE:
            model = float(mark["model_clean"])
            fields |= {"se": float(mark["se"]), "model_clean": None if math.isnan(model) else model}
            if status == Status.DEFAULTED:
                fields["note"] = fields["note"].partition(";")[0] + "; valued at market prices."
            elif status == Status.OK and segment != DEFAULT_FREE:
                fields["matrix"] = self.pricer.qualities.segments[segment] if segment >= 0 else None
                fields["calibrated"] = True
        elif status == Status.OK:
            fields |= _by_grade(figures, segment, fields["calibrated"])
        elif status == Status.DEFAULTED:
            error = max(_RECOVERY_SCATTER * min(figures[CLEAN], 40.0), PRICE_NOISE)
            fields |= {"basis": "grade", "se": error, "model_clean": figures[CLEAN]}
            if not math.isnan(mark["before_default"]):
                fields["note"] = fields["note"].replace("value at its last rating", "last quotes")
        if mark["basis"] != GRADE or mark["quoted_on"] or mark["doubted"]:
            describe_mark(fields, mark, values.day.item(place), settings.quiet_days)

    def _status_note(
        self, status: Status, bond: np.void, issuer: str | None, currency: str, price: float
    ) -> str | None:
        settings = self.pricer.settings
        match status:
            case Status.DEFAULTED:
                date = dt.date.fromordinal(bond["defaulted"])
                rate = bond["recovery_scale"] * settings.recovery_of("D") + bond["recovery_base"]
                cut = ", cut to below its value at its last rating" * bool(price < 100 * rate)
                return f"{issuer or 'It'} defaulted on {date}; valued at recovery{cut}."
            case Status.MATURED:
                return f"Matured on {dt.date.fromordinal(bond['maturity'])}."
            case Status.UNRATED:
                return f"{issuer} has no rating."
        return why_no_curve(self.pricer.market, settings, currency)


def _by_grade(figures: list[float], segment: int, is_calibrated: bool) -> dict[str, float | None]:
    dirty, spread, duration = figures[DIRTY], figures[OAS], figures[SPREAD_DURATION]
    if not math.isfinite(dirty + spread + duration):
        return {}
    error = grade_error(dirty, spread, duration, segment != DEFAULT_FREE, is_calibrated)
    return {"se": error if math.isfinite(error) else None, "model_clean": figures[CLEAN]}
