"""Every issuer's agency ratings, at the start of the open month and now."""

import datetime as dt
import struct
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..core.labels import Labels
from ..core.snapshot import Snapshot
from ..events import Default, Rating
from ..models.arrays import Ints
from ..models.tables import with_room
from . import rating_rules as rules
from .issuer_ratings import DEFAULT_ACTION, NO_NAME, IssuerRatings, rating_action
from .rating_rules import (
    COUNT,
    DAY,
    DEFAULTED_ON,
    EFFECT,
    FIRST,
    ISSUER,
    NEW_DEFAULT,
    SERIAL,
)

_CONTENT_FIELDS = itemgetter("agency", "rating", "sector", "watch", "outlook")
#: The columns of an action that come before its day.
_CONTENT = struct.Struct(f"{DAY}q")
_DEFAULT_CONTENT = _CONTENT.pack(*DEFAULT_ACTION)


class IssuerDays(NamedTuple):
    """A list of entries, each one issuer as of one day, in the tables of ``rating_rules``.

    ``issuer_rows`` (entries, ISSUER_COLUMNS): an issuer may have several entries, in date order.
    ``rating_rows`` (ratings, RATING_COLUMNS): the ratings of each entry in turn.
    ``places`` (ratings,): each rating's row in ``AgencyRatings.rating_rows``, or -1 if a later
        entry has replaced it.
    """

    issuer_rows: Ints
    rating_rows: Ints
    places: Ints

    @property
    def starts(self) -> Ints:
        """(entries + 1,): entry i has the rating rows from ``starts[i]`` to ``starts[i + 1]``."""
        starts = np.empty(len(self.issuer_rows) + 1, np.int64)
        starts[:-1], starts[-1] = self.issuer_rows[:, FIRST], len(self.rating_rows)
        return starts

    def take(self, chosen: Ints) -> "IssuerDays":
        """The chosen entries. Their ``places`` refer to the rating rows of this list."""
        return IssuerDays(*rules.gather(self.issuer_rows, self.rating_rows, chosen))

    def padded(self, count: int) -> "IssuerDays":
        """With so many blank entries at the end, for issuers that have never been rated."""
        blanks = np.zeros((count, rules.ISSUER_COLUMNS), np.int64)
        blanks[:, FIRST] = len(self.rating_rows)
        return self._replace(issuer_rows=np.append(self.issuer_rows, blanks, axis=0))

    def followed_by(self, others: "IssuerDays") -> "IssuerDays":
        both = IssuerDays(*map(np.concatenate, zip(self, others, strict=True)))
        both.issuer_rows[len(self.issuer_rows) :, FIRST] += len(self.rating_rows)
        return both


class Update(NamedTuple):
    """Some issuers' open month so far: an entry for each day of action, and the actions in
    order.
    """

    issuer_days: IssuerDays
    actions: Ints


