"""A process that runs long work for the routes, one call at a time.

A thread would compete with the service for the GIL. Calls and answers are pickled over the
worker's pipes, and it exits when they close.
"""

import asyncio
import contextlib
import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from ...engine.errors import CreditstreamError, Unavailable
from ...engine.service.tasks import cancel
from .. import logs
from ..config import Config

log = logging.getLogger(__name__)

_NICENESS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class Worker:
    """It starts when first needed, and ends after ``idle_seconds`` to give its memory back.

    ``work`` says what it does, such as "reading files".
    """

    def __init__(self, config: Config, work: str, most_waiting: int, idle_seconds: float) -> None:
        self._logging = config.log_format, config.book
        self._work = work
        self._most_waiting = most_waiting
        self._idle_seconds = idle_seconds
        self._process: subprocess.Popen[bytes] | None = None
        self._calls: set[asyncio.Task[Any]] = set()
        self._turn = asyncio.Lock()
        self._idle: asyncio.TimerHandle | None = None

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    async def call(
        self,
        function: Callable[_Arguments, _Answer],
        *arguments: _Arguments.args,
        **keywords: _Arguments.kwargs,
    ) -> _Answer:
        """Run a function of a module's top level."""
        if len(self._calls) >= self._most_waiting:
            raise Unavailable(f"too many requests are waiting for {self._work}; ask again shortly")
        task = asyncio.create_task(self._take_turn((function, arguments, keywords)))
        self._calls.add(task)
        task.add_done_callback(self._forget)
        # A call that is dropped halfway would leave its answer in the pipe for the next.
        return await asyncio.shield(task)

    async def close(self) -> None:
        await cancel(*self._calls)
        self._stop()

    def _forget(self, task: asyncio.Task[Any]) -> None:
        self._calls.discard(task)
        if not task.cancelled():
            task.exception()

    async def _take_turn(self, call: object) -> Any:
        async with self._turn:
            if self._idle:
                self._idle.cancel()
            try:
                return await asyncio.to_thread(self._ask, self._start(), call)
            finally:
                self._idle = asyncio.get_running_loop().call_later(self._idle_seconds, self._stop)

    def _start(self) -> subprocess.Popen[bytes]:
        if self._process is None or not self.is_running:
            self._stop()
            code = f"from {__name__} import work; work()"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", code, *self._logging],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
                # Ctrl-C is for the service, which then stops this. Not a session of its own,
                # which Linux would give an equal share of the processor however nice it is.
                process_group=0,
            )
            with contextlib.suppress(OSError):
                niceness = os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS
                os.setpriority(os.PRIO_PROCESS, self._process.pid, niceness)
        return self._process

    def _ask(self, process: subprocess.Popen[bytes], call: object) -> Any:
        """Block until the answer comes, or the process is stopped."""
        assert process.stdin and process.stdout
        try:
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise Unavailable(f"the process for {self._work} has ended; ask again") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            # Leaving the block closes its pipes and waits for it.
            with contextlib.suppress(OSError), process:
                process.kill()


def work() -> None:
    logs.start()
    logs.use_format(*sys.argv[1:])
    # What a book says as it opens would read as news of the live one.
    logging.getLogger("creditstream.engine").setLevel(logging.WARNING)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            answers.write(_answer(*pickle.load(sys.stdin.buffer)))
            answers.flush()


def _answer(function: Callable[..., Any], arguments: tuple[Any], keywords: dict[str, Any]) -> bytes:
    try:
        return pickle.dumps(function(*arguments, **keywords))
    except CreditstreamError as error:
        return pickle.dumps(error)
    except Exception as error:
        log.exception("%s failed", function.__name__)
        return pickle.dumps(RuntimeError(f"{function.__name__} failed: {error!r:.300}"))
