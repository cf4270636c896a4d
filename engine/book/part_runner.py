"""Runs one part for a book: opens or rebuilds it, and keeps its failure from the others."""

import datetime as dt
import json
import logging
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

from ..core.alert_ledger import AlertLedger, after_upgrade
from ..core.batches import batched
from ..core.facts import FactStore
from ..core.part import Changes, Context, Job, Part, Step
from ..core.progress import Progress
from ..core.store import Compartment, Store
from ..errors import Unavailable
from ..events import digest
from ..results import Alert, Removed, Result
from ..settings import Settings

log = logging.getLogger(__name__)

_FINGERPRINTS = "recipes"
_FAILURES = "failures"


class Shared(NamedTuple):
    """What a book gives all of its runners."""

    name: str
    settings: Settings
    store: Store
    facts: FactStore
    result: Callable[[str, str], Result | None]
    progress: Progress
    additions: Callable[[str, str], dict[str, Any]]
    wants_alerts: bool


class PartRunner:
    """``part`` is None until it is opened, and after a failure."""

    def __init__(
        self,
        part_type: type[Part],
        shared: Shared,
        earlier: Mapping[type[Part], "PartRunner"],
    ) -> None:
        settings, store = shared.settings, shared.store
        self.part_type = part_type
        self.part: Part | None = None
        self._types = (*part_type.event_types, *part_type.derived_types)
        self._shared = shared
        self._store = store
        self._earlier = earlier
        self._needed = [earlier[need] for need in part_type.needs]
        self._state = Compartment(store, f"model:{part_type.name}")
        self._alerts = AlertLedger(Compartment(store, f"alerts:{part_type.name}"))
        self._news: list[Alert] = []
        self._keys = {kind: set(store.read(f"keys:{kind}")) for kind in part_type.kinds}
        stored = store.get(_FAILURES, [part_type.name])[0]
        self._failure = Alert.model_validate_json(stored) if stored else None
        self._causes: set[str] = set()
        sections = {
            name: getattr(settings, name).model_dump(mode="json") for name in part_type.sections
        }
        self._version = f"{part_type.version}:".encode()
        self._fingerprint = self._version + digest(json.dumps(sections, sort_keys=True)).encode()

    def is_current(self) -> bool:
        """Whether the stored state was made by this version with these settings.

        After a failure it is in doubt, and the results that were left out are still owed.
        """
        return not self._failure and self._stored_fingerprint() == self._fingerprint

    def is_upgraded(self) -> bool:
        """Whether another version of the part, or none, made the stored state."""
        return not self._stored_fingerprint().startswith(self._version)

    def resume(self, step: Step) -> Changes | None:
        """Carry on from the stored state. None if that fails.

        The slow results count as changed, since one may have been under way at the stop.
        """
        changes = self._open(step)
        slow = self.part_type.slow_kinds
        return self.part and {kind: {*self._keys[kind], *changes.get(kind, ())} for kind in slow}

    def rebuild(self, now: dt.date | None, changed: Mapping[str, set[str]]) -> Changes:
        """Start again from the facts. Every key, old or new, counts as changed."""
        self._state.clear()
        self._alerts.erase_all()
        facts = self._shared.facts.everything(self._types)
        step = now and Step(facts, now, changed, facts)
        changes = self._open(step)
        if self.part is None:
            return {}
        self._store.write(_FINGERPRINTS, {self.part_type.name: self._fingerprint})
        self._recover()
        own = {kind: {*keys, *changes.get(kind, ())} for kind, keys in self._keys.items()}
        return {**changes, **own}

    def advance(self, step: Step, went_back: bool) -> Changes | None:
        """None if the part has to be rebuilt. ``went_back``: the book's date is earlier now."""
        if not all(runner.part for runner in self._needed):
            self._stop()
        if self.part is None:
            return None if step.all_new_facts.retracted else {}
        with self._contained(step.now, fatal=True):
            step = step._replace(new_facts=step.new_facts.of(*self._types))
            if (went_back or step.new_facts.retracted) and not self.part.can_undo(step):
                return None
            return self.part.advance(step)
        return {}

    def settle(self, now: dt.date) -> None:
        """Make news of the net change in the part's alerts."""
        with self._contained(now, fatal=True):
            self._news += self._alerts.settle()

    def keys(self, kind: str) -> list[str]:
        return sorted(self._keys[kind])

    def get(self, kind: str, key: str) -> Result | None:
        if self.part is None:
            return None
        slow = kind in self.part_type.slow_kinds
        return self.part.job(kind, key)() if slow else self.part.get(kind, key)

    def additions(self, kind: str, key: str, now: dt.date) -> dict[str, Any]:
        if self.part:
            with self._contained(now, fatal=False):
                return self.part.additions(kind, key)
        return {}

    def results(self, kind: str, keys: Iterable[str]) -> Iterator[Result]:
        """In order of key."""
        for some in batched(sorted(keys)):
            if self.part:
                self.part.prepare(kind, some)
            yield from _sharing_fields_set(
                [result for key in some if (result := self.get(kind, key))]
            )

    def publish(self, kind: str, keys: Iterable[str], now: dt.date) -> Iterator[Result]:
        """The results of changed keys. One that fails leaves its last result standing."""
        if (part := self.part) is None:
            return
        for some in batched(sorted(keys)):
            with self._contained(now, fatal=False):
                part.prepare(kind, some)
            results: list[Result] = []
            left, finished, known = iter(some), False, self._keys[kind]
            while not finished:
                with self._contained(now, fatal=False):
                    for key in left:
                        if (result := part.get(kind, key)) is not None and key in known:
                            results.append(result)
                        else:
                            results += self.record(kind, key, result, now)
                    finished = True
            yield from _sharing_fields_set(results)

    def record(self, kind: str, key: str, result: Result | None, now: dt.date) -> Sequence[Result]:
        """Note whether a key has a result; return what to publish."""
        known = self._keys[kind]
        if (result is not None) == (key in known):
            return [result] if result else []
        known ^= {key}
        self._store.write(f"keys:{kind}", {key: b"" if result else None})
        return [result or Removed(key=key, as_of=now, of=kind)]

    def job(self, kind: str, key: str, now: dt.date) -> Job | None:
        if self.part:
            with self._contained(now, fatal=False):
                return self.part.job(kind, key)
        return None

    def take_news(self) -> list[Alert]:
        news, self._news = self._news, []
        return news

    def withhold(self, keys: Set[str]) -> None:
        """Send no news of these alerts."""
        self._news = [alert for alert in self._news if alert.key not in keys]

    def note_upgrade(self, still_standing: Set[str]) -> None:
        """An upgrade may reword an alert, or move it to another part. Neither is news."""
        self.withhold(still_standing)
        self._news = [*map(after_upgrade, self._news)]

    def standing(self) -> list[Alert]:
        return self._alerts.standing() + ([self._failure] if self._failure else [])

    def report(self, error: Exception, now: dt.date) -> None:
        """Raise one alert for each cause until the part is next rebuilt. The newest stands."""
        name, earlier = self.part_type.name, self._failure
        outcome = "failed" if self.part else "failed and has stopped"
        # The whole path, since a library raises unrelated errors from one line.
        lines = sorted({line for _, line in traceback.walk_tb(error.__traceback__)})
        cause = f"{outcome} {type(error).__name__} {lines}"
        cure = "A restart" if self.part else "A restart or a retraction"
        message = (
            f"The {name} model {outcome} ({error!r:.300}), so its results, and those that "
            f"need them, may be stale. Every event is kept. {cure} tries again."
        )
        known = cause in self._causes or (earlier and earlier.message == message)
        self._causes.add(cause)
        if known:
            log.error("the %s model failed: %r", name, error)
            return
        log.error("the %s model failed", name, exc_info=error)
        self._withdraw(f"The {name} model has since failed in another way.")
        key = digest("model_failed", name, now.isoformat(), *([cause] if earlier else []))
        # A retraction that has yet to go out would contradict it.
        self.withhold({key})
        self._failure = Alert(
            key=key,
            as_of=now,
            rule="model_failed",
            subject=name,
            severity="critical",
            message=message,
        )
        self._news.append(self._failure)
        self._store.write(_FAILURES, {name: self._failure.to_json().encode()})

    def _stored_fingerprint(self) -> bytes:
        return self._store.get(_FINGERPRINTS, [self.part_type.name])[0] or b""

    def _open(self, step: Step | None) -> Changes:
        needed = {runner.part_type: runner.part for runner in self._needed if runner.part}
        if len(needed) < len(self._needed):
            self._stop()
            return {}
        with self._contained(step.now if step else dt.date.min, fatal=True):
            name, settings, _, facts, result, progress, additions, wants_alerts = self._shared
            self.part = self.part_type(
                Context(
                    settings,
                    self._state,
                    facts,
                    self._alerts,
                    result,
                    needed,
                    name,
                    progress,
                    additions,
                    lambda kind: self._earlier[kind].part,
                    wants_alerts,
                )
            )
            return self.part.advance(step) if step else {}
        return {}

    @contextmanager
    def _contained(self, now: dt.date, fatal: bool) -> Iterator[None]:
        try:
            yield
        except Unavailable:
            raise
        except Exception as error:
            if fatal:
                self._stop()
            self.report(error, now)

    def _stop(self) -> None:
        self.part = None
        self._alerts.abandon()
        self._store.write(_FINGERPRINTS, {self.part_type.name: self._version})

    def _recover(self) -> None:
        self._causes.clear()
        self._withdraw(f"The {self.part_type.name} model is working again.")

    def _withdraw(self, message: str) -> None:
        if self._failure:
            self._news.append(
                self._failure.model_copy(update={"retracted": True, "message": message})
            )
            self._failure = None
            self._store.write(_FAILURES, {self.part_type.name: None})


def _sharing_fields_set(results: list[Result]) -> list[Result]:
    """Share pydantic's set of given fields between results: it is half of a bond's memory."""
    for earlier, result in pairwise(results):
        own, given = result.__pydantic_fields_set__, earlier.__pydantic_fields_set__
        if own is not given and own == given:
            object.__setattr__(result, "__pydantic_fields_set__", given)
    return results
