"""The command in a real process of its own, forked warm: a cold start takes seconds."""

import contextlib
import multiprocessing
import os
import signal
import socket
import sys
from multiprocessing import forkserver
from pathlib import Path
from unittest import mock

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["support.warm"])


def launch(arguments, stdout, stderr, program=None):
    """Start ``creditstream ARGUMENTS``, appending its output to two files.

    Given the installed ``program``, it starts cold, as a user's does.
    """
    # The fork server does not inherit sys.path before Python 3.13.
    with mock.patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parents[1])):
        forkserver.ensure_running()
    for path in (stdout, stderr):
        path.touch()
    how = [*map(str, arguments)], dict(os.environ), stdout, stderr, program
    process = _CONTEXT.Process(target=_run, args=how)
    process.start()
    return process


def _run(arguments, environment, stdout, stderr, program):
    from creditstream.adapters.cli.main import main

    os.setsid()
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    if program:
        os.execv(program, [program, *arguments])
    if arguments[:1] in (["run"], ["demo"]):
        _fork_book_processes()
    signal.signal(signal.SIGUSR1, _cut_connections)
    sys.argv = ["creditstream", *arguments]
    main()


def _fork_book_processes():
    """The book's process, and a successor, are forked warm too, before there is any thread."""
    from creditstream.adapters import book_process, book_worker

    forked, launch_cold = [], book_process.launch
    for _ in range(2):
        ours, theirs = socket.socketpair()
        if not (pid := os.fork()):
            os.setsid()
            for connection in (ours, *(connection for _, connection in forked)):
                connection.close()
            book_worker.work(theirs.detach())
        theirs.close()
        forked.append((_Forked(pid), ours))
    book_process.launch = lambda: forked.pop(0) if forked else launch_cold()


class _Forked:
    def __init__(self, pid):
        self.pid, self._code = pid, None

    def kill(self):
        if self._code is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self):
        with contextlib.suppress(ChildProcessError):
            self._code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self._code


def _cut_connections(*_):
    """Break this process's connections to its servers, as a network fault would."""
    connections = {}
    for name in os.listdir("/dev/fd"):
        with contextlib.suppress(OSError):
            found = socket.socket(fileno=int(name))
            try:
                if found.family == socket.AF_INET:
                    peer = found.getpeername()
                    connections[found.getsockname()] = peer, socket.socket(fileno=os.dup(int(name)))
            finally:
                found.detach()
    for peer, connection in connections.values():
        # paho wakes its own thread through a loopback pair.
        with connection, contextlib.suppress(OSError):
            if peer not in connections:
                connection.shutdown(socket.SHUT_RDWR)
