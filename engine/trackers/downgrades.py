"""Drives the downgrade forecaster from rating actions and the rating model's readings."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..dates import PERIODS_A_YEAR, period_start
from ..models.arrays import Floats, Ints
from ..models.downgrade_forecaster import Forecaster
from ..models.downgrade_signs import RECORD, Table
from ..settings import Settings
from ..snapshot import Snapshot
from .chains import Readings
from .downgrade_records import Case, Dossier, Records
from .postings import Action
from .ratings import RatingTracker
from .scales import scale_of


class Assessed(NamedTuple):
    """Cases, an issuer's together and by date, with their rows of ``table`` cut by ``starts``."""

    cases: list[Case]
    dossiers: list[Dossier]
    table: Table
    starts: Ints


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

    def update(self, actions: Mapping[str, Sequence[Action]]) -> Assessed:
        """Take all of the open month's actions on some issuers, and assess each after each day."""
        cases = [case for one in actions.items() for case in self.records.cases(*one)]
        starts = [0, *itertools.accumulate(len(case.records) for case in cases)]
        table = np.array([record for case in cases for record in case.records.values()], RECORD)
        readings = self._ratings.read_cases([(case.issuer, case.postings) for case in cases])
        # The rating model lists an issuer's agencies by name.
        rows = [
            row
            for case, start in zip(cases, starts, strict=False)
            for (_, record), row in sorted(zip(case.records.items(), itertools.count(start)))
            if record.stands
        ]
        self._copy(readings, np.flatnonzero(readings.notch >= 0), table, np.array(rows, np.int64))
        cuts = np.array(starts, np.int64)
        self.forecaster.forecast(table, cuts, self._month_end)
        dossiers = [
            Dossier(table[start:stop], list(case.records), case.postings.sector)
            for case, (start, stop) in zip(cases, itertools.pairwise(starts), strict=True)
        ]
        self._changed |= zip((case.issuer for case in cases), dossiers, strict=True)
        return Assessed(cases, dossiers, table, cuts)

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
        return self._changed.get(issuer) or self.records.dossier(self.records.issuers.find(issuer))

    def effects(self, dossier: Dossier) -> Floats:
        """What each sign adds to the log-odds of a downgrade, a row for each agency."""
        return self.forecaster.effects(dossier.rows, self._month_end)

    def _begin(self, period: int) -> None:
        self.period = period
        # Period 0 stands for a book that has had no event, and has no calendar.
        self._month_end = period and period_start(period + 1).toordinal() - 1
        self._chains = len(self._ratings.chains)
        self._changed: dict[str, Dossier] = {}

    def _copy(self, readings: Readings, entries: Ints, table: Table, rows: Ints) -> None:
        notches = readings.notch[entries]
        table["sliding"][rows], table["climbing"][rows] = readings.regimes[entries, 1:].T
        table["pd"][rows] = readings.pd[entries, 0]
        # On a coarse scale only the distance from the posted grade is news, not its width.
        table["hidden"][rows] = notches + (readings.hidden_notch[entries] - self._centres[notches])
