"""The process in which a service's books run, so that intake, publishing and HTTP never wait for
their interpreter. It writes nothing, so its death loses nothing, and it needs no fence.
"""

import asyncio
import itertools
import logging
import os
import pickle
import socket
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

from ..engine.errors import CreditstreamError, Unavailable
from ..engine.service.ports import BookLink
from ..engine.service.protocol import Reply, Request
from ..engine.service.tasks import cancel
from . import book_worker
from .book_host import Attach, Detach
from .book_worker import LENGTH, frame

log = logging.getLogger(__name__)

_READ_BYTES = 2**22


def launch() -> tuple[subprocess.Popen[bytes], socket.socket]:
    """Not by multiprocessing, which would run the user's script again."""
    ours, theirs = socket.socketpair()
    with theirs:
        program = f"from {book_worker.__name__} import work; work({theirs.fileno()})"
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is for the service, which needs the book until it has stopped.
            start_new_session=True,
        )
    return process, ours


class BookProcess:
    """One for all of a worker's books. After its death, the next link starts another."""

    async def __aenter__(self) -> Self:
        self._numbers = itertools.count()
        self._child = _Child()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._child.end()

    @asynccontextmanager
    async def link(
        self, url: str, book: str, on_death: Callable[[], None]
    ) -> AsyncIterator[BookLink]:
        if self._child.failure:
            self._child = _Child()
        link = _Link(self._child, next(self._numbers))
        await link.child.connected.wait()
        link.child.announce()
        link.child.on_death[link.number] = on_death
        try:
            await link.ask(Attach(url, book))
            yield link
        finally:
            del link.child.on_death[link.number]
            link.child.send(link.number, Detach())


class _Child:
    def __init__(self) -> None:
        self._process, self._socket = launch()
        self._is_announced = False
        self._numbers = itertools.count()
        self._answers: dict[int, asyncio.Future[Any]] = {}
        self._has_answered = False
        self.on_death: dict[int, Callable[[], None]] = {}
        self.connected = asyncio.Event()
        self.failure: CreditstreamError | None = None
        self._listening = asyncio.create_task(self._listen())

    def announce(self) -> None:
        """Not before it is needed, so that a mistake in set-up is the only line in the log."""
        if not self._is_announced:
            self._is_announced = True
            log.info("the models run in process %d", self._process.pid)

    def send(self, link: int, request: Request[Any]) -> int:
        number = next(self._numbers)
        if not (self.failure or self._writer.is_closing()):
            self._writer.write(frame((number, link, request)))
        return number

    async def ask(self, link: int, request: Request[Reply]) -> Reply:
        self.check()
        number = self.send(link, request)
        self._answers[number] = asyncio.get_running_loop().create_future()
        try:
            answer = await self._answers[number]
        finally:
            del self._answers[number]
        self.check()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def check(self) -> None:
        if self.failure:
            raise type(self.failure)(*self.failure.args)

    async def end(self) -> None:
        self._process.kill()
        await cancel(self._listening)
        self._socket.close()
        await asyncio.to_thread(self._process.wait)

    async def _listen(self) -> None:
        reader, self._writer = await asyncio.open_connection(sock=self._socket, limit=_READ_BYTES)
        self.connected.set()
        try:
            with suppress(asyncio.IncompleteReadError, OSError):
                while True:
                    (size,) = LENGTH.unpack(await reader.readexactly(LENGTH.size))
                    self._receive(*pickle.loads(await reader.readexactly(size)))
        except Exception:
            log.exception("an answer from the book's process could not be read")
        finally:
            self._writer.transport.abort()
        await self._bury()

    def _receive(self, number: int | None, answer: Any) -> None:
        if number is None:
            if (logger := logging.getLogger(answer.name)).isEnabledFor(answer.levelno):
                logger.handle(answer)
            return
        self._has_answered = True
        if (waiting := self._answers.get(number)) and not waiting.done():
            waiting.set_result(answer)

    async def _bury(self) -> None:
        code = await asyncio.to_thread(self._process.wait)
        how = f"was killed by signal {-code}" if code < 0 else f"exited with {code}"
        # One that cannot start is a mistake in set-up, and would fail again.
        kind = CreditstreamError if code > 0 and not self._has_answered else Unavailable
        self.failure = kind(f"the book's process {how}")
        for tell in self.on_death.values():
            tell()
        for waiting in self._answers.values():
            if not waiting.done():
                waiting.set_result(None)


@dataclass(frozen=True)
class _Link:
    child: _Child
    number: int

    async def ask(self, request: Request[Reply]) -> Reply:
        return await self.child.ask(self.number, request)

    def check(self) -> None:
        self.child.check()
