"""Each agency's record on each issuer, in one table, and how an action changes it."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..events import Rating
from ..models import downgrade_signs as signs
from ..models.arrays import Ints
from ..models.downgrade_signs import DEFAULTED, RECORD, WITHDRAWN, YEAR, Record, Table
from ..scale import notch_of
from .postings import Action, Postings

NO_SECTOR = ""  # no sector has this name

_MARKERS = {
    None: 0,
    "negative": signs.NEGATIVE,
    "positive": signs.POSITIVE,
    "stable": signs.STABLE,
    "developing": signs.DEVELOPING,
}


class Case(NamedTuple):
    """An issuer at the end of a day on which it was acted on. Its records are by agency."""

    issuer: str
    date: dt.date
    postings: Postings
    records: dict[str, Record]


class Dossier(NamedTuple):
    """One issuer's rows of a table, with the names that they stand for."""

    rows: Table
    agencies: Sequence[str]
    sector: str | None

    def records(self) -> dict[str, Record]:
        return dict(zip(self.agencies, map(Record._make, self.rows.tolist()), strict=True))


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

    def dossier(self, number: int) -> Dossier:
        rows = self.table[self.starts[number] : self.starts[number + 1]]
        agencies = [self.agencies.names[agency] for agency in rows["agency"].tolist()]
        sector = self.sectors.names[rows["sector"][0]] if agencies else None
        return Dossier(rows, agencies, sector or None)

    def find(self, chains: Sequence[tuple[str, str]]) -> Ints:
        """The row of each issuer and agency, all of which must have one."""
        width = len(self.agencies)
        keys = self.table["issuer"].astype(np.int64) * width + self.table["agency"]
        wanted = [self.issuers.find(name) * width + self.agencies.find(by) for name, by in chains]
        order = np.argsort(keys, kind="stable")
        return order[np.searchsorted(keys[order], wanted)]

    def cases(self, issuer: str, actions: Sequence[Action]) -> Iterator[Case]:
        """The issuer after each day of the open month's actions."""
        number = self.issuers.find(issuer)
        records = self.dossier(number).records() if number >= 0 else {}
        for index, (event, _, after) in enumerate(actions, start=1):
            day = event.date.toordinal()
            if isinstance(event, Rating):
                record = records.get(event.agency)
                record = record or Record(agency=self.agencies.find(event.agency))
                records[event.agency] = _posted(record, event, day)
            else:
                # A default is lower than any rating, whether or not an agency posts its D.
                live = {name: one for name, one in records.items() if one.notch != WITHDRAWN}
                records |= {name: _moved(one, DEFAULTED, day) for name, one in live.items()}
            if index == len(actions) or actions[index].event.date != event.date:
                self._align(records, after)
                yield Case(issuer, event.date, after, dict(records))

    def settle(self, changed: Mapping[str, Dossier]) -> None:
        """Make a new table, with these issuers' rows replaced."""
        if not changed:
            return
        rows: list[tuple[Any, ...]] = []
        ids: list[tuple[int, int, int]] = []
        # Sorted, so that the numbering does not depend on how events arrived.
        for issuer, dossier in sorted(changed.items(), key=lambda item: item[0]):
            number, sector = self.issuers.add(issuer), self.sectors.add(dossier.sector or NO_SECTOR)
            rows += dossier.rows.tolist()
            ids += [(number, self.agencies.add(agency), sector) for agency in dossier.agencies]
        fresh = np.array(rows, RECORD)
        fresh["issuer"], fresh["agency"], fresh["sector"] = np.array(ids, np.int32).reshape(-1, 3).T
        born = fresh["serial"] < 0
        fresh["serial"][born] = len(self.table) + np.arange(born.sum())
        replaced = np.zeros(len(self.issuers), np.bool_)
        replaced[fresh["issuer"]] = True
        table = np.concatenate([self.table[~replaced[self.table["issuer"]]], fresh])
        self._hold(table[np.argsort(table["issuer"], kind="stable")])

    def _hold(self, table: Table) -> None:
        self.table = table
        self.starts = np.searchsorted(table["issuer"], np.arange(len(self.issuers) + 1))

    def _align(self, records: dict[str, Record], postings: Postings) -> None:
        sector = self.sectors.find(postings.sector or NO_SECTOR)
        current = () if postings.in_default else postings.ratings
        for agency, record in records.items():
            stands = agency in current and WITHDRAWN < record.notch < DEFAULTED
            if stands != record.stands or sector != record.sector:
                records[agency] = record._replace(stands=stands, sector=sector)


def _posted(record: Record, event: Rating, day: int) -> Record:
    notch = notch_of(event.rating)
    watch, outlook = event.markers
    repeats = record.postings * _fade(day - record.posted_on) + 1 if record.posted_on else 0.0
    return _moved(record, WITHDRAWN if notch is None else notch, day)._replace(
        posted_on=day, postings=repeats, watch=_MARKERS[watch], outlook=_MARKERS[outlook]
    )


def _moved(record: Record, notch: int, day: int) -> Record:
    if notch == record.notch:
        return record
    if record.notch == DEFAULTED:
        # A new life: the slide that ended the last one says nothing of it.
        return record._replace(notch=notch, move=0, cuts=0.0, raises=0.0, cut_on=0)
    if WITHDRAWN in (notch, record.notch):
        return record._replace(notch=notch)
    move, left = notch - record.notch, _fade(day - record.moved_on)
    return record._replace(
        notch=notch,
        move=move,
        moved_on=day,
        cut_on=day if move > 0 else record.cut_on,
        cuts=record.cuts * left + (move > 0),
        raises=record.raises * left + (move < 0),
    )


def _fade(days: int) -> float:
    return 0.5 ** (days / YEAR)
