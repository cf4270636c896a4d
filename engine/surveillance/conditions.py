"""Which conditions hold for each issuer. One begins at its threshold and ends well below it."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..models.arrays import Floats, Ints, kernel
from ..models.downgrade_history import Table
from ..settings import SurveillanceSettings
from ..settings.surveillance import RULES
from ..trackers.downgrade_records import Cases, Records

# In the order of the columns of ``_measure``.
ISSUER_RULES = RULES[:5]
_RISK, _FALLEN, _APART, _SPLIT, _JUMP, _PD = range(6)
_PD_KEEP = 0.5 ** (1 / 3)  # the usual PD forgets with a half-life of three months


class Standing(NamedTuple):
    """The day number on which each rule's alert was raised, or 0; and the PD of recent months."""

    raised: list[int]
    usual_pd: float


class Turn(NamedTuple):
    """A condition of the case or issuer at ``row`` has begun, or one raised ``since`` ended."""

    row: int
    rule: str
    since: dt.date | None
    usual_pd: float


class Conditions:
    """Its arrays have a row for each issuer as of the last close, then one for a newcomer."""

    def __init__(self, settings: SurveillanceSettings) -> None:
        self._pd_rise = settings.pd_rise
        thresholds = np.array(
            [
                settings.downgrade_risk,
                settings.fallen_angel_risk,
                settings.quality_notches,
                settings.split_notches,
                settings.pd_ratio - 1,
            ]
        )
        self._begins = np.where(np.isin(ISSUER_RULES, settings.rules), thresholds, np.inf)
        self._ends = settings.clear_share * thresholds
        self.open(None)

    def open(self, arrays: Mapping[str, NDArray[Any]] | None) -> None:
        self._raised = arrays["raised"] if arrays else np.zeros((1, len(ISSUER_RULES)), np.int64)
        self._usual = arrays["usual_pd"] if arrays else np.zeros(1)
        self._changed: dict[str, Standing] = {}

    def save(self) -> dict[str, NDArray[Any]]:
        return {"raised": self._raised, "usual_pd": self._usual}

    def standing(self, issuer: str, records: Records) -> Standing:
        if found := self._changed.get(issuer):
            return found
        number = records.issuers.find(issuer)
        return Standing(self._raised[number].tolist(), float(self._usual[number]))

    def update(self, assessed: Cases, records: Records) -> Iterator[Turn]:
        """Follow issuers through all of their cases in the open month."""
        issuers = [case.issuer for case in assessed.cases]
        numbers = [records.issuers.find(issuer) for issuer in issuers]
        raised, usual = self._raised[numbers], self._usual[numbers]
        days = np.array([case.date.toordinal() for case in assessed.cases], np.int64)
        follows = np.array([a == b for a, b in zip(issuers, [None, *issuers], strict=False)])
        levels = _measure(assessed.table, assessed.starts)
        turns = self._follow(levels, days, follows, raised, usual)
        self._changed |= zip(issuers, map(Standing, raised.tolist(), usual.tolist()), strict=True)
        return turns

    def close(self, records: Records, first_day: dt.date) -> Iterator[Turn]:
        """Settle the month, and assess every issuer as the next begins."""
        known, size = len(self._usual) - 1, len(records.issuers)
        raised, usual = np.zeros((size + 1, len(ISSUER_RULES)), np.int64), np.zeros(size + 1)
        raised[:known], usual[:known] = self._raised[:-1], self._usual[:-1]
        if self._changed:
            numbers = [records.issuers.find(issuer) for issuer in self._changed]
            raised[numbers], usual[numbers] = zip(*self._changed.values(), strict=True)
        levels = _measure(records.table, records.starts)
        usual[:-1] = usual[:-1] ** _PD_KEEP * levels[:, _PD] ** (1 - _PD_KEEP)
        self._raised, self._usual, self._changed = raised, usual, {}
        days = np.full(size, first_day.toordinal(), np.int64)
        return self._follow(levels, days, np.zeros(size, np.bool_), raised[:-1], usual[:-1])

    def _follow(
        self, levels: Floats, days: Ints, follows: NDArray[np.bool_], raised: Ints, usual: Floats
    ) -> Iterator[Turn]:
        limits = self._begins, self._ends, self._pd_rise
        before = _switch(levels, days, follows, *limits, raised, usual)
        rows, rules = np.nonzero(before != raised)
        columns = rows, rules, before[rows, rules], usual[rows]
        return (
            Turn(row, ISSUER_RULES[rule], dt.date.fromordinal(since) if since else None, pd)
            for row, rule, since, pd in zip(*(column.tolist() for column in columns), strict=True)
        )


@kernel
def _measure(table: Table, starts: Ints) -> Floats:
    """Each issuer's level under each rule but the jump, then its PD. All 0 if it is unrated."""
    levels = np.zeros((len(starts) - 1, _PD + 1))
    for issuer in range(len(levels)):
        level, count, hidden, best, worst = levels[issuer], 0, 0.0, 99, 0
        for row in range(starts[issuer], starts[issuer + 1]):
            record = table[row]
            if record["stands"]:
                count += 1
                hidden += record["hidden"]
                best, worst = min(best, record["notch"]), max(worst, record["notch"])
                level[_RISK] = max(level[_RISK], record["risk"])
                level[_FALLEN] = max(level[_FALLEN], record["fallen"])
                level[_PD] += record["pd"]
        if count:
            level[_APART] = max(hidden / count - best, worst - hidden / count)
            level[_SPLIT] = worst - best
            level[_PD] /= count
    return levels


@kernel
def _switch(
    levels: Floats,
    days: Ints,
    follows: NDArray[np.bool_],
    begins: Floats,
    ends: Floats,
    pd_rise: float,
    raised: Ints,
    usual: Floats,
) -> Ints:
    """Update ``raised`` and ``usual``, and return ``raised`` as it was before each row.

    A row that ``follows`` is the same issuer as the row above, on a later day.
    """
    before = np.zeros(raised.shape, np.int64)
    for row in range(len(levels)):
        level, pd = levels[row], levels[row, _PD]
        if follows[row]:
            usual[row] = usual[row - 1]
        if usual[row] == 0.0 or pd == 0.0:
            usual[row] = pd
        level[_JUMP] = pd / usual[row] - 1.0 if pd else 0.0
        for rule in range(len(begins)):
            since = before[row, rule] = raised[row - 1 if follows[row] else row, rule]
            if since:
                raised[row, rule] = 0 if level[rule] < ends[rule] else since
            else:
                matters = rule != _JUMP or pd - usual[row] >= pd_rise
                raised[row, rule] = days[row] if level[rule] >= begins[rule] and matters else 0
    return before
