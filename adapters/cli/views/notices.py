"""The views of alerts, rejections and removals."""

from ....engine.results import Alert, Rejected, Removed
from .base import Cells, View


def _alert(alert: Alert) -> list[Cells]:
    return [{"as of": str(alert.as_of), "rule": alert.rule, "message": alert.message}]


def _rejected(item: Rejected) -> list[Cells]:
    return [{"as of": str(item.as_of), "reason": item.reason, "payload": item.payload[:120]}]


def _removed(removed: Removed) -> list[Cells]:
    return [{"as of": str(removed.as_of), "removed": removed.key, "was": removed.of}]


VIEWS = {
    "alert": View(_alert, text=("rule", "message")),
    "rejected": View(_rejected, text=("reason", "payload")),
    "removed": View(_removed, text=("removed", "was")),
}
