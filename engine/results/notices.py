"""Results that report something once, rather than hold a value."""

from typing import Literal

from pydantic import Field

from .base import BaseResult


class Alert(BaseResult):
    """Sent again with ``retracted`` set when a late event or a correction undoes it.

    The notice that a condition has ended is an alert of its own, whose ``clears`` is the
    key of the alert that it ends. ``history`` marks one that a backfill raised.
    """

    kind: Literal["alert"] = "alert"
    rule: str
    subject: str
    severity: str
    message: str
    agency: str | None = None
    previous: str | None = None
    rating: str | None = None
    notches: int | None = None
    amount: float | None = None
    numbers: dict[str, float | None] = Field(default_factory=dict)
    clears: str | None = None
    history: bool = False
    retracted: bool = False


class Rejected(BaseResult):
    """Input that could not be taken, and why."""

    kind: Literal["rejected"] = "rejected"
    reason: str
    payload: str


class Removed(BaseResult):
    """The result of kind ``of`` under this key no longer exists."""

    kind: Literal["removed"] = "removed"
    of: str
