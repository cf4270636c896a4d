"""Which reports of default count, and on what day. Days are ordinals."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..core.dated_series import DatedSeries
from ..core.store import Store
from ..events import Default, Event, Rating, load_event, subject_of
from ..ratings.issuer_ratings import IssuerRatings, post
from ..scale import DEFAULT, notch_of

_ALL_ISSUERS = "all"

#: A default's day and amount.
CountedDefault = tuple[int, float | None]
#: An issuer's ratings between two dates, or a few more, that arrived in earlier steps.
Recall = Callable[[str, dt.date, dt.date], Iterable[Event]]


class _Defaulter(NamedTuple):
    """The days of an issuer's first and last reports, and the defaults that they amount to."""

    first: int
    last: int
    counted: list[CountedDefault]


class DefaultRegister:
    """Only a rating between two reports of one issuer can change the count.

    So an issuer's events are kept from its first report of default on, and the ratings of all
    other issuers are ignored.
    """

    def __init__(self, store: Store, repeat_days: int) -> None:
        self._store = store
        self._repeat_days = repeat_days
        #: By day, the amount of each default.
        self._amounts = DatedSeries(store, "amounts", page_size=128)
        self._defaulters: dict[str, _Defaulter] = {}
        for issuer, row in store.read("defaulters").items():
            first, last, counted = json.loads(row)
            self._defaulters[issuer] = _Defaulter(
                first, last, [(day, amount) for day, amount in counted]
            )

    def __contains__(self, issuer: str) -> bool:
        """Whether any default of this issuer has been reported."""
        return issuer in self._defaulters

    def take(self, events: Sequence[Event], recall: Recall | None = None) -> dt.date | None:
        """Take facts in order of arrival; return the first date whose defaults changed."""
        firsts: dict[str, dt.date] = {}
        facts: list[Rating | Default] = []
        issuers: list[str] = []
        for event in events:
            if event.type == "rating" or event.type == "default":
                facts.append(event)
                issuers.append(event.issuer)
                if _reports_default(event):
                    firsts[event.issuer] = min(event.date, firsts.get(event.issuer, event.date))
        kept: defaultdict[str, list[Event]] = defaultdict(list)
        for issuer, first in firsts.items():
            defaulter = self._defaulters.get(issuer)
            known = dt.date.fromordinal(defaulter.first) if defaulter else dt.date.max
            kept[issuer] += recall(issuer, first, known) if recall and first < known else ()
        to_recount = set(firsts)
        for issuer, event in zip(issuers, facts, strict=True):
            if issuer in firsts:
                kept[issuer].append(event)
            elif (
                defaulter := self._defaulters.get(issuer)
            ) and event.date.toordinal() >= defaulter.first:
                kept[issuer].append(event)
                if event.date.toordinal() <= defaulter.last:
                    to_recount.add(issuer)
        if not kept:
            return None
        event_logs = self._append_events(kept)
        return self._recount({issuer: event_logs[issuer] for issuer in to_recount})

    def between(self, first: int, last: int) -> list[CountedDefault]:
        """The defaults of these days, in order."""
        entries = self._amounts.between(_ALL_ISSUERS, first, last)
        return [(day, amount) for day, amounts in entries.items() for amount in amounts]

    def was_settled_by(self, date: dt.date) -> bool:
        """Whether no later report has changed an earlier default, as by giving its amount."""
        day = date.toordinal()
        open_cases = [name for name, one in self._defaulters.items() if one.first <= day < one.last]
        for name, event_log in zip(open_cases, self._store.get("events", open_cases), strict=True):
            lines = (event_log or b"").splitlines()
            then = self._read_defaulter(b"\n".join(x for x in lines if load_event(x).date <= date))
            now = [counted for counted in self._defaulters[name].counted if counted[0] <= day]
            if (then.counted if then else []) != now:
                return False
        return True

    def _append_events(self, kept: dict[str, list[Event]]) -> dict[str, bytes]:
        stored = self._store.get("events", list(kept))
        event_logs = {
            issuer: (old or b"") + "".join(event.to_json() + "\n" for event in events).encode()
            for (issuer, events), old in zip(kept.items(), stored, strict=True)
        }
        self._store.write("events", event_logs)
        return event_logs

    def _recount(self, event_logs: dict[str, bytes]) -> dt.date | None:
        removed: list[CountedDefault] = []
        added: list[CountedDefault] = []
        for issuer, event_log in event_logs.items():
            old, new = self._defaulters.pop(issuer, None), self._read_defaulter(event_log)
            before, after = old.counted if old else [], new.counted if new else []
            removed += [default for default in before if default not in after]
            added += [default for default in after if default not in before]
            if new:
                self._defaulters[issuer] = new
            else:
                self._store.write("events", {issuer: None})
            if new != old:
                self._store.write("defaulters", {issuer: json.dumps(new).encode() if new else None})
        if not removed and not added:
            return None
        self._update_amounts(removed, added)
        return dt.date.fromordinal(min(day for day, _ in removed + added))

    def _read_defaulter(self, event_log: bytes) -> _Defaulter | None:
        lines = map(load_event, event_log.splitlines())
        # A later line corrects an earlier one.
        latest = {(e.date, subject_of(e)): e for e in lines if isinstance(e, Rating | Default)}
        days = [event.date.toordinal() for event in latest.values() if _reports_default(event)]
        if not days:
            return None
        return _Defaulter(min(days), max(days), _count(latest.values(), self._repeat_days))

    def _update_amounts(self, removed: list[CountedDefault], added: list[CountedDefault]) -> None:
        days = {day for day, _ in removed + added}
        stored = dict(self._amounts.between(_ALL_ISSUERS, min(days), max(days)).items())
        by_day = {day: stored.get(day, []) for day in days}
        for day, amount in removed:
            by_day[day].remove(amount)
        for day, amount in added:
            by_day[day].append(amount)
        for amounts in by_day.values():
            amounts.sort(key=lambda amount: (amount is None, amount))
        self._amounts.write({_ALL_ISSUERS: by_day})


def _count(events: Iterable[Rating | Default], repeat_days: int) -> list[CountedDefault]:
    """The defaults under the rating rules, plus repeat filings, which no rating reveals."""
    counted: list[CountedDefault] = []
    last_filing = None
    for event, before, after in post(IssuerRatings(), events):
        day = event.date.toordinal()
        if len(after.defaults) > len(before.defaults):
            counted.append((day, None))
            last_filing = None
        if isinstance(event, Default):
            rated_d = any(notch_of(symbol) == DEFAULT for symbol in before.ratings.values())
            if last_filing is not None and day - last_filing > repeat_days and not rated_d:
                counted.append((day, None))
            if counted[-1][1] is None:
                counted[-1] = (counted[-1][0], event.amount)
            last_filing = day
    return counted


def _reports_default(event: Rating | Default) -> bool:
    return event.type == "default" or notch_of(event.rating) == DEFAULT
