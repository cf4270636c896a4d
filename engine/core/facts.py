"""The facts of a book: its events with duplicates dropped and corrections applied."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from ..events import EVENT_TYPES, NOTE_TYPES, Event, date_of, digest
from .column_facts import ColumnFacts
from .columns import VALUE_FIELDS, Columns
from .corrections import UNKNOWN_ID
from .derived_spreads import DERIVED_SPREAD, DerivedSpreads
from .event_facts import EventFacts
from .issuer_names import IssuerNames
from .joined_facts import JoinedFacts
from .new_facts import NewFacts
from .notes import Notes
from .store import FOREVER, Store, last_day_of

log = logging.getLogger(__name__)

_SEEN = "seen"
_OF_AN_ISSUER = ("rating", "default", "accounts")


class FactStore:
    """Facts filed by type and month, so that a rewind reads only what it needs.

    They are filed under the names that were sent, and read under their issuers' names.
    ``rejoined`` says that the last ``admit`` changed that for earlier facts. Turn off ``joins``
    for facts that another store has joined.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._last_day = store, last_day_of(store)
        self._events = EventFacts(store)
        self.notes = Notes(store)
        self._columns = {type: ColumnFacts(store, type) for type in VALUE_FIELDS}
        self.derived = DerivedSpreads(store)
        self._readable = {**self._columns, DERIVED_SPREAD: self.derived}
        self.names = IssuerNames(store, self._months_as_sent)
        self._joined = JoinedFacts(self._events, self._columns)
        self.joins, self.rejoined = True, False

    def admit(self, events: Sequence[Event], copied: Iterable[Columns] = ()) -> NewFacts:
        """File the events not seen before, and return what that changes.

        ``copied`` are the facts of another store, of types that are not among ``events``.
        """
        self.release()
        as_events: list[tuple[Event, str]] = []
        as_columns: defaultdict[str, list[Event]] = defaultdict(list)
        for event, text in self._unseen(events):
            if event.type in VALUE_FIELDS:
                as_columns[event.type].append(event)
            elif event.type in NOTE_TYPES:
                self.notes.admit(event, text)
            else:
                as_events.append((event, text))
        corrected = self._events.standing(e for e, _ in as_events if self.names.may_undo_use(e))
        by_issuer = (self._columns[type].subjects for type in ("share", "issuer_spread"))
        earlier = [islice(subjects, len(subjects)) for subjects in by_issuer]
        added, removed = self._events.admit(as_events)
        columns = [self._columns[values.type].copy_in(values) for values in copied]
        for type, some in as_columns.items():
            values, gone = self._columns[type].admit(some)
            columns.append(values)
            removed += gone
        facts = NewFacts(added, columns, removed)
        if not self.joins:
            return facts
        known = (subject[0] for subjects in earlier for subject in subjects)
        self.rejoined = self.names.admit(facts, corrected, known)
        if self.rejoined:
            self._joined = JoinedFacts(self._events, self._columns)
        return self._joined.news(facts, self.names.identity)

    def upgrade(self, date: dt.date) -> bool:
        """Bring a stored book's names up to date. True if any that were apart are now joined."""
        is_first_joining = self.names.catch_up()
        if apart := self.names.to_keep_apart(date):
            self.admit(apart)
            names = ", ".join(repr(event.issuer) for event in apart)
            log.warning("these issuers stay apart until an alias joins them: %s", names)
        joined = self.names.identity.issuer_of if is_first_joining else {}
        for name, issuer in sorted(joined.items()):
            log.warning("%r has no rating or default, and now counts under %r", name, issuer)
        return bool(joined)

    def joined(self, facts: NewFacts) -> NewFacts:
        """Stored facts under their issuers' names."""
        if self._last_day < FOREVER:
            facts = facts.before(dt.date.fromordinal(self._last_day + 1))
        return self._joined.standing(facts, self.names.identity)

    def clear(self) -> None:
        self._store.drop(_SEEN)
        for facts in (self._events, self.notes, *self._columns.values()):
            facts.clear()
        self.derived.erase_from(0)
        self.derived.settle()
        self.names.clear()
        self.names = IssuerNames(self._store, self._months_as_sent)
        self._joined = JoinedFacts(self._events, self._columns)

    def release(self) -> None:
        """Let go of the facts held for this step."""
        self._events.release()

    def periods(self, types: Iterable[str]) -> list[int]:
        """The months that have ever held a fact of these types, in order."""
        found: set[int] = set()
        for type in types:
            columns = self._readable.get(type)
            found |= columns.periods() if columns else self._events.periods[type]
        return sorted(found)

    def of_month(self, types: Sequence[str], period: int, subject: str | None = None) -> NewFacts:
        """A month's facts, with its events in no set order. ``subject`` narrows the events."""
        aliases = self.names.identity.aliases.get(subject or "", ())
        events = (
            event
            for type in types
            for name in (subject, *(aliases if type in _OF_AN_ISSUER else ()))
            for event in self._events.of_month(type, period, name)
        )
        columns = (self._readable[t].of_months([period]) for t in types if t in self._readable)
        return self.joined(NewFacts(events, columns))

    def of_days(self, types: Sequence[str], first_day: int, end_day: int) -> NewFacts:
        """Facts of types that are held as columns, up to and not including ``end_day``."""
        columns = (self._columns[type].between(first_day, end_day) for type in types)
        return self.joined(NewFacts((), columns))

    def everything(self, types: Sequence[str]) -> NewFacts:
        """All facts of these types, by date."""
        periods = self.periods(types)
        events = (e for p in periods for t in types for e in self._events.of_month(t, p, None))
        columns = (self._readable[t].of_months(periods) for t in types if t in self._readable)
        return self.joined(NewFacts(sorted(events, key=date_of), columns))

    def latest_date(self) -> dt.date | None:
        dates = [columns.latest_date() for columns in self._columns.values()]
        types = [type for type in EVENT_TYPES if type not in self._columns]
        months = (self.of_month(types, period) for period in reversed(self.periods(types)))
        dates += next((facts.dates for facts in months if facts), ())
        return max(filter(None, dates), default=None)

    def _months_as_sent(self, type: str) -> Iterator[NewFacts]:
        for period in self.periods([type]):
            if type in self._columns:
                yield NewFacts((), [self._columns[type].of_months([period])])
            else:
                yield NewFacts(self._events.of_month(type, period, None))

    def _unseen(self, events: Sequence[Event]) -> list[tuple[Event, str]]:
        """Each with its JSON, unless it is held as columns, which tell their own duplicates."""
        texts = ["" if event.type in VALUE_FIELDS else event.to_json() for event in events]
        identities = [*map(identity_of, events, texts)]
        targets = (digest("id", event.id) for event in events if event.id and event.retracted)
        asked = [*filter(None, identities), *targets]
        rows = zip(asked, self._store.get(_SEEN, asked), strict=True)
        known = {identity for identity, row in rows if row is not None}
        seen: dict[str, bytes] = {}
        unseen = []
        for event, text, identity in zip(events, texts, identities, strict=True):
            if identity:
                if identity in known or identity in seen:
                    continue
                seen[identity] = b""
                if event.retracted:
                    # So that the fact stays retracted even if it arrives after its retraction.
                    original = event.model_copy(update={"retracted": None})
                    target = identity_of(original, original.to_json())
                    if event.id and target not in known and target not in seen:
                        event = event.model_copy(update={"id": UNKNOWN_ID})
                        unnamed = original.model_copy(update={"id": None})
                        seen[identity_of(unnamed, unnamed.to_json())] = b""
                    seen[target] = b""
            unseen.append((event, text))
        self._store.write(_SEEN, seen)
        return unseen


def identity_of(event: Event, text: str) -> str:
    """What tells a duplicate, given its JSON. Empty for a plain value held as columns."""
    if event.id:
        return digest("retraction" if event.retracted else "id", event.id)
    return text and digest(text)
