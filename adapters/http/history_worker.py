"""A worker process that computes the history of a result from the stored facts.

A thread would compete with the service for the GIL. Requests and replies are pickled over the
worker's pipes, and it exits when they close.
"""

import contextlib
import datetime as dt
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...engine.core.columns import VALUE_FIELDS, Columns
from ...engine.core.new_facts import NewFacts
from ...engine.errors import CreditstreamError, Unavailable
from ...engine.events import Event
from ...engine.settings import Settings
from ...state.connection import Database
from ...state.facts import StoredFacts
from .. import logs
from ..config import Config

MOST_FACTS = 1_000_000
_VALUES_A_FACT = 20  # daily market values stay in arrays, and cost that much less
_NICENESS = 5


class HistoryRequest(NamedTuple):
    kind: str
    key: str
    start: dt.date | None
    end: dt.date | None
    points: int


class HistoryReply(NamedTuple):
    items: list[bytes]
    processor_seconds: float


class HistoryWorker:
    """The service's handle on the worker, which starts when it is first needed."""

    def __init__(self, config: Config) -> None:
        self._setup = config.redis, config.book, config.settings, config.log_format
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            self.stop()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import work; work()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                # Ctrl-C is for the service, which then stops this.
                start_new_session=True,
            )
        return self._process

    def ask(self, process: subprocess.Popen[bytes], request: HistoryRequest) -> HistoryReply:
        """Send a request, and block until the reply comes or ``stop`` is called."""
        assert process.stdin and process.stdout
        try:
            pickle.dump((self._setup, request), process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise Unavailable("the process that computes histories has ended; ask again") from None
        if isinstance(answer, CreditstreamError):
            raise answer
        return answer

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            # Leaving the block closes its pipes and waits for it.
            with contextlib.suppress(OSError), process:
                process.kill()


def work() -> None:
    os.nice(_NICENESS)
    logs.start()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    stored = None
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            (url, book, settings, log_format), request = pickle.load(sys.stdin.buffer)
            logs.use_format(log_format, book)
            stored = stored or StoredFacts(Database(url, book))
            try:
                answer = _derive(stored, settings, request, book)
            except CreditstreamError as error:
                answer = error
            pickle.dump(answer, answers)
            answers.flush()


def _derive(
    stored: StoredFacts, settings: Settings, request: HistoryRequest, book: str
) -> HistoryReply:
    # Imported here, since the server starts before the models are loaded.
    from ...engine.book.result_history import event_types_behind, replay_result, stops_of

    (kind, key, start, end, points), started = request, time.process_time()
    has_quotes = kind == "issuer" and any(map(stored.has_columns, ("price", "issuer_spread")))
    facts = _read(stored, kind, key, event_types_behind(kind, has_quotes))
    stops = stops_of(facts, kind, stored.date(), start, end, points)
    items = [
        result.to_json().encode()
        for result in replay_result(facts, kind, key, settings, stops, book)
    ]
    return HistoryReply(items, time.process_time() - started)


def _read(stored: StoredFacts, kind: str, key: str, types: list[str]) -> NewFacts:
    events = list(islice(_facts(stored, kind, key, types), MOST_FACTS + 1))
    _check_size(size := len(events))
    columns = []
    for type in VALUE_FIELDS.keys() & types:
        months: list[Columns] = []
        for values in stored.columns(type):
            _check_size(size := size + len(values.days) / _VALUES_A_FACT)
            months.append(values)
        if months:
            arrays = zip(*(one[1:-1] for one in months), strict=True)
            days, subject, values = map(np.concatenate, arrays)
            columns.append(Columns(type, days, subject, values, months[0].subjects))
    facts = NewFacts(sorted(events, key=lambda event: event.date), columns)
    return stored.joined(facts) if "rating" in types else facts


def _check_size(facts: float) -> None:
    if facts > MOST_FACTS:
        raise CreditstreamError(
            f"this history needs more than {MOST_FACTS:,} facts, too many to replay inside "
            "the service; export the book and call result_history"
        )


def _facts(stored: StoredFacts, kind: str, key: str, types: list[str]) -> Iterator[Event]:
    if kind == "rate":
        yield from stored.of_subjects("rate", [(key, None)])
    elif kind == "correlation":
        yield from stored.of_type("quote", key)
    else:
        for type in types:
            yield from () if type in VALUE_FIELDS else stored.of_type(type)
