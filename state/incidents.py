"""Alerts about the service itself. They go through the journal, so they are as safe as events."""

import datetime as dt
import logging
import time
from collections import defaultdict

from ..engine.events import digest
from ..engine.messages import Batch
from ..engine.results import Alert
from .connection import Database
from .journal import RedisJournal

log = logging.getLogger(__name__)

_RECENT_SECONDS = 3600
#: By book, when this process last reported each rule and subject.
_reported: defaultdict[str, dict[tuple[str, str], float]] = defaultdict(dict)


def recent_incidents(book: str) -> int:
    """How many different ones this process has reported in the last hour."""
    since = time.monotonic() - _RECENT_SECONDS
    return sum(at > since for at in _reported[book].copy().values())


class Incidents:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._listened = database.key("listened")

    async def report(self, rule: str, subject: str, message: str, occasion: str = "") -> None:
        """One alert stands for each ``occasion``, which is the day unless it is given."""
        log.error("%s", message)
        _reported[self._database.book][rule, subject] = time.monotonic()
        today = dt.date.today()
        alert = Alert(
            key=digest(rule, subject, occasion or today.isoformat()),
            as_of=today,
            rule=rule,
            subject=subject,
            severity="critical",
            message=message,
        )
        await RedisJournal(self._database).append(Batch(alerts=[alert]))

    async def last_listened(self) -> float | None:
        """The Unix time at which the broker was last known to hold a session for the book."""
        with self._database.reachable():
            stored = await self._database.client.get(self._listened)
        return float(stored) if stored else None

    async def note_listening(self) -> None:
        async with self._database.fenced() as transaction:
            transaction.set(self._listened, time.time())

    async def forget_listening(self) -> None:
        """The session ends on purpose, with nothing left in it."""
        async with self._database.fenced() as transaction:
            transaction.delete(self._listened)
