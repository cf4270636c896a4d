"""The table of agencies' records on issuers, with the names that its numbers stand for."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..events import Rating
from ..models import downgrade_history as history
from ..models.arrays import Ints
from ..models.downgrade_history import DEFAULTED, EVERY_AGENCY, RECORD, WITHDRAWN, Record, Table
from ..scale import notch_of
from .postings import Action, Postings

_NO_SECTOR = ""  # no sector has this name
_MARKERS = {
    None: 0,
    "negative": history.NEGATIVE,
    "positive": history.POSITIVE,
    "stable": history.STABLE,
    "developing": history.DEVELOPING,
}


class Dossier(NamedTuple):
    """One issuer's rows of a table, with the names that they stand for."""

    rows: Table
    agencies: Sequence[str]
    sector: str | None

    def records(self) -> dict[str, Record]:
        return dict(zip(self.agencies, history.unpack(self.rows), strict=True))


class Case(NamedTuple):
    """An issuer at the end of a day on which it was acted on."""

    issuer: str
    date: dt.date
    postings: Postings
    agencies: Sequence[str]


class Cases(NamedTuple):
    """An issuer's cases are together, by date, and ``starts`` cuts ``table`` into them.

    ``standing`` has the rows of the ratings that stand, by case and then by agency's name.
    """

    cases: list[Case]
    table: Table
    starts: Ints
    standing: Ints

    def dossier(self, index: int) -> Dossier:
        case = self.cases[index]
        rows = self.table[self.starts[index] : self.starts[index + 1]]
        return Dossier(rows, case.agencies, case.postings.sector)


class Names:
    """Names numbered in order of first sight."""

    def __init__(self, names: Sequence[str] = ()) -> None:
        self.names = list(names)
        self._numbers = {name: number for number, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def find(self, name: str) -> int:
        """-1 for a stranger."""
        return self._numbers.get(name, -1)

    def add(self, name: str) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self.names)
            self.names.append(name)
        return self._numbers[name]


class Records:
    """The table as of the last close, grouped by issuer; ``starts`` cuts it so."""

    def __init__(self, names: Sequence[Sequence[str]] = (), table: Table | None = None) -> None:
        self.issuers, self.agencies, self.sectors = map(Names, names or ((), (), ()))
        self._hold(np.zeros(0, RECORD) if table is None else table)

    def names(self) -> list[list[str]]:
        return [self.issuers.names, self.agencies.names, self.sectors.names]

    def dossier(self, issuer: str) -> Dossier:
        first, agencies = self._rows(issuer)
        sector = self.sectors.names[self._sector_of_row[first]] if agencies else None
        return Dossier(self.table[first : first + len(agencies)], agencies, sector or None)

    def find(self, chains: Sequence[tuple[str, str]]) -> Ints:
        """The row of each issuer and agency, all of which must have one."""
        width = len(self.agencies)
        keys = self.table["issuer"].astype(np.int64) * width + self.table["agency"]
        wanted = [self.issuers.find(name) * width + self.agencies.find(by) for name, by in chains]
        order = np.argsort(keys, kind="stable")
        return order[np.searchsorted(keys[order], wanted)]

    def cases(self, actions: Mapping[str, Sequence[Action]]) -> Cases:
        """These issuers after each day of their actions in the open month."""
        cases: list[Case] = []
        layout: list[int] = []
        steps: list[tuple[int, ...]] = []
        starts, current = [0], []
        for issuer, own in actions.items():
            first, agencies = self._rows(issuer)
            places, known = {name: place for place, name in enumerate(agencies)}, len(agencies)
            for index, (event, _, after) in enumerate(own, start=1):
                if isinstance(event, Rating):
                    steps.append(self._step(event, places.setdefault(event.agency, len(places))))
                else:
                    # A default is lower than any rating, whether or not an agency posts its D.
                    steps.append((EVERY_AGENCY, 0, event.date.toordinal(), DEFAULTED, 0, 0))
                if index == len(own) or own[index].event.date != event.date:
                    cases.append(Case(issuer, event.date, after, tuple(places)))
                    layout += (
                        first,
                        known,
                        self.sectors.find(after.sector or _NO_SECTOR),
                        len(steps),
                    )
                    if not after.in_default:
                        current += [starts[-1] + places[agency] for agency in after.ratings]
                    first, known = -1, len(places)
                    starts.append(starts[-1] + known)
        table, cuts, rows = np.zeros(starts[-1], RECORD), _ints(starts), _ints(current)
        history.act(self.table, _ints(layout).reshape(-1, 4), _ints(steps), cuts, table)
        notches = table["notch"][rows]
        rows = rows[(notches != WITHDRAWN) & (notches != DEFAULTED)]
        table["stands"][rows] = True
        return Cases(cases, table, cuts, rows)

    def settle(self, changed: Mapping[str, Dossier]) -> None:
        """Make a new table, with these issuers' rows replaced."""
        if not changed:
            return
        # Sorted, so that the numbering does not depend on how events arrived.
        issuers = sorted(changed)
        dossiers = [changed[issuer] for issuer in issuers]
        fresh = history.join([dossier.rows for dossier in dossiers])
        sizes = [len(dossier.agencies) for dossier in dossiers]
        fresh["issuer"] = np.repeat([*map(self.issuers.add, issuers)], sizes)
        sectors = [self.sectors.add(dossier.sector or _NO_SECTOR) for dossier in dossiers]
        fresh["sector"] = np.repeat(sectors, sizes)
        fresh["agency"] = [self.agencies.add(name) for one in dossiers for name in one.agencies]
        born = fresh["serial"] < 0
        fresh["serial"][born] = len(self.table) + np.arange(born.sum())
        kept = np.flatnonzero(~np.isin(self.table["issuer"], fresh["issuer"]))
        table = history.join([self.table.take(kept), fresh])
        self._hold(table.take(np.argsort(table["issuer"], kind="stable")))

    def _hold(self, table: Table) -> None:
        self.table = table
        self.starts = np.searchsorted(table["issuer"], np.arange(len(self.issuers) + 1))
        # Lists, because one item of a list is read far faster than one of an array.
        self._firsts: list[int] = self.starts.tolist()
        self._agency_of_row: list[str] = np.array(self.agencies.names, object)[
            table["agency"]
        ].tolist()
        self._sector_of_row: list[int] = table["sector"].tolist()

    def _rows(self, issuer: str) -> tuple[int, list[str]]:
        """The issuer's first row, and the agency of each of its rows."""
        if (number := self.issuers.find(issuer)) < 0:
            return 0, []
        first = self._firsts[number]
        return first, self._agency_of_row[first : self._firsts[number + 1]]

    def _step(self, event: Rating, place: int) -> tuple[int, ...]:
        notch, (watch, outlook) = notch_of(event.rating), event.markers
        return (
            place,
            self.agencies.find(event.agency),
            event.date.toordinal(),
            WITHDRAWN if notch is None else notch,
            _MARKERS[watch],
            _MARKERS[outlook],
        )


def _ints(values: Sequence[object]) -> Ints:
    return np.array(values, np.int64)
