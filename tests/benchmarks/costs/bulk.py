"""A full reprice on its way to subscribers, and an alert raised in the middle of it."""

import json
import time
from contextlib import closing

from benchmarks.harness import Disagreement, cost
from benchmarks.peers._feed import Feed, identity
from benchmarks.peers._rig import Ours, servers, until
from benchmarks.peers._wires import MqttWire

_PAUSE_SECONDS = 0.2


def measure(options):
    issuers, bonds = (20, 300) if options.tiny else (2000, 100_000)
    feed = Feed(issuers, bonds, quoted=0)
    with servers() as pair, Ours(pair, feed.history) as ours:
        bulk, singly, alert = reprice(pair, ours, feed, bonds)
        ours.check_against_replay()
    yield cost(f"A reprice of {bonds:,} bonds, until all are heard in bulk", bulk)
    yield cost("The same, until each is on its own topic", singly)
    yield cost("The slowest alert meanwhile", alert)


def reprice(pair, ours, feed, bonds):
    """Seconds until every bond is heard in bulk, and until the broker has each on its own topic.

    Also the longest wait for an alert. Downgrades follow the move, five a second.
    """
    sent = {}
    with closing(MqttWire(pair, "main", "out/alert/#", "bulk/bond")) as wire:

        def downgrade_until_finished():
            if sent and ours.has_finished():
                return True
            if time.perf_counter() > max(sent.values(), default=started) + _PAUSE_SECONDS:
                event = feed.rating(notches=1)
                sent[identity(event)] = time.perf_counter()
                ours.send(wire, event, event.to_json())
            return False

        started = time.perf_counter()
        for event in feed.market_move():
            ours.send(wire, event, event.to_json())
        until(wire, downgrade_until_finished)
        finished = time.perf_counter()
        until(wire, lambda: time.perf_counter() > finished + _PAUSE_SECONDS)
    repriced, alerted = _first_heard(wire.heard, ours)
    downgrades = feed.downgrades & sent.keys()
    if len(repriced) != bonds or not downgrades <= alerted.keys():
        raise Disagreement(f"an alert is missing, or a bond: {len(repriced):,} were heard")
    slowest = max(alerted[rating] - sent[rating] for rating in downgrades)
    return max(repriced.values()) - started, finished - started, slowest


def _first_heard(heard, ours):
    repriced, alerted = {}, {}
    for at, payload in heard:
        for line in payload.splitlines():
            result = json.loads(line)
            if result["kind"] == "bond":
                repriced.setdefault(result["key"], at)
            else:
                alerted.setdefault(ours.rating_in(line), at)
    return repriced, alerted