class AgencyRatings:
    """The ratings of all issuers. Call ``add`` and ``apply`` for events, ``close`` at month end.

    Issuers are numbered as they arrive. A month end renumbers that month's new issuers in order
    of name, so that no result depends on arrival.

    ``opening`` has every issuer at the start of the month. ``origins`` and ``opening.places``
    give the rows that its issuers and its ratings had before the renumbering.
    """

    def __init__(self, snapshot: Snapshot | None = None) -> None:
        data, arrays = snapshot or ({}, {})
        names = data.get("names", [[], [], [NO_NAME], [NO_NAME]])
        self.issuers, self.agencies, self.symbols, self.sectors = map(Labels, names)
        self._defaults: dict[str, list[int]] = data.get("defaults", {})
        self._ranks = self.origins = np.zeros(0, np.int64)
        issuer_rows = arrays.get("issuer_rows", np.zeros((0, rules.ISSUER_COLUMNS)))
        rating_rows = arrays.get("rating_rows", np.zeros((0, rules.RATING_COLUMNS)))
        issuer_rows, rating_rows = issuer_rows.astype(np.int64), rating_rows.astype(np.int64)
        self._begin(IssuerDays(issuer_rows, rating_rows, np.arange(len(rating_rows))))

    def save(self) -> Snapshot:
        labels = self.issuers, self.agencies, self.symbols, self.sectors
        data = {"names": [[*one.names] for one in labels], "defaults": dict(self._defaults)}
        issuer_rows, rating_rows, _ = self.opening
        arrays = {"issuer_rows": issuer_rows, "rating_rows": rating_rows}
        return Snapshot(data, {name: rows.astype(np.int32) for name, rows in arrays.items()})

    def add(self, events: Sequence[Rating | Default]) -> Ints:
        """Log events of the open month. Returns their issuers' numbers, to pass to ``apply``."""
        labels, known, start = self.issuers, self._encoded, len(self._events) + 1
        issuers, days, contents = [], [], []
        for event in events:
            fields = vars(event)  # quicker than a model's attributes
            issuers.append(labels[fields["issuer"]])
            days.append(fields["date"].toordinal())
            if event.type == "rating":
                content = _CONTENT_FIELDS(fields)
                contents.append(
                    known.get(content) or known.setdefault(content, self._encode(event))
                )
            else:
                contents.append(_DEFAULT_CONTENT)
        self._events += events
        self._log = with_room(self._log, start + len(events))
        self._newest = with_room(self._newest, len(labels))
        self.issuer_rows = with_room(self.issuer_rows, len(labels))
        columns = np.frombuffer(b"".join(contents), np.int64).reshape(-1, DAY)
        touched = rules.append_actions(
            self._log, start, columns, _ints(days), _ints(issuers), self._newest
        )
        touched.sort()  # so that the tables are read in order
        return touched

    def apply(self, issuers: Ints) -> Update:
        """Bring these issuers up to date, in an order that does not depend on arrival."""
        if len(self._ranks) != len(self.agencies):
            self._ranks = np.array(self.agencies.names, object).argsort().argsort()
        month = self._newest, self._log, self._ranks
        issuer_rows, rating_rows, order = rules.replay_month(
            issuers, *month, self.opening_issuer_rows, self.opening.rating_rows
        )
        self.rating_rows = with_room(self.rating_rows, self.used + len(rating_rows))
        places, self.used = rules.store_latest(
            issuer_rows, rating_rows, self.issuer_rows, self.rating_rows, self.used
        )
        return Update(IssuerDays(issuer_rows, rating_rows, places), self._log.take(order, axis=0))

    def close(self) -> None:
        """End the month: the current ratings become the opening ones."""
        known, names = len(self.opening.issuer_rows), self.issuers.names
        last_default = self.issuer_rows[: len(names), DEFAULTED_ON].copy()
        last_default[:known] -= self.opening.issuer_rows[:, DEFAULTED_ON]
        defaulted = sorted(names[issuer] for issuer in last_default.nonzero()[0].tolist())
        self._defaults = self._defaults | {name: self.defaults(name) for name in defaulted}
        self.origins = np.append(np.arange(known), _ints(self.issuers.sort_from(known)))
        issuer_rows, rating_rows, _ = everyone = self.standing(self.origins)
        issuer_rows[:, ISSUER] = np.arange(len(issuer_rows))
        new = np.flatnonzero(rating_rows[:, SERIAL] < 0)
        owners = issuer_rows[:, ISSUER].repeat(issuer_rows[:, COUNT])[new]
        by_name = np.array([names[owner] for owner in owners.tolist()], object).argsort(stable=True)
        rating_rows[new[by_name], SERIAL] = np.arange(len(rating_rows) - len(new), len(rating_rows))
        self._begin(everyone)

    def find(self, issuers: Iterable[str]) -> Ints:
        """These issuers' numbers, with -1 for one that is unknown."""
        return _ints([self.issuers.get(issuer, -1) for issuer in issuers])

    def standing(self, issuers: Ints) -> IssuerDays:
        """An entry for each of these issuers, with its current ratings."""
        return IssuerDays(*rules.gather(self.issuer_rows, self.rating_rows, issuers))

    def on(self, issuers: Ints, days: Ints) -> IssuerDays:
        """An entry for each issuer at the end of its day, with the open month's actions so far."""
        distinct, opening = np.unique(issuers), (self.opening_issuer_rows, self.opening.rating_rows)
        first, first_ratings, _ = rules.gather(*opening, np.minimum(distinct, len(opening[0]) - 1))
        first[:, ISSUER] = distinct
        later, later_ratings, _ = rules.replay_month(
            distinct, self._newest, self._log, self._ranks, *opening
        )
        later[:, FIRST] += len(first_ratings)
        entries = np.concatenate([first, later])
        keys = entries[:, ISSUER] << 32 | entries[:, rules.AS_OF]
        order = keys.argsort(stable=True)
        chosen = order[np.searchsorted(keys[order], issuers << 32 | days, side="right") - 1]
        rating_rows = np.concatenate([first_ratings, later_ratings])
        return IssuerDays(*rules.gather(entries, rating_rows, chosen))

    def event(self, at: int) -> Rating | Default:
        """The event behind an action, given the action's EVENT column."""
        return self._events[at - 1]

    def defaults(self, issuer: str) -> list[int]:
        """The days on which the issuer has defaulted, as ordinals."""
        days, number = self._defaults.get(issuer, []), self.issuers.get(issuer)
        if number is None or self.issuer_rows.item(number, DEFAULTED_ON) in (0, *days[-1:]):
            return days
        # Corrected actions are still in the log, so the month is read afresh.
        month = self._newest, self._log, self._ranks
        *_, order = rules.replay_month(
            _ints([number]), *month, self.opening_issuer_rows, self.opening.rating_rows
        )
        actions = self._log[order]
        return days + actions[actions[:, EFFECT] == NEW_DEFAULT, DAY].tolist()

    def issuer_ratings(self, issuer_days: IssuerDays) -> Iterator[IssuerRatings]:
        """Each entry as a plain Python object."""
        agencies, symbols, sectors = self.agencies.names, self.symbols.names, self.sectors.names
        rating_rows = issuer_days.rating_rows.tolist()
        named = [(agencies[row[rules.AGENCY]], symbols[row[rules.SYMBOL]]) for row in rating_rows]
        for row in issuer_days.issuer_rows.tolist():
            own, as_of = named[row[FIRST] : row[FIRST] + row[COUNT]], row[rules.AS_OF]
            days = self.defaults(self.issuers.names[row[ISSUER]]) if row[DEFAULTED_ON] else ()
            yield IssuerRatings(
                dt.date.fromordinal(as_of or 1),
                {agency: symbol for agency, symbol in sorted(own) if symbol},
                sectors[row[rules.SECTOR]] or None,
                tuple(dt.date.fromordinal(day) for day in days if day <= as_of) if days else (),
                bool(row[rules.IN_DEFAULT]),
            )

    def _begin(self, opening: IssuerDays) -> None:
        self.opening = opening
        #: With a blank at the end, which stands for any issuer that is new this month.
        self.opening_issuer_rows = np.append(
            opening.issuer_rows, np.zeros((1, rules.ISSUER_COLUMNS), np.int64), 0
        )
        self.issuer_rows, self.rating_rows = opening.issuer_rows.copy(), opening.rating_rows.copy()
        #: The first free rating row. An issuer that gains an agency leaves its old rows unused.
        self.used = len(self.rating_rows)
        self._log = np.zeros((0, rules.ACTION_COLUMNS), np.int64)
        self._newest = np.zeros(len(self.issuer_rows), np.int64)
        self._events: list[Rating | Default] = []
        self._encoded: dict[object, bytes] = {}

    def _encode(self, event: Rating) -> bytes:
        return _CONTENT.pack(*rating_action(event, self.agencies, self.symbols, self.sectors))


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, np.int64)
