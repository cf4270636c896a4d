"""Drives the downgrade forecaster from rating actions and the rating model's readings."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..dates import PERIODS_A_YEAR, period_start
from ..models.arrays import Ints
from ..models.downgrade_forecaster import Forecaster
from ..models.downgrade_history import Table
from ..settings import Settings
from ..snapshot import Snapshot
from .chains import Readings
from .downgrade_records import Cases, Dossier, Records
from .postings import Action
from .ratings import RatingTracker
from .scales import scale_of


class DowngradeTracker:
    """Follows ``ratings``: open, update and close that first.

    A forecast is for the end of the open month, as if nothing more happened in it. All that
    issuers share moves only at a close, so an action changes no other issuer.
    """

    def __init__(self, settings: Settings, ratings: RatingTracker) -> None:
        self._ratings = ratings
        self._half_life = settings.surveillance.half_life_years * PERIODS_A_YEAR
        scale = scale_of(settings.ratings.scale)
        self._centres = scale.notches[scale.state_of_notch]
        self.open(0, None)

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        self.forecaster = Forecaster(self._half_life)
        self.records = Records()
        if snapshot:
            self.records = Records(snapshot.data["records"], snapshot.arrays["records"])
            self.forecaster.restore(snapshot.arrays)
        self._begin(period)

    def save(self) -> Snapshot:
        arrays = self.forecaster.save() | {"records": self.records.table}
        return Snapshot({"records": self.records.names()}, arrays)

    def update(self, actions: Mapping[str, Sequence[Action]]) -> Cases:
        """Take all of the open month's actions on some issuers, and assess each after each day."""
        assessed = self.records.cases(actions)
        cases, table, starts, standing = assessed
        readings = self._ratings.read_cases([(case.issuer, case.postings) for case in cases])
        self._copy(readings, np.flatnonzero(readings.notch >= 0), table, standing)
        self.forecaster.forecast(table, starts, self._month_end)
        self._changed |= ((case.issuer, assessed.dossier(i)) for i, case in enumerate(cases))
        return assessed

    def close(self) -> None:
        records, opening = self.records, self.records.table
        records.settle(self._changed)
        table, starts = records.table, records.starts
        self.forecaster.close(opening, table, starts, self._month_end, len(records.sectors))
        if born := self._ratings.chains[self._chains :]:
            table["source"][records.find(born)] = self._chains + np.arange(len(born))
        self._begin(self.period + 1)
        if len(rows := np.flatnonzero(table["stands"])):
            self._copy(self._ratings.read(), table["source"][rows], table, rows)
        self.forecaster.forecast(table, starts, self._month_end)

    def dossier(self, issuer: str) -> Dossier:
        """A known issuer's records and forecasts, as they stand now."""
        return self._changed.get(issuer) or self.records.dossier(issuer)

    def _begin(self, period: int) -> None:
        self.period = period
        # Period 0 stands for a book that has had no event, and has no calendar.
        self._month_end = period and period_start(period + 1).toordinal() - 1
        self._chains = len(self._ratings.chains)
        self._changed: dict[str, Dossier] = {}

    def _copy(self, readings: Readings, entries: Ints, table: Table, rows: Ints) -> None:
        notches = readings.notch[entries]
        table["sliding"][rows], table["climbing"][rows] = readings.regimes[entries, 1:].T
        table["migration"][rows] = readings.downgrade[entries]
        table["pd"][rows] = readings.pd[entries, 0]
        # On a coarse scale only the distance from the posted grade is news, not its width.
        table["hidden"][rows] = notches + (readings.hidden_notch[entries] - self._centres[notches])
