"""What a book asks of each of its parts, and what it gives in return."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar

from ..results import Result
from ..settings import Settings
from .alert_ledger import AlertLedger
from .facts import FactStore
from .new_facts import NewFacts
from .progress import Progress
from .store import Store

Changes = Mapping[str, Iterable[str]]
Job = Callable[[], Result | None]
_Part = TypeVar("_Part", bound="Part")


class Step(NamedTuple):
    """One call of ``Book.apply``.

    ``new_facts`` holds the new facts of the part's event types, of any date, and
    ``all_new_facts`` those of every type. ``now`` is the book's date.
    ``changed`` holds the keys, by kind, that earlier parts changed in this step.
    """

    new_facts: NewFacts
    now: dt.date
    changed: Mapping[str, Set[str]]
    all_new_facts: NewFacts


@dataclass(frozen=True)
class Context:
    """``store`` and ``alerts`` are the part's own. ``result(kind, key)`` reads another part's."""

    settings: Settings
    store: Store
    facts: FactStore
    alerts: AlertLedger
    result: Callable[[str, str], Result | None]
    needed: Mapping[type["Part"], "Part"]
    book: str
    progress: Progress
    #: ``additions(kind, key)``: the fields that other parts add to one of this part's results.
    additions: Callable[[str, str], dict[str, Any]]
    #: ``working(kind)``: one of the part's ``reads``, or None while it has failed.
    working: Callable[[type["Part"]], "Part | None"]
    #: False if only values will be read, so that work for alerts alone may be left undone.
    wants_alerts: bool = True

    def part(self, kind: type[_Part]) -> _Part:
        """One of the part's ``needs``."""
        found = self.needed[kind]
        assert isinstance(found, kind)
        return found


class Part(ABC):
    """Its results and alerts are a function of the facts, however they were batched or ordered.

    A new instance carries on from its store: the book calls ``advance`` with no events and
    ignores the changes. When ``version`` or its settings change, or it cannot undo a retraction,
    the book empties that store and gives a new instance every fact in one step.
    """

    name: ClassVar[str]
    #: Raise it when what the part stores or computes changes.
    version: ClassVar[int] = 1
    kinds: ClassVar[tuple[str, ...]]
    event_types: ClassVar[tuple[str, ...]]
    #: Types of fact that a later part derives. What a step derives comes in a second step.
    derived_types: ClassVar[tuple[str, ...]] = ()
    #: The sections of the settings that it reads.
    sections: ClassVar[tuple[str, ...]]
    #: Parts that it cannot work without. It is rebuilt, and fails, with them.
    needs: ClassVar[tuple[type["Part"], ...]] = ()
    #: Parts whose results it reads when there are any. It is rebuilt with them.
    reads: ClassVar[tuple[type["Part"], ...]] = ()
    #: Kinds too slow for the path of alerts, which come from ``job`` rather than ``get``.
    slow_kinds: ClassVar[tuple[str, ...]] = ()

    def __init__(self, context: Context) -> None:
        self.context = context

    @abstractmethod
    def advance(self, step: Step) -> Changes:
        """Take a step; return the keys, by kind, whose results may have changed."""

    def can_undo(self, step: Step) -> bool:
        """Whether ``advance`` can take this step, which retracts facts of the part's types or
        moves the book's date back. A part on a ``Timeline`` can."""
        return False

    def prepare(self, kind: str, keys: Sequence[str]) -> None:  # noqa: B027
        """These results are about to be read, in case they cost less together."""

    @abstractmethod
    def get(self, kind: str, key: str) -> Result | None:
        """A current result. Reading changes no later result."""

    def adds_to(self) -> tuple[str, ...]:
        """Other parts' kinds to which it may have added fields. It reports changes to those too."""
        return ()

    def additions(self, kind: str, key: str) -> dict[str, Any]:
        return {}

    def job(self, kind: str, key: str) -> Job:
        """The work for a slow result, on inputs fixed now: it may run in another thread."""
        result = self.get(kind, key)
        return lambda: result
