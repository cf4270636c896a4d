"""A book: one universe of issuers, series and bonds, driven by events."""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, TypeVar

from ..core.alert_ledger import in_order
from ..core.computing import computing
from ..core.facts import FactStore
from ..core.identity import Identity
from ..core.issuer_names import NAMING_TYPES
from ..core.name_limits import NameLimits
from ..core.new_facts import NewFacts
from ..core.part import Changes, Job, Part, Step
from ..core.progress import Progress
from ..core.store import MemoryStore, Store
from ..core.unpublished import PAGE, Unpublished
from ..errors import CreditstreamError
from ..events import Event, subject_of
from ..frames import Events, parsed_events
from ..issuers.part import IssuersPart
from ..results import RETAINED_KINDS, Alert, Rejected, Result
from ..settings import Settings
from ..valuation.part import ValuationPart
from ..valuation.tracker import BondPrices
from .part_runner import PartRunner, Shared
from .parts import PARTS, Parts

log = logging.getLogger(__name__)

_TABLE = "book"
#: The kinds of result whose key is the subject of each type of event.
_OWN_KINDS = {
    "issuer": ("issuer",),
    "rating": ("issuer",),
    "default": ("issuer",),
    "share": ("issuer",),
    "issuer_spread": ("issuer",),
    "accounts": ("issuer",),
    "bond": ("bond",),
    "price": ("bond",),
    "position": ("bond",),
    "rate": ("rate", "curve"),
    "curve": ("curve",),
    "quote": ("correlation",),
}
_MOST_AT_ONCE = 2000  # results built all at once would set the peak of memory
_Part = TypeVar("_Part", bound=Part)


