"""What users record in a book: acknowledged alerts, and lists of issuers."""

from collections import defaultdict
from typing import Any

from ..events import Acknowledgement, Event, date_of, subject_of
from .event_facts import EventFacts
from .store import Compartment, Store


class Notes:
    """They are filed apart from the facts, so that no model can meet one.

    Of a subject's events the latest date stands, and within a day the usual corrections apply.
    """

    def __init__(self, store: Store) -> None:
        self._filed = EventFacts(Compartment(store, "notes"))

    def admit(self, event: Event, text: str) -> None:
        self._filed.admit([(event, text)])
        self._filed.release()

    def clear(self) -> None:
        self._filed.clear()

    def acknowledged(self) -> dict[str, Acknowledgement]:
        """By the alert's key."""
        return {one.alert: one for one in self._standing("acknowledgement")}

    def lists(self) -> dict[str, list[str]]:
        """Each list's issuers, under the names that were sent."""
        found: defaultdict[str, list[str]] = defaultdict(list)
        for entry in self._standing("list_entry"):
            found[entry.list].append(entry.issuer)
        return dict(found)

    def _standing(self, type: str) -> list[Any]:
        months = (self._filed.of_month(type, period, None) for period in self._filed.periods[type])
        events = sorted((event for month in months for event in month), key=date_of)
        self._filed.release()
        latest: dict[Any, Any] = {subject_of(event): event for event in events}
        return [event for _, event in sorted(latest.items()) if not event.removed]
