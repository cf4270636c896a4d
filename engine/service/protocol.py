"""What the service asks of a book, and what it gets back.

It is all plain data, since the book runs in another process. The book only reads its store: it
hands over its writes, and the service commits them.
"""

import datetime as dt
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from ..results import Alert, Removed, Result
from ..settings import Settings

Reply = TypeVar("Reply")


class Encoded(NamedTuple):
    """A result as it is published. ``removes`` is the kind under which it ends its key."""

    kind: str
    key: str
    payload: bytes
    removes: str | None = None
    history: bool = False


def encode(result: Result) -> Encoded:
    payload = result.__pydantic_serializer__.to_json(result)
    if type(result) is Alert:
        removes = "alert" if result.retracted else None
        return Encoded("alert", result.key, payload, removes, result.history)
    return Encoded(result.kind, result.key, payload, result.of if type(result) is Removed else None)


@dataclass
class Journalled:
    """A stretch of the journal, unparsed. Each item of a list is JSON Lines."""

    events: list[bytes] = field(default_factory=list)
    rejected: list[bytes] = field(default_factory=list)
    alerts: list[bytes] = field(default_factory=list)
    #: The book is to be rebuilt from the journal up to this position, which ends the stretch.
    rebuild_to: bytes | None = None

    def __bool__(self) -> bool:
        return bool(self.events or self.rejected or self.alerts or self.rebuild_to)


class Writes(NamedTuple):
    """Tables to drop, and then rows to write. None deletes a row."""

    dropped: Set[str] = frozenset()
    rows: Mapping[str, Mapping[str, bytes | None]] = {}
    #: The same commit has more, which ``NextWrites`` gives.
    has_more: bool = False


class Outcome(NamedTuple):
    """What to commit."""

    results: Sequence[Encoded] = ()
    writes: Writes = Writes()
    #: How many results the book has yet to give.
    unpublished: int = 0
    date: dt.date | None = None
    #: Values were left out so as not to hold up an alert, and should be asked for next.
    hurried: bool = False
    has_slow_work: bool = False
    #: Every alert that the rating actions so far give rise to has been given.
    has_rating_alerts: bool = True


class Request(Generic[Reply]):
    """A book takes them one at a time and in order, except those that are ``Aside``."""


class Aside(Request[Reply]):
    """Answered even while the book is busy."""


@dataclass(frozen=True)
class Open(Request[Outcome]):
    """Carry on from the last commit. Alerts more than ``history_days`` old are marked."""

    settings: Settings
    history_days: int
    today: dt.date


@dataclass(frozen=True)
class Apply(Request[Outcome]):
    """Apply the stretch, which may be empty, and give some of the unpublished results."""

    journalled: Journalled
    today: dt.date


@dataclass(frozen=True)
class TendSlowWork(Request[Outcome]):
    """Collect a slow result or start the next. With ``finish``, bring all of them up to date."""

    finish: bool
    today: dt.date


class NextWrites(Request[Writes]):
    pass


@dataclass(frozen=True)
class ActionAlerts(Aside[list[Alert]]):
    """The alerts for these issuers' whole histories of rating actions, given as JSON."""

    history: Sequence[bytes]


class HowFar(Aside[tuple[str, float]]):
    """The part that is running, and the share of the step that is done."""
