"""Seven years of rates and then seven years of ratings, against the same events in date order."""

import datetime as dt
import time

from benchmarks.harness import Line, cost
from benchmarks.peers._rig import Ours, servers, until
from benchmarks.peers._wires import StreamWire
from creditstream.engine import Book, simulate


def measure(options):
    size = {"issuers": 5, "months": 2} if options.tiny else {"issuers": 700, "months": 84}
    events = simulate(**size, start=dt.date(2010, 1, 1)).events
    rates_first = sorted(events, key=lambda event: event.type in ("rating", "default"))
    late, in_order = _served(rates_first), _served(events)
    work = f"{len(events):,} events, one a message: all rates, then all ratings"
    yield Line(work, "date order", late, in_order, None, at_most=True)
    started = time.perf_counter()
    Book().apply(events)
    yield cost("One replay of them, with no server", time.perf_counter() - started)


def _served(events):
    with servers() as both, Ours(both, []) as service:
        wire, started = service.wire(StreamWire, listening=False), time.perf_counter()
        for event in events:
            service.send(wire, event, event.to_json())
            wire.settle()
        until(wire, service.has_finished)
        spent = time.perf_counter() - started
        service.check_against_replay()
    return spent
