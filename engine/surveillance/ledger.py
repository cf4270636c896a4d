"""Remembers the alerts that stand, so that a replay repeats none and retracts what it undoes."""

from collections.abc import Mapping

from pydantic import TypeAdapter

from ..results import Alert
from ..store import Store

_ALERTS = TypeAdapter(list[Alert])
_INDEX = "alerts"


class AlertLedger:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._news: list[Alert] = []

    def reconcile(self, period: int, by_subject: Mapping[str, list[Alert]]) -> None:
        """Replace the period's alerts about these subjects."""
        table = f"{_INDEX}:{period}"
        subjects = list(by_subject)
        rows: dict[str, bytes | None] = {}
        for subject, stored in zip(subjects, self._store.get(table, subjects), strict=True):
            old = _ALERTS.validate_json(stored) if stored else []
            new = by_subject[subject]
            if new != old:
                standing = {alert.key for alert in new}
                self._news += [_retract(alert) for alert in old if alert.key not in standing]
                self._news += [alert for alert in new if alert not in old]
                rows[subject] = _ALERTS.dump_json(new) if new else None
        if rows:
            self._store.write(table, rows)
            self._store.write(_INDEX, {table: b""})

    def take_news(self) -> list[Alert]:
        """Alerts raised, revised or retracted since the last call."""
        news, self._news = self._news, []
        return sorted(news, key=_order)

    def standing(self) -> list[Alert]:
        rows = (
            row for table in self._store.read(_INDEX) for row in self._store.read(table).values()
        )
        return sorted((alert for row in rows for alert in _ALERTS.validate_json(row)), key=_order)


def _retract(alert: Alert) -> Alert:
    message = f"Retracted after a correction or a late event: {alert.message}"
    return alert.model_copy(update={"retracted": True, "message": message})


def _order(alert: Alert) -> tuple[object, ...]:
    return alert.as_of, alert.subject, alert.rule, alert.key
