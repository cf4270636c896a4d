"""Reads the journal ahead of a busy book, and keeps the alerts that were sent ahead of it."""

import asyncio
import datetime as dt
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any

import msgspec
from pydantic import BaseModel

from ..engine.core.alert_ledger import retraction_of
from ..engine.core.facts import identity_of
from ..engine.core.issuer_names import ENTANGLED
from ..engine.events import load_event
from ..engine.results import Alert
from ..engine.service.ports import Action
from ..engine.service.protocol import Encoded, encode
from .connection import Database
from .facts import StoredFacts
from .journal import RedisJournal, events_in
from .streams import position_order
from .tables import table_key, write_hash

_RATING_MODEL = "ratings"
_READ_ENTRIES = 100
_REPORT_STANDS_SECONDS = 10  # so that a killed service does not seem to be recomputing


class _Heading(msgspec.Struct):
    date: dt.date
    issuer: str = ""


_HEADING = msgspec.json.Decoder(_Heading)


class _Early(BaseModel):
    """An alert that was ``sent`` on the journal up to ``position``, and the ``book``'s version
    from before it reached that position, if that differs."""

    position: bytes
    sent: Alert
    book: Alert | None = None


class RedisSidecar:
    """The commit that reaches an early alert's position settles it, also after a restart."""

    def __init__(
        self,
        database: Database,
        journal: RedisJournal,
        position: bytes,
        early: Mapping[bytes, bytes],
    ) -> None:
        self._database = database
        self._appended = journal.appended
        self._read_to = position
        self._early = {key.decode(): _Early.model_validate_json(row) for key, row in early.items()}
        self._changed: set[str] = set()

    @classmethod
    async def resume(
        cls, database: Database, journal: RedisJournal, position: bytes
    ) -> "RedisSidecar":
        with database.reachable():
            early = await database.client.hgetall(database.key("early"))
        return cls(database, journal, position, early)

    async def read_ahead(self) -> list[Action]:
        self._appended.clear()
        entries = await self._database.read_stream("journal", self._read_to, _READ_ENTRIES, False)
        if len(entries) == _READ_ENTRIES:
            self._appended.set()
        if entries:
            self._read_to = entries[-1][0]
        return _actions([events_in(fields) for _, fields in entries])

    async def wait_for_more(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._appended.wait()

    def history_of(self, unapplied: Sequence[Action]) -> list[bytes]:
        actions: list[Any] = [load_event(action.line) for action in unapplied]
        named = {
            field: [event for event in actions if vars(event).get(field)]
            for field in ("issuer", "agency", "sector")
        }
        issuers = [event.issuer for event in actions]
        failed, entangled, seen, *known = self._has(
            ("failures", [_RATING_MODEL]),
            (ENTANGLED, issuers),
            ("seen", [identity_of(event, event.to_json()) for event in actions]),
            *((f"names:{name}", [vars(e)[name] for e in some]) for name, some in named.items()),
        )
        # A retraction can revive an event that is not among the facts, and the book may have no
        # room for a new name.
        doubtful = {event.issuer for event in actions if event.retracted}
        for some, found in zip(named.values(), known, strict=True):
            doubtful |= {event.issuer for event, has in zip(some, found, strict=True) if not has}
        # Only the book knows the whole history of an issuer with several names.
        doubtful.update(compress(issuers, entangled))
        pairs = zip(unapplied, seen, strict=True)
        new = [action for action, has in pairs if not has and action.issuer not in doubtful]
        if failed[0] or not new:
            return []
        facts = StoredFacts(self._database).of_issuers([*{action.issuer for action in new}])
        return [*(fact.to_json().encode() for fact in facts), *(action.line for action in new)]

    async def report(self, part: str, share: float, seconds: float) -> None:
        state = json.dumps({"model": part, "progress": share, "seconds": seconds})
        async with self._database.fenced() as transaction:
            transaction.set(self._database.key("recomputing"), state, ex=_REPORT_STANDS_SECONDS)

    def record(self, transaction: Any, alerts: Sequence[Alert]) -> None:
        self._early |= {one.key: _Early(position=self._read_to, sent=one) for one in alerts}
        self._changed.update(alert.key for alert in alerts)
        self._save(transaction)

    def settle(
        self, results: Sequence[Encoded], position: bytes, can_judge: bool
    ) -> Sequence[Encoded]:
        """A commit's results, less the alerts that were sent early, and with the revision or
        retraction of any that the book sees otherwise.

        A failed model raises nothing, which does not make an alert wrong: it cannot judge.
        """
        self._read_to = position
        if not self._early:
            return results
        self._changed.update(self._early)
        news = []
        for result in results:
            if result.kind == "alert" and (early := self._early.get(result.key)):
                early.book = Alert.model_validate_json(result.payload)
            else:
                news.append(result)
        for key, early in [*self._early.items()]:
            if early.book == early.sent:
                del self._early[key]
            elif can_judge and position_order(early.position) <= position_order(position):
                news.insert(0, encode(early.book or retraction_of(early.sent)))
                del self._early[key]
        return news

    def finish(self, transaction: Any) -> None:
        self._save(transaction)
        transaction.unlink(self._database.key("recomputing"))

    def _save(self, transaction: Any) -> None:
        found = {key: self._early.get(key) for key in self._changed}
        rows = {key: early and early.model_dump_json().encode() for key, early in found.items()}
        write_hash(transaction, self._database.key("early"), rows)
        self._changed.clear()

    def _has(self, *rows: tuple[str, Sequence[str]]) -> list[list[bool]]:
        """For each table and its keys, whether the committed book has them."""
        with self._database.reachable(), self._database.blocking.pipeline(transaction=False) as ask:
            for table, keys in rows:
                if keys:
                    ask.hmget(table_key(self._database, table), keys)
            answers = iter(ask.execute())
        return [[row is not None for row in keys and next(answers)] for _, keys in rows]


def _actions(entries: list[bytes]) -> list[Action]:
    """Only the lines that could be rating actions are read, so a flood of prices costs little."""
    lines = (line for entry in filter(_has_action, entries) for line in entry.splitlines())
    found = ((_HEADING.decode(line), line) for line in filter(_has_action, lines))
    return [Action(one.issuer, one.date, line) for one, line in found if one.issuer]


def _has_action(text: bytes) -> bool:
    return b'"type":"rating"' in text or b'"type":"default"' in text
