"""Ports, locks and private files, for the servers that run on this machine."""

import fcntl
import os
import socket
from pathlib import Path
from typing import IO

LOOPBACK = "127.0.0.1"


def free_port(*preferred: int) -> int:
    """The first of ``preferred`` that nothing listens on, or else any free port."""
    for port in preferred:
        # Both addresses: BSD lets loopback be bound in front of a wildcard listener.
        if port and _bind(LOOPBACK, port) and _bind("", port):
            return port
    return _bind(LOOPBACK, 0)


def try_lock(path: Path) -> IO[bytes] | None:
    """An exclusive lock, held until every process with the open file has closed it or died."""
    file = path.open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    return file


def is_locked(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except FileNotFoundError:
        return False
    except BlockingIOError:
        return True
    return False


def write_private(path: Path, text: str) -> None:
    """Replace a file whole, readable by its owner only."""
    draft = path.with_name(path.name + ".new")
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _bind(host: str, port: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((host, port))
        except OSError:
            if not port:
                raise
            return 0
        return probe.getsockname()[1]