class Book:
    """Results depend on the settings and the events, never on batching or order of arrival.

    The one exception is a correction, where the later arrival stands.

    >>> book = Book()
    >>> acme = {"type": "rating", "issuer": "ACME", "agency": "Fitch"}
    >>> _ = book.apply([acme | {"date": "2024-01-10", "rating": "A"}])
    >>> book.apply([acme | {"date": "2024-03-05", "rating": "BBB"}])[0].message
    'ACME was downgraded 3 notches from A to BBB by Fitch on 2024-03-05.'
    """

    def __init__(
        self,
        settings: Settings | None = None,
        *,
        name: str = "main",
        _store: Store | None = None,
        _parts: Parts | None = None,
        _progress: Progress | None = None,
        _alerts: bool = True,
    ) -> None:
        self._settings = settings = settings or Settings()
        self._name = name
        self._store = store = _store or MemoryStore()
        self._facts = FactStore(store)
        self._names = NameLimits(settings.limits, store)
        date = store.get(_TABLE, ["date"])[0]
        self._date = dt.date.fromisoformat(date.decode()) if date else None
        # What a removal is dated, even once the last event has been retracted.
        self._as_of = self._date or dt.date.min
        parts = _parts or PARTS
        self._runners: dict[type[Part], PartRunner] = {}
        self._progress = _progress or Progress()
        shared = Shared(
            name, settings, store, self._facts, self.get, self._progress, self._additions, _alerts
        )
        for part_type in parts:
            self._runners[part_type] = PartRunner(part_type, shared, self._runners)
        self._runner_of = {
            kind: runner for runner in self._runners.values() for kind in runner.part_type.kinds
        }
        self._adding = [
            runner
            for part_type, runner in self._runners.items()
            if part_type.additions is not Part.additions
        ]
        self._slow = {kind for part_type in parts for kind in part_type.slow_kinds}
        self._changed: dict[str, set[str]] = {kind: set() for kind in RETAINED_KINDS}
        self._unpublished = Unpublished(store)
        self._open()

    def _open(self) -> None:
        """Resume each part from the store, or rebuild it if its version or settings differ."""
        runners = self._runners.values()
        rejoined = self._facts.upgrade(self._as_of)
        is_upgrade = any(runner.is_upgraded() for runner in runners)
        stood = self._alert_keys() if is_upgrade else set()

        def resumes(runner: PartRunner) -> Changes | None:
            if self._date is None or (rejoined and _reads_issuers(runner)):
                return None
            step = self._step(NewFacts(), self._date)
            changes = runner.resume(step) if runner.is_current() else None
            if changes is None:
                name = runner.part_type.name
                log.info("computing the %s model afresh from the stored events", name)
            return changes

        self._run(resumes)
        self._facts.release()
        if stood:
            still_standing = stood & self._alert_keys()
            for runner in runners:
                runner.note_upgrade(still_standing)

    def _alert_keys(self) -> set[str]:
        return {alert.key for runner in self._runners.values() for alert in runner.standing()}

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def date(self) -> dt.date | None:
        """The latest event date."""
        return self._date

    @computing()
    def apply(self, events: Events, *, values: bool = True) -> list[Result]:
        """Take events and return the results that they affect, alerts first, each key once.

        The portfolio takes a simulation, so it is left to ``get`` and ``results``.
        Without ``values`` only alerts and rejections are returned, and the rest by a later call.
        An invalid mapping raises ``InvalidEvent`` before anything has changed.
        """
        if isinstance(events, Mapping | Event):
            raise TypeError("apply takes a list of events; wrap a single one as [event]")
        rejected = self._advance(parsed_events(events))
        due = self._take_changed()
        if not values:
            self._defer(due)
            return [*self._publish({}), *rejected]
        for kind, keys in self._unpublished.take(len(self._unpublished)).items():
            due[kind] = keys.union(due.get(kind, ()))
        return [*self._publish(due), *rejected]

    def get(self, kind: str, key: str) -> Result | None:
        """The current result of one key, or None."""
        if kind in self._runner_of:
            return self._runner_of[kind].get(kind, key)
        return next((result for result in self.results(kind) if result.key == key), None)

    @computing()
    def results(self, kind: str | None = None) -> list[Result]:
        """The current result of every key, and the alerts that stand."""
        if kind is None:
            kinds = [name for name in RETAINED_KINDS if name in self._runner_of]
            return [result for name in (*kinds, "alert") for result in self.results(name)]
        if kind == "alert":
            return [
                *in_order(alert for runner in self._runners.values() for alert in runner.standing())
            ]
        if kind not in self._runner_of:
            raise ValueError(f"{kind!r} is not one of {', '.join(RETAINED_KINDS)}, alert")
        runner = self._runner_of[kind]
        keys = self._unpublished.waiting(kind).union(runner.keys(kind), self._changed[kind])
        return [*runner.results(kind, keys)]

    def bond_prices(self) -> BondPrices:
        """Every bond's present prices as arrays, which is far quicker than its result."""
        return self._part(ValuationPart).tracker.prices()

    def _name_alerts(self) -> list[Alert]:
        return self._runners[IssuersPart].standing()

    def _additions(self, kind: str, key: str) -> dict[str, Any]:
        """Of several parts' dates, the latest stands."""
        merged: dict[str, Any] = {}
        for runner in self._adding:
            fields, date = runner.additions(kind, key, self._as_of), merged.get("as_of")
            merged |= fields
            if date and date > merged["as_of"]:
                merged["as_of"] = date
        return merged

    def _part(self, part_type: type[_Part]) -> _Part:
        part = self._runners[part_type].part
        if not isinstance(part, part_type):
            raise CreditstreamError(f"the {part_type.name} model has failed; see its alert")
        return part

    def _apply_lazily(self, events: Sequence[Event]) -> Iterator[Result]:
        """As ``apply``, but each value is built as it is read, so few are held at once."""
        rejected = self._advance(events)
        due = self._take_changed()
        yield from self._publish({})
        yield from self._values(due)
        yield from (*self._publish({}), *rejected)

    def _apply_urgent(self, events: Sequence[Event]) -> list[Result]:
        """As ``apply``, but of the values it returns only those of the events' own subjects.

        Of a large batch, only the last events count. The other values wait, here and in
        the store, until ``_take_unpublished`` gives them.
        """
        rejected = self._advance(events)
        changed = self._take_changed()
        due: dict[str, set[str]] = {kind: set() for kind in changed}
        for event in events[-_MOST_AT_ONCE:]:
            for kind in _OWN_KINDS.get(event.type, ()):
                key = event.bond if event.type == "position" else subject_of(event)[0] or ""
                key = self._facts.names.identity.of(key) if kind == "issuer" else key
                if key in changed.get(kind, ()):
                    due[kind].add(key)
        for kind, keys in changed.items():
            keys -= due[kind]
        self._defer(changed)
        return [*self._publish(due), *rejected]

    def _unpublished_count(self) -> int:
        return len(self._unpublished)

    def _take_unpublished(self, limit: int = PAGE) -> list[Result]:
        """Some unpublished results, as they stand now: up to ``limit``, and at most a page more."""
        return self._publish(self._unpublished.take(limit))

    def _start_over(self, batches: Iterable[Sequence[Event]]) -> list[Result]:
        """Make these the book's only events, and leave every value unpublished.

        Alerts that still stand are not sent again.
        """
        self._progress.begin("", 0, 1)
        kept_apart = self._facts.names.kept_apart()
        self._names.clear()
        self._facts.clear()
        self._facts.admit(kept_apart)
        rejected: list[Rejected] = []
        for events in batches:
            named = self._names.admit(events)
            self._facts.admit(named.events)
            rejected += named.rejected
        self._note_described(Identity())
        self._set_date(self._facts.latest_date())
        self._run(lambda _: None)
        return [*self._apply_urgent([]), *rejected]

    def _replay(self, facts: Sequence[Event], today: dt.date) -> None:
        """Take facts and stand on ``today``, for a study that reads the book and publishes nothing.

        Unlike a live book, it stops at the first model that fails.
        """
        self._facts.joins = False  # A study joins names once, from all of its events.
        self._advance(facts, today)
        self._take_changed()
        self._facts.release()
        for runner in self._runners.values():
            runner.take_news()
            if runner.part is None:
                raise CreditstreamError(f"the {runner.part_type.name} model failed at {today}")

    @computing()
    def _advance(self, events: Sequence[Event], today: dt.date | None = None) -> list[Rejected]:
        self._progress.begin("", 0, 1)
        named = self._names.admit(events)
        copied = events.columns.values() if isinstance(events, NewFacts) else ()
        identity = self._facts.names.identity
        new_facts, before = self._facts.admit(named.events, copied), self._date
        self._note_described(identity)
        if today or new_facts.retracted:
            self._set_date(today or self._facts.latest_date())
        elif new_facts:
            self._set_date(max(before or dt.date.min, *new_facts.dates))
        now = self._date
        if before and (now is None or now < before):
            # No part may meet a fact from after the book's date.
            self._facts.derived.erase_from(now.toordinal() if now else 0)
            new_facts.retracted += self._facts.derived.settle().retracted

        def advances(runner: PartRunner) -> Changes | None:
            if now is None or (self._facts.rejoined and _reads_issuers(runner)):
                return None
            return runner.advance(self._step(new_facts, now), went_back=now < (before or now))

        if new_facts or now != before:
            self._run(advances)
        return named.rejected

    def _note_described(self, old: Identity) -> None:
        """Mark the issuers that are described otherwise than they were."""
        new = self._facts.names.identity
        if new is not old and "issuer" in self._runner_of:
            for was, now in ((old.profiles, new.profiles), (old.aliases, new.aliases)):
                self._changed["issuer"].update(k for k in {*was, *now} if was.get(k) != now.get(k))

    def _set_date(self, date: dt.date | None) -> None:
        if date != self._date:
            self._date, self._as_of = date, date or self._as_of
            self._store.write(_TABLE, {"date": date.isoformat().encode() if date else None})

    def _step(self, new_facts: NewFacts, now: dt.date) -> Step:
        return Step(new_facts, now, self._changed, new_facts)

    def _run(self, attempt: Callable[[PartRunner], Changes | None]) -> None:
        """Take the parts through ``attempt``, and then through any facts that they derived."""
        self._run_each(attempt)
        if (derived := self._facts.derived.settle()) and (now := self._date):
            self._run_each(lambda runner: runner.advance(self._step(derived, now), went_back=False))
        for runner in self._runners.values():
            runner.settle(self._as_of)

    def _run_each(self, attempt: Callable[[PartRunner], Changes | None]) -> None:
        """A part for which ``attempt`` gives None is rebuilt."""
        rebuilt: set[type[Part]] = set()
        for index, (part_type, runner) in enumerate(self._runners.items()):
            self._progress.begin(part_type.name, index, len(self._runners))
            changes = None if rebuilt & {*part_type.needs, *part_type.reads} else attempt(runner)
            if changes is None:
                changes = runner.rebuild(self._date, self._changed)
                rebuilt.add(part_type)
                for kind in self._runner_of.keys() & (runner.part.adds_to() if runner.part else ()):
                    self._changed[kind].update(self._runner_of[kind].keys(kind))
            for kind in self._runner_of.keys() & changes.keys():
                self._changed[kind].update(changes[kind])

    def _take_changed(self) -> dict[str, set[str]]:
        taken = {k: keys for k, keys in self._changed.items() if keys and k not in self._slow}
        self._changed |= {kind: set() for kind in taken}
        return taken

    def _defer(self, changed: Mapping[str, Set[str]]) -> None:
        for kind, keys in changed.items():
            self._unpublished.add(kind, keys)

    def _publish(self, due: Mapping[str, Set[str]]) -> list[Result]:
        values = [*self._values(due)]
        self._facts.release()
        news = (alert for runner in self._runners.values() for alert in runner.take_news())
        return [*in_order(news), *values]

    def _values(self, due: Mapping[str, Set[str]]) -> Iterator[Result]:
        for kind in RETAINED_KINDS:
            if keys := due.get(kind):
                yield from self._runner_of[kind].publish(kind, keys, self._as_of)

    def _has_jobs(self) -> bool:
        return any(self._changed[kind] for kind in self._slow)

    def _take_job(self) -> tuple[str, str, Job] | None:
        """The work for one slow result that is out of date."""
        for kind in sorted(self._slow):
            while self._changed[kind]:
                key = self._changed[kind].pop()
                if job := self._runner_of[kind].job(kind, key, self._date or dt.date.min):
                    return kind, key, job
        return None

    def _finish_job(self, kind: str, key: str, outcome: Result | Exception | None) -> list[Result]:
        """What to publish for a job that has run."""
        runner, now = self._runner_of[kind], self._date or dt.date.min
        if isinstance(outcome, Exception):
            runner.report(outcome, now)
            return [*runner.take_news()]
        return [*runner.record(kind, key, outcome, now)]


def _reads_issuers(runner: PartRunner) -> bool:
    return any(type in NAMING_TYPES for type in runner.part_type.event_types)
