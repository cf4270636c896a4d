"""Another issuer's downgrade alert while the service's book is busy, against an idle book."""

import contextlib
import datetime as dt
import time
from statistics import median

import redis
from benchmarks.harness import Line, cost
from benchmarks.peers._history import corporate_book, old_ratings
from benchmarks.peers._rig import Ours, servers, until
from benchmarks.peers._wires import StreamWire
from creditstream.engine import Clock, Default, Rating
from creditstream.engine.dates import add_months

_ROUNDS = 3
_CASES = 6
_HEAD_START_SECONDS = 0.03
_OUT = "creditstream:{main}:out"


def measure(options):
    events, defaults, source = corporate_book(options)
    today, old = events[-1].date + dt.timedelta(days=100), old_ratings(events)
    names = [f"Probe {number}" for number in range(_CASES * _ROUNDS)]
    probes = [Rating(date=old[0].date, issuer=name, rating="A") for name in names]
    defaults = [one for one in defaults if one.date < today]
    events = [*events, *defaults, *probes, Clock(date=today)]
    with servers() as both, Ours(both, events) as service, contextlib.ExitStack() as stack:
        wire = stack.enter_context(contextlib.closing(service.wire(StreamWire, listening=False)))
        server = stack.enter_context(redis.Redis.from_url(both.redis.url))

        def send(*some):
            for event in some:
                service.send(wire, event, event.to_json())
            wire.settle()

        def end_month(_):
            nonlocal today
            send(Clock(date=(today := add_months(today, 1))))

        def wait_for_alert(start_work, number):
            """The seconds that the alert took, and those until the work was over."""
            start_work(number)
            time.sleep(_HEAD_START_SECONDS)
            name, position = names.pop(), server.xrevrange(_OUT, count=1)[0][0]
            started, heard = time.perf_counter(), False
            send(Rating(date=today, issuer=name, rating="BBB"))
            while not heard:
                entries = server.xread({_OUT: position}, block=300_000)[0][1]
                position = entries[-1][0]
                heard = any(f"{name} was down".encode() in e[b"result"] for _, e in entries)
            spent = time.perf_counter() - started
            until(wire, service.has_finished)
            return spent, time.perf_counter() - started

        work = {
            "nothing": lambda n: time.sleep(1),
            "a retraction": lambda n: send(old[n].model_copy(update={"retracted": True})),
            "a backfill": lambda n: send(
                *(one.model_copy(update={"agency": f"New {n}"}) for one in old[:200])
            ),
            # The default model is fitted again at each of its dates since.
            "a refit": lambda n: send(Default(date=old[0].date, issuer=f"Overlooked {n}")),
            "a rebuild": lambda n: service.start_rebuild(),
            "a month end": end_month,
        }
        waits = {
            name: [wait_for_alert(start, number) for number in range(_ROUNDS)]
            for name, start in work.items()
        }
        service.check_against_replay()
    idle = median(wait for wait, _ in waits.pop("nothing"))
    for name, rounds in waits.items():
        wait, whole = map(median, zip(*rounds, strict=True))
        work = f"A downgrade alert during {name}, {source} book"
        yield Line(work, "an idle book", wait, idle, 10, at_most=True)
        yield cost("  Until that work was over", whole)
