"""Remembers the alerts that stand, so that a replay repeats none and retracts what it undoes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from pydantic import TypeAdapter

from ..results import Alert
from .store import Compartment

_ALERTS = TypeAdapter(list[Alert])
_BY_UPGRADE = "Retracted by an upgrade of the models: "
_RETRACTED = "Retracted after a correction or a late event: "


class AlertLedger:
    """One model's alerts, filed in pages (a month, say) and on a page by subject.

    Changes are held until ``settle``, which reports only their net effect by alert key.
    Writing again what already stands therefore sends nothing.
    """

    def __init__(self, store: Compartment) -> None:
        self._store = store
        self._erased: set[str] = set()
        self._written: defaultdict[str, dict[str, list[Alert]]] = defaultdict(dict)

    def write(self, page: str, by_subject: Mapping[str, list[Alert]]) -> None:
        """Replace the page's alerts about these subjects."""
        if by_subject:
            self._written[page].update(by_subject)

    def erase(self, page: str) -> None:
        """Withdraw a page's alerts, except those written again before ``settle``."""
        self._erased.add(page)
        self._written.pop(page, None)

    def erase_all(self) -> None:
        self.abandon()
        self._erased.update(self._store.tables())

    def abandon(self) -> None:
        """Forget the changes since the last ``settle``."""
        self._erased.clear()
        self._written.clear()

    def settle(self) -> list[Alert]:
        """Store the changes; return the alerts that they raise, revise or retract."""
        before: dict[str, Alert] = {}
        after: dict[str, Alert] = {}
        for page in self._erased | self._written.keys():
            written = self._written.get(page, {})
            old = self._stored(page, written)
            rows: dict[str, bytes | None] = {}
            for subject in old.keys() | written.keys():
                was, now = old.get(subject, []), written.get(subject, [])
                if was != now:
                    before |= {alert.key: alert for alert in was}
                    after |= {alert.key: alert for alert in now}
                    rows[subject] = _ALERTS.dump_json(now) if now else None
            self._store.write(page, rows)
        self.abandon()
        undone = [retraction_of(alert) for key, alert in before.items() if key not in after]
        return undone + [alert for key, alert in after.items() if alert != before.get(key)]

    def standing(self) -> list[Alert]:
        rows = (row for page in self._store.tables() for row in self._store.read(page).values())
        return [alert for row in rows for alert in _ALERTS.validate_json(row)]

    def _stored(self, page: str, subjects: Iterable[str]) -> dict[str, list[Alert]]:
        if page in self._erased:
            rows = self._store.read(page).items()
        else:
            subjects = list(subjects)
            rows = zip(subjects, self._store.get(page, subjects), strict=True)
        return {subject: _ALERTS.validate_json(row) for subject, row in rows if row}


def in_order(alerts: Iterable[Alert]) -> list[Alert]:
    """Within a day, an older alert clears before the next is raised, and that before it clears."""
    alerts = [*alerts]
    dates = {alert.key: alert.as_of for alert in alerts}

    def turn(alert: Alert) -> int:
        return 1 if not alert.clears else 2 if dates.get(alert.clears) == alert.as_of else 0

    return sorted(alerts, key=lambda one: (one.as_of, one.subject, one.rule, turn(one), one.key))


def retraction_of(alert: Alert) -> Alert:
    return alert.model_copy(update={"retracted": True, "message": _RETRACTED + alert.message})


def after_upgrade(alert: Alert) -> Alert:
    """A retraction that an upgrade caused says so, and is no warning: nothing has happened."""
    if not alert.message.startswith(_RETRACTED):
        return alert
    message = _BY_UPGRADE + alert.message.removeprefix(_RETRACTED)
    return alert.model_copy(update={"message": message, "severity": "info"})


def is_retracted_by_upgrade(alert: Alert) -> bool:
    return alert.retracted and alert.message.startswith(_BY_UPGRADE)
