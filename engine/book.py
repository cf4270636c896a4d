"""A book: one universe of issuers, curves and bonds, driven by events."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

from .dates import period_of
from .events import Event, parse_event
from .history import History
from .results import Result
from .settings import Settings
from .store import MemoryStore, Store
from .surveillance.actions import alerts_for
from .surveillance.ledger import AlertLedger
from .timeline import Timeline
from .trackers.ratings import POOL, RatingTracker
from .valuation.bonds import BondTracker
from .valuation.curves import CurveTracker

_TABLE = "book"


class Book:
    """Results depend on the settings and the events, never on batching or order of arrival.

    The one exception is a correction, where the later arrival stands.

    >>> book = Book()
    >>> acme = {"type": "rating", "issuer": "ACME", "agency": "Fitch"}
    >>> _ = book.apply([acme | {"date": "2024-01-10", "rating": "A"}])
    >>> book.apply([acme | {"date": "2024-03-05", "rating": "BBB"}])[0].message
    'ACME was downgraded 3 notches from A to BBB by Fitch on 2024-03-05.'
    """

    def __init__(self, settings: Settings | None = None, *, _store: Store | None = None) -> None:
        self._settings = settings = settings or Settings()
        self._store = store = _store or MemoryStore()
        self._history = History(store)
        self._alerts = AlertLedger(store)
        self._ratings = RatingTracker(settings.ratings)
        self._timeline = Timeline(self._ratings, self._history, store, self._review_actions)
        self._curves = CurveTracker(settings.valuation, store)
        self._bonds = BondTracker(settings.valuation, store, self._curves, self._ratings)

        date, stored = store.get(_TABLE, ["date", "settings"])
        self._date = dt.date.fromisoformat(date.decode()) if date else None
        previous = Settings.model_validate_json(stored) if stored else settings
        self._settings_changed = previous != settings
        if previous.ratings != settings.ratings:
            self._timeline.forget()
        store.write(_TABLE, {"settings": settings.model_dump_json().encode()})
        if self._date:
            self._timeline.advance([], period_of(self._date))
            self._ratings.take_changes()

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def date(self) -> dt.date | None:
        """The latest event date."""
        return self._date

    def apply(self, events: Iterable[Event | Mapping[str, Any]]) -> list[Result]:
        """Take events and return the results that they affect, alerts first, each key once.

        An invalid mapping raises ``InvalidEvent`` before anything has changed.
        """
        if isinstance(events, Mapping | Event):
            raise TypeError("apply takes a list of events; wrap a single one as [event]")
        parsed = [parse_event(event) if isinstance(event, Mapping) else event for event in events]
        fresh = self._history.admit(parsed)
        if fresh:
            self._date = max(self._date or dt.date.min, *(event.date for event in fresh))
            self._store.write(_TABLE, {"date": self._date.isoformat().encode()})
            self._timeline.advance(fresh, period_of(self._date))

        retuned, issuers = self._ratings.take_changes()
        series = self._curves.update(fresh)
        bonds = self._bonds.update(fresh) | self._bonds.issued_by(issuers)
        discounting = self._curves.discounting
        if discounting and discounting.result.key in series:
            bonds = self._bonds.names()
        changed = {
            "curve": series,
            "migration": [POOL] if retuned else [],
            "issuer": issuers,
            "bond": sorted(bonds),
        }
        if self._settings_changed:
            changed, self._settings_changed = self._keys(), False
        return [*self._alerts.take_news(), *self._collect(changed)]

    def get(self, kind: str, key: str) -> Result | None:
        """The current result of one key, or None."""
        if kind == "curve":
            curve = self._curves.curves.get(key)
            return curve.result if curve else None
        if kind == "issuer":
            return self._ratings.issuer_result(key)
        if kind == "bond":
            return self._bonds.result(key)
        if kind == "migration":
            return self._ratings.migration_result() if key == POOL else None
        return next((result for result in self.results(kind) if result.key == key), None)

    def results(self, kind: str | None = None) -> list[Result]:
        """The current result of every key, and the alerts that stand."""
        keys = self._keys()
        if kind is None:
            return [*self._collect(keys), *self._alerts.standing()]
        if kind == "alert":
            return [*self._alerts.standing()]
        if kind not in keys:
            raise ValueError(f"{kind!r} is not one of {', '.join(keys)}, alert")
        return self._collect({kind: keys[kind]})

    def _keys(self) -> dict[str, list[str]]:
        return {
            "curve": sorted(self._curves.curves),
            "migration": [POOL],
            "issuer": self._ratings.issuers(),
            "bond": sorted(self._bonds.names()),
        }

    def _collect(self, keys: Mapping[str, list[str]]) -> list[Result]:
        found = (self.get(kind, key) for kind in keys for key in keys[kind])
        return [result for result in found if result]

    def _review_actions(self, period: int) -> None:
        actions = self._ratings.take_actions()
        self._alerts.reconcile(period, {name: [*alerts_for(actions[name])] for name in actions})
