"""Curves and bond values in a book."""

from ..results import Result
from ..valuation.bonds import BondTracker
from ..valuation.curves import CurveTracker
from .base import Changes, Context, Part, Step
from .correlation import CorrelationPart
from .rates import RatesPart
from .ratings import RatingsPart


class ValuationPart(Part):
    name = "valuation"
    kinds = ("curve", "bond", "portfolio")
    event_types = ("rate", "spread", "bond", "clock")
    sections = ("valuation",)
    needs = (RatingsPart,)
    reads = (RatesPart, CorrelationPart)
    slow_kinds = ("portfolio",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings, ratings = context.settings.valuation, context.part(RatingsPart).tracker
        self._curves = CurveTracker(settings, context.store)
        self._bonds = BondTracker(settings, context.store, self._curves, ratings)

    def advance(self, step: Step) -> Changes:
        series = self._curves.update(step.fresh)
        bonds = self._bonds.update(step.fresh) | self._bonds.issued_by(step.changed["issuer"])
        discounting = self._curves.discounting
        if discounting and discounting.result.key in series:
            bonds = self._bonds.names()
        return {"curve": series, "bond": bonds}

    def get(self, kind: str, key: str) -> Result | None:
        if kind == "curve":
            curve = self._curves.curves.get(key)
            return curve.result if curve else None
        return self._bonds.result(key) if kind == "bond" else None
