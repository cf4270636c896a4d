"""Decides which of the queued alerts a person should be told."""

import logging
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...engine.results import Alert
from ...state.alert_queue import Queued, rank_of
from ...state.connection import Database
from ...state.journal import RedisJournal
from ...state.latest import read_many
from ...state.session import has_caught_up
from .settings import Destination
from .subjects import Subject, is_about_a_name, read_subjects
from .wording import News

log = logging.getLogger(__name__)

_HOLDINGS_SECONDS = 600


class Selection(NamedTuple):
    """The alerts in neither are not to be told at all."""

    news: list[News]
    #: The keys of those that wait to learn whether their subject is held.
    undecided: set[str]


def gist_of(alert: Alert) -> bytes:
    """A revision is worth telling only if this changes. Figures may change with every quote."""
    return f"{alert.severity} {alert.rating or ''}".encode()


class Selector:
    """``sent`` is the hash that holds the gist of each alert that has been told."""

    def __init__(self, database: Database, destination: Destination, sent: str) -> None:
        self._database = database
        self._destination = destination
        self._sent = sent
        self._has_warned = False

    async def select(self, entries: Sequence[Queued], now: float, can_wait: bool) -> Selection:
        """Only the last word on each alert counts."""
        alerts = {entry.key: Alert.model_validate_json(entry.payload) for entry in entries}
        since = {entry.key: entry.time for entry in reversed(entries)}
        sent = await self._gists([*alerts, *(one.clears for one in alerts.values() if one.clears)])
        filters = await self._filters_by_holdings()
        # Alerts are committed ahead of values, so a name may be held and not yet show it. This is
        # asked first, so that what is read next is at least as new.
        is_early = filters and can_wait and not await self._is_published()
        names = {one.subject for one in alerts.values() if is_about_a_name(one)}
        subjects = await read_subjects(self._database, names, self._destination.portfolio)

        def subject_of(alert: Alert) -> Subject:
            return subjects[alert.subject] if is_about_a_name(alert) else Subject()

        def is_news(alert: Alert) -> bool | None:
            if alert.key in sent:
                return alert.retracted or gist_of(alert) != sent[alert.key]
            if alert.retracted:
                return False
            if alert.clears in sent:
                return True
            if alert.clears in alerts and (verdict := is_news(alerts[alert.clears])) is not False:
                return verdict
            if rank_of(alert.severity) < rank_of(self._destination.severity):
                return False
            if not (filters and is_about_a_name(alert)) or subject_of(alert).is_held:
                return True
            if is_early and now < since[alert.key] + _HOLDINGS_SECONDS:
                return None
            return subject_of(alert).is_held is None  # What cannot be judged is told.

        selection = Selection([], set())
        for key, alert in alerts.items():
            if verdict := is_news(alert):
                name, _, exposure = subject_of(alert)
                selection.news.append(News(alert, key in sent, name, exposure))
            elif verdict is None:
                selection.undecided.add(key)
        return selection

    async def _gists(self, keys: Sequence[str]) -> Mapping[str, bytes]:
        with self._database.reachable():
            gists = await self._database.client.hmget(self._sent, keys)
        return {key: gist for key, gist in zip(keys, gists, strict=True) if gist}

    async def _filters_by_holdings(self) -> bool:
        """A misspelt portfolio must not silence every alert."""
        if not (portfolio := self._destination.portfolio):
            return self._destination.held
        [exists] = await read_many(self._database, "portfolio", [portfolio])
        if not (exists or self._has_warned):
            self._has_warned = True
            log.warning(
                "the book has no portfolio %r yet, so alerts on every name go out", portfolio
            )
        return bool(exists)

    async def _is_published(self) -> bool:
        return await has_caught_up(self._database, await RedisJournal(self._database).end())
