"""The alerts that one receiver has yet to be told."""

import json
import logging
import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..engine.results import Alert
from ..engine.service.protocol import Encoded
from .connection import Database
from .streams import position_order

log = logging.getLogger(__name__)

#: A hash of how many alerts each receiver of notifications has just failed to take.
FAILING = "outbox:notify:failing"
_RANKS = {"info": 0, "warning": 1, "critical": 2}
_REPORT_SECONDS = 60.0
# In the commit, so that what is queued and what is known to have been can never differ.
_ADD = """
local least = tonumber(ARGV[1])
local function is_told(key)
  return (tonumber(redis.call('HGET', KEYS[2], key)) or -1) >= least
end
for i = 2, #ARGV, 5 do
  local key, rank, retracted, clears, alert = unpack(ARGV, i, i + 4)
  local is_wanted = is_told(key)
  if retracted == '1' then
    redis.call('HDEL', KEYS[2], key)
  elseif is_wanted or tonumber(rank) >= least or is_told(clears) then
    is_wanted = true
    redis.call('HSET', KEYS[2], key, math.max(tonumber(rank), least))
  end
  if is_wanted then
    redis.call('XADD', KEYS[1], '*', 'kind', 'alert', 'key', key, 'result', alert)
  end
end
"""


class Queued(NamedTuple):
    position: bytes
    key: str
    payload: bytes

    @property
    def time(self) -> float:
        """When it was queued, by Redis's clock."""
        return position_order(self.position)[0] / 1000


def rank_of(severity: str) -> int:
    return _RANKS.get(severity, 0)


class AlertQueue:
    """A Redis stream of the alerts of at least ``severity`` that are not history.

    It remembers which it has queued. Their revisions and retractions follow whatever their
    severity, as do their clearings with ``clearings``. No other retraction does.
    """

    def __init__(
        self, database: Database, name: str, severity: str, limit: int, clearings: bool = False
    ) -> None:
        self._database = database
        self._name = name
        self._least = rank_of(severity)
        self._limit = limit
        self._clearings = clearings
        self._keys = database.key(f"outbox:{name}"), _told_key(database, name)
        self._report_at = 0.0

    def add(self, transaction: Any, results: Sequence[Encoded]) -> None:
        fields: list[object] = []
        for one in results:
            if one.kind == "alert" and not one.history:
                alert = Alert.model_validate_json(one.payload)
                clears = (self._clearings and alert.clears) or ""
                rank, retracted = rank_of(alert.severity), int(alert.retracted)
                fields += one.key, rank, retracted, clears, one.payload
        if fields:
            transaction.eval(_ADD, len(self._keys), *self._keys, self._least, *fields)

    async def oldest(self, count: int, until: float | None = None) -> list[Queued]:
        """The first that wait, of those queued by the Unix time ``until``."""
        end = "+" if until is None else int(1000 * until)
        with self._database.reachable():
            entries = await self._database.client.xrange(self._keys[0], "-", end, count)
            if entries and time.monotonic() >= self._report_at:
                self._report_at = time.monotonic() + _REPORT_SECONDS
                if (behind := await self._database.client.xlen(self._keys[0])) >= self._limit:
                    log.error("the %s queue is %d alerts behind", self._name, behind)
        return [Queued(at, fields[b"key"].decode(), fields[b"result"]) for at, fields in entries]

    def remove(self, transaction: Any, entries: Iterable[Queued]) -> None:
        if positions := [entry.position for entry in entries]:
            transaction.xdel(self._keys[0], *positions)


def presume_told(
    database: Database, transaction: Any, name: str, standing: Iterable[bytes]
) -> None:
    """For a book that kept no record: each alert that was news went out, if grave enough."""
    alerts = (alert for alert in map(json.loads, standing) if not alert.get("history"))
    if ranks := {alert["key"]: rank_of(alert["severity"]) for alert in alerts}:
        transaction.hset(_told_key(database, name), mapping=ranks)


def _told_key(database: Database, name: str) -> str:
    return database.key(f"outbox:{name}:told")
