"""What the service needs of its surroundings. Any call may raise ``Unavailable``."""

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, Protocol

from ..messages import Batch, Message, Refusals
from ..results import Alert
from .protocol import Journalled, Outcome, Reply, Request, Writes


class Source(Protocol):
    """One connection to a queue, which delivers again whatever was not acknowledged."""

    @property
    def is_proven(self) -> bool:
        """False while there is reason to think that the queue hands on nothing."""
        ...

    async def receive(self) -> Sequence[Message] | None:
        """The messages waiting: empty after a short wait for none, and None once finished."""
        ...

    async def acknowledge(self, refusals: Sequence[Refusals]) -> None:
        """Acknowledge the last messages received, given what was refused of each."""
        ...

    def finish(self) -> None:
        """Deliver what would be lost by disconnecting, and then no more."""
        ...


#: The ``kind`` of a message of many values, as JSON Lines. Its ``key`` is their kind.
BULK = "bulk"
#: The kinds of which a book can hold very many.
BULK_KINDS = ("issuer", "bond")


class Outgoing(NamedTuple):
    kind: str
    key: str
    payload: bytes


class Sink(Protocol):
    async def publish(self, messages: Sequence[Outgoing]) -> None:
        """Return once the broker has them all. With none, check the connection."""
        ...


class Journal(Protocol):
    async def append(self, batch: Batch) -> None: ...


class BookLink(Protocol):
    """One book, wherever it runs, from its last commit until an error."""

    async def ask(self, request: Request[Reply]) -> Reply: ...

    def check(self) -> None:
        """Raise if its process has ended."""
        ...


class Action(NamedTuple):
    """A rating or a default, as the journal has it."""

    issuer: str
    date: dt.date
    line: bytes


class Sidecar(Protocol):
    """What can be done beside a step, without the book."""

    async def read_ahead(self) -> list[Action]:
        """The next rating actions in the journal, counting from the last commit."""
        ...

    async def wait_for_more(self, seconds: float) -> None:
        """Until there may be more to read ahead, and no longer than this."""
        ...

    def history_of(self, unapplied: Sequence[Action]) -> list[bytes]:
        """The committed rating actions of these issuers, then these less duplicates, as JSON.

        It leaves out any issuer of whom the book might say otherwise. It blocks.
        """
        ...

    async def report(self, part: str, share: float, seconds: float) -> None:
        """Say, until the next commit, that values are being recomputed."""
        ...


class Session(Protocol):
    """One stretch of work on a book's state, from its last commit until an error."""

    @property
    def sidecar(self) -> Sidecar: ...

    async def send_early(self, alerts: Sequence[Alert]) -> None:
        """Publish those that do not already stand. A later commit confirms or retracts them."""
        ...

    async def read(self, wait: bool) -> Journalled:
        """The next entries of the journal; empty if there are none, or no room for results."""
        ...

    async def stage(self, writes: Writes) -> None:
        """Put aside a portion of the next commit."""
        ...

    async def commit(self, outcome: Outcome) -> None:
        """Save the book's writes, the journal position and the results, all or nothing."""
        ...


class Outbox(Protocol):
    """The results that one sink has yet to publish."""

    async def requeue(self) -> None:
        """Queue again what is not confirmed, and the latest of every retained result."""
        ...

    async def take(self) -> list[Outgoing]: ...

    async def confirm(self) -> None:
        """What was last taken has been published."""
        ...


Connect = Callable[[], AbstractAsyncContextManager[Source]]
ConnectSink = Callable[[], AbstractAsyncContextManager[Sink]]
#: It takes what to call as soon as the book's process dies.
LinkBook = Callable[[Callable[[], None]], AbstractAsyncContextManager[BookLink]]
