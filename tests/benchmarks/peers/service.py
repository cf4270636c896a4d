"""The running service beside a bare loop: throughput, and the wait for an alert."""

import gc
import time
from contextlib import closing
from typing import NamedTuple

import numpy as np
from benchmarks.harness import Line, cost

from ._feed import RATE, Feed, identity
from ._rig import Bare, Ours, servers, until
from ._wires import MqttWire, StreamWire

_PEER = "a bare loop"
_THROUGHPUT = {MqttWire: 0.6, StreamWire: 0.4}


class Size(NamedTuple):
    issuers: int
    bonds: int
    quoted: int
    backlog: int
    ratings: int
    paced: int


FULL = Size(issuers=2000, bonds=5000, quoted=125, backlog=30_000, ratings=8000, paced=20 * RATE)
TINY = Size(issuers=20, bonds=30, quoted=5, backlog=100, ratings=10, paced=150)


def measure(options):
    size = TINY if options.tiny else FULL
    feed = Feed(size.issuers, size.bonds, size.quoted)
    with servers() as pair, Ours(pair, feed.history) as ours:
        for transport in (MqttWire, StreamWire):
            with Bare(pair, transport) as bare:
                yield from _compare((ours, bare), transport, feed, size)
        ours.check_against_replay()


def _compare(sides, transport, feed, size):
    events = feed.mixed(size.paced)
    waits = [latencies(side, transport, events, feed.downgrades) for side in sides]
    for percent, target in ((99, 5), (50, None)):
        work = f"Rating in to alert out on {transport.name}, {percent}th percentile"
        figures = (float(np.percentile(wait, percent)) for wait in waits)
        yield Line(work, _PEER, *figures, target, at_most=True)
    for events, mix, target in (
        (feed.mixed(size.backlog), "", _THROUGHPUT[transport]),
        (feed.ratings(size.ratings), ", ratings only", None),
    ):
        before = [side.processor_seconds() for side in sides]
        times = [drain(side, transport, events) for side in sides]
        work = f"Service throughput on {transport.name}{mix}"
        yield Line(work, _PEER, *times, target, "event")
        spent = np.concatenate([side.processor_seconds() for side in sides]) - np.hstack(before)
        for name, seconds in zip(("the service", "its book", "the peer"), spent, strict=True):
            yield cost(f"  Processor time of {name}", seconds / len(events), "event")


def drain(side, transport, events):
    """Seconds an event to clear a backlog, which the producer has left beforehand."""
    with closing(side.wire(transport, listening=False)) as wire:
        with side.paused():
            for event in events:
                side.send(wire, event, event.to_json())
            wire.settle()
        started = time.perf_counter()
        until(wire, side.has_finished)
        return (time.perf_counter() - started) / len(events)


def latencies(side, transport, events, downgrades):
    """For each downgrade, the seconds until its alert, or the bare loop's copy, is heard."""
    lines = [event.to_json() for event in events]
    with closing(side.wire(transport)) as wire:
        times = _send_steadily(side, wire, events, lines)
        sent = {
            rating: at
            for event, at in zip(events, times, strict=True)
            if event.type == "rating" and (rating := identity(event)) in downgrades
        }
        heard = {}

        def all_heard():
            while wire.heard:
                at, payload = wire.heard.pop(0)
                heard.setdefault(side.rating_in(payload), at)
            return sent.keys() <= heard.keys()

        until(wire, side.has_finished)
        until(wire, all_heard)
    return [heard[rating] - at for rating, at in sent.items()]


def _send_steadily(side, wire, events, lines):
    """On a fixed schedule, however far behind the other side falls. Returns when each went."""
    times = []
    gc.disable()  # a pause here would be charged to the other side
    try:
        started = time.perf_counter()
        for index, (event, line) in enumerate(zip(events, lines, strict=True)):
            while (early := started + index / RATE - time.perf_counter()) > 0:
                wire.listen(early)
            times.append(time.perf_counter())
            side.send(wire, event, line)
            wire.listen(0)
    finally:
        gc.enable()
    return times
