"""Counts of what has come in and gone out, kept with the writes that they count."""

import datetime as dt
import json
import time
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..engine.events import Event
from .connection import Database

MOST_FEEDS = 500  # beyond them, feeds are counted by type alone
_NAME_FIELD = {"rate": "series", "covariate": "series", "quote": "group", "rating": "agency"}
_COUNT_FEEDS = """
for i = 3, #ARGV, 4 do
  local feed = ARGV[i]
  if redis.call('HEXISTS', KEYS[1], feed) == 0
      and redis.call('HLEN', KEYS[1]) >= tonumber(ARGV[1]) then
    feed = ARGV[i + 1]
  end
  local events, day = string.match(redis.call('HGET', KEYS[1], feed) or '0 0', '(%d+) (%d+)')
  events, day = events + ARGV[i + 2], math.max(day, ARGV[i + 3])
  redis.call('HSET', KEYS[1], feed, string.format('%.0f %.0f %s', events, day, ARGV[2]))
end
"""


class Feed(NamedTuple):
    """The events of one type from one series, group or agency. ``arrived`` is a Unix time."""

    type: str
    name: str | None
    events: int
    date: dt.date | None
    arrived: float


def count_received(database: Database, transaction: Any, events: Iterable[Event]) -> None:
    counts: Counter[tuple[str, str | None]] = Counter()
    newest: dict[tuple[str, str | None], int] = {}
    for event in events:
        field = _NAME_FIELD.get(event.type)
        feed = event.type, field and getattr(event, field)
        counts[feed] += 1
        if not event.retracted:
            newest[feed] = max(newest.get(feed, 0), event.date.toordinal())
    if arguments := [
        item
        for feed, count in counts.items()
        for item in (json.dumps(feed), json.dumps([feed[0], None]), count, newest.get(feed, 0))
    ]:
        transaction.eval(
            _COUNT_FEEDS, 1, database.key("feeds"), MOST_FEEDS, time.time(), *arguments
        )


def count_published(database: Database, transaction: Any, kinds: Iterable[str]) -> None:
    for kind, count in Counter(kinds).items():
        transaction.hincrby(database.key("published"), kind, count)


def parse_feeds(rows: dict[bytes, bytes]) -> list[Feed]:
    feeds = []
    for field, value in sorted(rows.items()):
        (type, name), (events, day, arrived) = json.loads(field), value.split()
        date = dt.date.fromordinal(int(day)) if int(day) else None
        feeds.append(Feed(type, name, int(events), date, float(arrived)))
    return feeds
