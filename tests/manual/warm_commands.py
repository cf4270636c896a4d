"""The other end of ``relay.py``: forks for each command, since a cold start takes seconds."""

import contextlib
import json
import multiprocessing
import os
import signal
import socket
import socketserver
import sys
import tempfile
from pathlib import Path

from support.servers import cli, eventually


@contextlib.contextmanager
def warm_command():
    """The words that run ``creditstream`` from a shell."""
    cli("--help")  # starts the fork server of support.processes, with the engine loaded
    with tempfile.TemporaryDirectory() as folder:
        address = Path(folder, "socket")
        server = multiprocessing.get_context("forkserver").Process(target=_serve, args=[address])
        server.start()
        try:
            eventually(address.exists)
            yield [sys.executable, "-IS", str(Path(__file__).with_name("relay.py")), str(address)]
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.join()


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    pass


class _Command(socketserver.StreamRequestHandler):
    def handle(self):
        from creditstream.adapters.cli.main import main

        for target, descriptor in enumerate(socket.recv_fds(self.request, 1, 3)[1]):
            os.dup2(descriptor, target)
            os.close(descriptor)
        # The old object remembers whether its descriptor could seek.
        sys.stdout = os.fdopen(1, "w", closefd=False)
        arguments, folder, environment = json.loads(self.rfile.readline())
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        sys.argv = ["creditstream", *arguments]
        self.wfile.write(b"%d\n" % os.getpid())
        try:
            main()
        except SystemExit as end:
            sys.stdout.flush()
            self.wfile.write(b"%d\n" % (end.code or 0))


def _serve(address):
    os.setsid()
    _Server(str(address), _Command).serve_forever()
