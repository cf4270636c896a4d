"""The main program of the book's process: it answers requests from a socket until that closes.

A message is a pickle after its length. The two ends are one program, and nothing else can reach
the socket.
"""

import gc
import logging
import logging.handlers
import os
import pickle
import socket
import struct
import threading
import time
import traceback
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

from ..engine.errors import CreditstreamError
from .book_host import BookHost, load_engine
from .interpreter import responsive

LENGTH = struct.Struct("<Q")
_WATCH_SECONDS = 1.0


def frame(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(body)) + body


class _Replies:
    """Each is a request's number and its answer or error, or None and a record for the log."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection, self._lock = connection, threading.RLock()

    def answer(self, number: int, done: Future[Any]) -> None:
        try:
            message = frame((number, done.result()))
        except BaseException as error:
            message = frame((number, _portable(error)))
        self._send(message)

    def put_nowait(self, record: logging.LogRecord) -> None:
        self._send(frame((None, record)))

    def _send(self, message: bytes) -> None:
        with self._lock, suppress(OSError):
            self._connection.sendall(message)


class _ToService(logging.handlers.QueueHandler):
    def prepare(self, record: logging.LogRecord) -> logging.LogRecord:
        """The traceback stays apart from the message, as the JSON log has it."""
        error = record.exc_info and logging.Formatter().formatException(record.exc_info)
        plain = {"msg": record.getMessage(), "args": None, "exc_info": None, "exc_text": error}
        return logging.makeLogRecord(vars(record) | plain)


def work(descriptor: int) -> NoReturn:
    try:
        _serve(socket.socket(fileno=descriptor))
    except (EOFError, OSError):
        # At once, whatever its threads are doing: it has nothing to save.
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def _serve(connection: socket.socket) -> NoReturn:
    replies: Any = _Replies(connection)
    logging.root.handlers = [_ToService(replies)]
    logging.getLogger("creditstream").setLevel(logging.INFO)
    logging.captureWarnings(True)
    for background in (_load, partial(_end_with, os.getppid())):
        threading.Thread(target=background, daemon=True).start()
    host, requests = BookHost(), connection.makefile("rb")

    def read(size: int) -> bytes:
        if len(data := requests.read(size)) < size:
            raise EOFError
        return data

    with responsive():
        while True:
            number, link, request = pickle.loads(read(*LENGTH.unpack(read(LENGTH.size))))
            host.submit(link, request).add_done_callback(partial(replies.answer, number))


def _load() -> None:
    """While the service starts its servers. The first book reports any failure."""
    with suppress(Exception):
        load_engine()
        # No later collection need walk the compiler's objects.
        gc.freeze()


def _end_with(parent: int) -> None:
    """The socket stays open past the service's death if the user's program has forked."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(0)


def _portable(error: BaseException) -> Exception:
    """Not every error survives pickling, and none keeps its traceback."""
    if isinstance(error, CreditstreamError):
        return type(error)(str(error))
    return RuntimeError("in the book's process:\n" + "".join(traceback.format_exception(error)))
