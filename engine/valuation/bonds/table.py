"""The bonds of a book as one flat array. The store also keeps the terms that they once had."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.batches import batched
from ...core.dated_series import FOREVER, DatedSeries
from ...core.store import Store
from ...event_fields import CALENDARS
from ...events import Bond, Event
from ...models.arrays import Floats, Ints
from ...models.tables import with_room
from ...scale import DEFAULT
from ...settings import ValuationSettings
from .calendars import USUAL_CALENDARS
from .cashflows import TERMS, Terms
from .positions import Held, Positions
from .recovery import SENIORITIES, scale_and_base
from .term_lists import TermLists
from .versions import NO_EXTRAS, Extras, Version, revise


class BondTable:
    """Rows are in order of arrival and are never reused, so nothing may depend on their order.

    ``issued`` holds, by issuer, the rows that have ever named it, and ``former`` holds, by row,
    the other issuers that a bond has named. By row too: ``ignored`` holds the terms that are not
    valued, ``notes`` any guess about them, and ``unstyled_calls`` the first and last days of
    calls of no stated style, which once past may have lapsed or may still be open.
    The ``holding`` in ``terms`` is summed over the ``positions`` of every portfolio.
    """

    def __init__(self, settings: ValuationSettings, store: Store, book: str = "main") -> None:
        self.positions = Positions(store, book)
        self._faces: dict[int, dict[str, float]] = {}  # of the rows that have positions
        self._currency = settings.currency
        self._versions = DatedSeries(store, "bonds", page_size=4)
        self.terms: Terms = np.zeros(0, TERMS)
        self.names: list[str] = []
        self.rows: dict[str, int] = {}
        self.issuers: list[str] = []
        self.issuer_rows: dict[str, int] = {}
        self.issued: list[list[int]] = []
        self.former: dict[int, set[int]] = {}
        self.ignored: dict[int, list[str]] = {}
        self.notes: dict[int, str] = {}
        self.unstyled_calls: dict[int, tuple[int, int]] = {}
        self.lists = TermLists(settings.currency)
        self.with_rated_bonds: set[int] = set()  # issuers that have ever had one
        self.first_day = FOREVER  # no bond has earlier terms
        self.ever_held = bool(self.positions.lots)
        for name, _, version in self._versions.latest():
            self._set_terms(name, Version(*version))

    def update(self, events: Iterable[Bond]) -> list[int]:
        """Take terms of any date; return the rows that they touch."""
        new: defaultdict[str, dict[int, Bond]] = defaultdict(dict)
        for event in events:
            new[event.bond][event.date.toordinal()] = event
        for names in batched(new):
            stored = self._versions.read({name: min(new[name]) for name in names}, earlier=1)
            revised = {name: revise(stored[name], new[name]) for name in names}
            self._versions.write(revised)
            for name, by_day in revised.items():
                self._set_terms(name, by_day[max(by_day)])
        return [self.rows[name] for name in new]

    def update_positions(self, added: Iterable[Event], retracted: Iterable[Event]) -> list[int]:
        """Take positions of any date; return the rows that they touch."""
        named = self.positions.update(added, retracted)
        self.ever_held |= bool(named)
        known = [name for name in named if name in self.rows]
        for names in batched(known):
            for name, stored in self._versions.read(
                dict.fromkeys(names, FOREVER), earlier=1
            ).items():
                self._set_holding(name, Version(*stored.values[-1]))
        return [self.rows[name] for name in known]

    def faces(self, row: int) -> dict[str, float]:
        """The face held, by portfolio."""
        if row in self._faces:
            return self._faces[row]
        holding = self.terms["holding"].item(row)
        return {self.positions.own: holding} if holding else {}

    def are_held(self, rows: Ints) -> np.ndarray:
        """By any portfolio, even if another is as much short."""
        held = self.terms["holding"][rows] != 0
        if self._faces:
            held[~held] = [bool(self._faces.get(row)) for row in rows[~held].tolist()]
        return held & ~self.terms["removed"][rows]

    def holdings_on(self, rows: Ints, terms: Terms, day: int) -> Floats:
        """The face (bonds,) in all portfolios at the end of a day, given the ``terms`` then."""
        holdings = terms["holding"].copy()
        for place in np.flatnonzero(np.isin(rows, [*self._faces])).tolist() if self._faces else ():
            row = rows.item(place)
            name, holdings[place] = self.names[row], self.terms["holding"][row]
            latest = max(held.day for held in self.positions.lots[name].values())
            if max(latest, self.terms["date"].item(row)) > day:
                stored = self._versions.before(name, day + 1).values
                own = _own_holding(Version(*stored[0])) if stored else Held(0, 0.0)
                holdings[place] = math.fsum(self.positions.faces(name, own, day).values())
        return holdings

    def versions(self, rows: Ints, since: int) -> tuple[Ints, Terms, Ints]:
        """Each version of these bonds with which a day from ``since`` on began: its row, its
        terms, and the last such day."""
        amended = self.terms["amended"][rows] & (self.terms["date"][rows] >= since)
        names = {self.names[row]: since for row in rows[amended]}
        owners, records, ends = [], [], []
        for name, (days, versions) in self._versions.read(names, earlier=1).items():
            owners += [self.rows[name]] * len(days)
            records += (self._as_row(Version(*version)) for version in versions)
            ends += [*days[1:], FOREVER]
        plain = rows[~amended]
        return (
            np.append(plain, np.array(owners, np.int64)),
            np.concatenate([self.terms[plain], np.array(records, TERMS)], dtype=TERMS),
            np.append(np.full(len(plain), FOREVER), np.array(ends, np.int64)),
        )

    def terms_on(self, rows: Ints, days: Ints) -> Terms:
        """The terms (bonds,) at the end of each day, or a bond's first if it came later."""
        terms = self.terms[rows]
        older = np.flatnonzero(terms["amended"] & (terms["date"] > days)).tolist()
        stored = self._versions.read({self.names[rows[place]]: 0 for place in older})
        for place in older:
            starts, versions = stored[self.names[rows[place]]]
            version = versions[max(bisect_right(starts, days[place]) - 1, 0)]
            terms[place] = self._as_row(Version(*version))
        return terms

    def _set_terms(self, name: str, version: Version) -> None:
        row = self.rows.setdefault(name, len(self.names))
        if row == len(self.names):
            known = set()
            self.names.append(name)
            self.terms = with_room(self.terms, row + 1)
        else:
            known = {self.terms["issuer"].item(row), *self.former.pop(row, ())} - {-1}
        issuers_named = set(map(self._issuer_row, version.issuers_named))
        for issuer in issuers_named - known:
            self.issued[issuer].append(row)
        if former := (known | issuers_named) - {self.issuer_rows.get(version.issuer or "")}:
            self.former[row] = former
        self.terms[row] = self._as_row(version)
        if name in self.positions.lots:
            self._set_holding(name, version)
        self.first_day = min(self.first_day, 0 if version.amended else version.schedule[0])
        self.ever_held |= bool(version.holding)
        extras = _extras(version)
        if extras.rating >= 0 and version.issuer:
            self.with_rated_bonds.add(self.issuer_rows[version.issuer])
        unstyled = extras.calls and not extras.call_style_given
        _keep(self.ignored, row, version.features)
        _keep(self.notes, row, extras.note)
        _keep(self.unstyled_calls, row, unstyled and (extras.calls[0][0], extras.calls[-1][0]))

    def _set_holding(self, name: str, version: Version) -> None:
        row = self.rows[name]
        self._faces[row] = self.positions.faces(name, _own_holding(version))
        self.terms["holding"][row] = math.fsum(self._faces[row].values())
        if name not in self.positions.lots:
            del self._faces[row]

    def _issuer_row(self, issuer: str) -> int:
        if issuer not in self.issuer_rows:
            self.issuer_rows[issuer] = len(self.issuers)
            self.issuers.append(issuer)
            self.issued.append([])
        return self.issuer_rows[issuer]

    def _as_row(self, version: Version) -> tuple[Any, ...]:
        """One row of ``TERMS``, as if its issuer had no ratings."""
        extras, lists = _extras(version), self.lists
        issuer = self.issuer_rows[version.issuer] if version.issuer else -1
        date, _, issue, *_ = version.schedule
        currency = version.currency or self._currency
        calendar = extras.calendar or USUAL_CALENDARS.get(currency, "weekdays")
        bullet = not (extras.calls or extras.puts or extras.floats_from or extras.perpetual)
        return (
            *(version.coupon or 0.0, version.holding or 0.0),
            *scale_and_base(version.recovery, extras.seniority),
            *(*version.schedule, issuer, issue or version.entered),
            date if extras.rating == DEFAULT else 0,
            *(lists.currencies[currency], version.removed, bullet and extras.make_whole is None),
            extras.rating if 0 <= extras.rating < DEFAULT else math.nan,
            *(extras.margin, math.nan if extras.make_whole is None else extras.make_whole),
            *(extras.floats_from, lists.indexes[extras.index_name] if extras.index_name else -1),
            *lists.span_of(extras.calls, extras.puts),
            *(CALENDARS.index(calendar), SENIORITIES.index(extras.seniority), extras.rating),
            *(version.amended, extras.american, extras.perpetual, version.coupon is not None),
        )


def _own_holding(version: Version) -> Held:
    return Held(version.held_on, 0.0 if version.removed else version.holding or 0.0)


def _extras(version: Version) -> Extras:
    return Extras(*version.extras) if version.extras else NO_EXTRAS


def _keep(by_row: dict[int, Any], row: int, value: object) -> None:
    if value:
        by_row[row] = value
    else:
        by_row.pop(row, None)
