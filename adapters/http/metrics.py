"""The status, in Prometheus's format."""

import calendar
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...state.incidents import recent_incidents
from .context import BookContext
from .responses import Status

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(context: BookContext, statuses: Mapping[str, Status | None]) -> bytes:
    """The metrics page. A book's status is None while Redis is unreachable."""
    registry = CollectorRegistry()
    registry.register(_Figures(context, statuses))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _Figures(Collector):
    def __init__(self, context: BookContext, statuses: Mapping[str, Status | None]) -> None:
        self._root_context = context
        self._statuses = statuses

    def collect(self) -> Iterator[Metric]:
        """Prometheus wants all the books' samples of one metric together."""
        families: dict[str, Metric] = {}
        for family in self._each():
            if families.setdefault(family.name, family) is not family:
                families[family.name].samples += family.samples
        return iter(families.values())

    def _each(self) -> Iterator[Metric]:
        context = self._root_context
        metric = partial(_metric, context.config.book)
        yield metric("http_streams", "Open event streams.", context.streams)
        yield metric("http_requests_total", "HTTP answers.", context.responses, "code")
        for book, status in self._statuses.items():
            redis_up = status is not None and not context.database.writes.trouble
            ready = redis_up and context.health.trouble is None
            yield _metric(book, "ready", "1 while /readyz passes.", ready)
            yield _metric(book, "redis_up", "1 while Redis answers and takes writes.", redis_up)
            if status:
                yield from self._of_book(status)

    def _of_book(self, status: Status) -> Iterator[Metric]:
        metric = partial(_metric, status.book)
        received: Counter[str] = Counter()
        for feed in status.feeds:
            received[feed.type] += feed.events
        ages = {(feed.type, feed.name or ""): feed.age_seconds for feed in status.feeds}
        yield metric("lag_seconds", "Age of the oldest event not applied.", status.lag_seconds)
        yield metric("backlog_events", "Events journaled and not applied.", status.backlog)
        yield metric("inbox_entries", "Entries in the Redis stream of events.", status.inbox)
        yield metric("outbox_length", "Results not yet delivered.", status.outbox, "queue")
        yield metric("events_total", "Events journaled, duplicates included.", received, "type")
        yield metric("rejected_total", "Rejections published.", status.rejected)
        yield metric("published_total", "Results published.", status.published, "kind")
        yield metric("results", "Results that stand.", status.results, "kind")
        yield metric("feed_age_seconds", "Time since a feed's last event.", ages, "type", "name")
        yield metric("failed_models", "Models that have failed.", len(status.failed_models))
        incidents = recent_incidents(status.book)
        yield metric("recent_incidents", "Faults of the broker in the last hour.", incidents)
        yield metric("recomputing", "1 during a long step.", status.recomputing is not None)
        if status.recomputing:
            yield metric("recompute_progress", "From 0 to 1.", status.recomputing.progress)
        if status.date:
            midnight = calendar.timegm(status.date.timetuple())
            yield metric("book_date_seconds", "The book's date, as a Unix time.", midnight)


def _metric(
    book: str, name: str, meaning: str, values: float | Mapping[Any, float], *labels: str
) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"creditstream_{name}", meaning, labels=["book", *labels])
    for which, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        parts = which if isinstance(which, tuple) else (which,)
        family.add_metric([book, *map(str, parts)], float(value))
    return family
