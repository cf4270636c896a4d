"""Point-in-time PDs in a book: on the ``issuer`` result, and as arrays for the portfolio."""

import datetime as dt
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..core.part import Changes, Context, Part, Step
from ..defaults.part import DefaultsPart
from ..early_warning.appraisal import Appraisal, appraise
from ..early_warning.part import EarlyWarningPart
from ..ratings.matrices import PD_YEARS, Matrices
from ..results import Result
from .climate import Climate, climate_of
from .curves import GradePds, PdCurves
from .default_level import DefaultLevel, default_level
from .issuers import IssuerPds, issuer_pds
from .report import issuer_fields, unknown_fields
from .spread_level import SpreadHistory, SpreadLevel


class PointInTimePart(Part):
    """``of_issuers``, ``grades`` and ``climate`` give values that no later step changes.

    PDs at any horizons are ``of_issuers(names).at(years, climate.shift)``, or
    ``grades.curves(notches).at(years, climate.shift)`` for bare grades. ``climate.under`` gives a
    scenario's climate. ``climate_moved`` is of the last step; any other change to an issuer's PD
    is among the step's changed issuers.
    """

    name = "point_in_time"
    kinds = ()
    event_types = ("spread",)
    sections = ("valuation",)
    needs = (EarlyWarningPart,)
    reads = (DefaultsPart,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._warnings = context.part(EarlyWarningPart)
        self._spreads = SpreadHistory(context.store, context.settings.valuation)
        self.climate, self.climate_moved = Climate(), False
        self._today: dt.date | None = None
        self._spread_level: SpreadLevel | None = None
        self._default_level: DefaultLevel | None = None
        self._grades: WeakKeyDictionary[Matrices, GradePds] = WeakKeyDictionary()
        self._prepared: dict[str, dict[str, Any]] = {}
        self._appraised: Appraisal | None = None

    @property
    def grades(self) -> GradePds:
        """The whole book's."""
        return self._grades_of(self._warnings.tracker.ratings.matrices)

    def of_issuers(self, names: Sequence[str]) -> PdCurves:
        curves = PdCurves(np.full((len(names), len(PD_YEARS)), np.nan), np.zeros(len(names)))
        if appraisal := appraise(self._warnings.tracker, names):
            found = self._pds(appraisal).curves
            row_of = {name: row for row, name in enumerate(appraisal.names)}
            rows = np.array([row_of.get(name, -1) for name in names])
            for whole, known in zip(curves, found, strict=True):
                whole[rows >= 0] = known[rows[rows >= 0]]
        return curves

    def advance(self, step: Step) -> Changes:
        is_new_day, self._today, self._appraised = step.now != self._today, step.now, None
        self._spreads.add(step.new_facts)
        if is_new_day or step.new_facts:
            self._spread_level = self._spreads.level(step.now)
        if is_new_day or step.changed["defaults"]:
            defaults = self.context.working(DefaultsPart)
            recent = defaults.recent() if isinstance(defaults, DefaultsPart) else None
            self._default_level = default_level(recent) if recent else None
        before = self.climate
        self.climate = climate_of(self._spread_level, self._default_level, step.now)
        self.climate_moved = self.climate != before
        return {
            "issuer": self._warnings.tracker.signals.issuers.names if self.climate_moved else ()
        }

    def can_undo(self, step: Step) -> bool:
        return not step.new_facts.retracted

    def get(self, kind: str, key: str) -> Result | None:
        return None

    def adds_to(self) -> tuple[str, ...]:
        return ("issuer",)

    def additions(self, kind: str, key: str) -> dict[str, Any]:
        if kind != "issuer":
            return {}
        if not (appraisal := self._warnings.appraisal):
            return unknown_fields()
        if appraisal is not self._appraised:
            fields = issuer_fields(self._pds(appraisal), self.climate)
            self._prepared = dict(zip(appraisal.names, fields, strict=True))
            self._appraised = appraisal
        return self._prepared[key]

    def _pds(self, appraisal: Appraisal) -> IssuerPds:
        return issuer_pds(self._warnings.tracker.ratings, appraisal, self._grades_of)

    def _grades_of(self, matrices: Matrices) -> GradePds:
        if matrices not in self._grades:
            self._grades[matrices] = GradePds(matrices)
        return self._grades[matrices]
