"""How commands find the embedded servers of a service on this machine."""

import contextlib
import json
import logging
import time
from pathlib import Path
from typing import IO, Literal

from ..engine.errors import CreditstreamError
from ..engine.events import digest
from ..state.local import is_locked, try_lock, write_private
from .config import Config, home

log = logging.getLogger(__name__)

_LOCK = "service.lock"
_ENDPOINTS = "endpoints.json"
_PATIENCE_SECONDS = 3.0
_STARTING_SECONDS = 600.0


class DataFolder:
    """A data folder held by one service, and listed for other commands once it is ready."""

    def __init__(self, path: Path) -> None:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path = path
        self._lock = _acquire(path)
        self._pointer = _registry() / digest(str(path.resolve()))
        (path / _ENDPOINTS).unlink(missing_ok=True)
        try:
            _registry().mkdir(mode=0o700, parents=True, exist_ok=True)
            write_private(self._pointer, str(path))
        except OSError as error:
            log.warning("other commands will need --data-dir to find this service: %s", error)

    def announce(self, endpoints: dict[str, str]) -> None:
        write_private(self.path / _ENDPOINTS, json.dumps(endpoints))

    def close(self) -> None:
        (self.path / _ENDPOINTS).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self._pointer.unlink()
        self._lock.close()


def find(config: Config, server: Literal["redis", "mqtt", "http"]) -> tuple[str, str]:
    """The server's URL and the book: as configured, or else those of the local service."""
    if url := config.http_url if server == "http" else getattr(config, server):
        return url, config.book
    flag = "--url" if server == "http" else f"--{server}"
    # A service launched a moment ago has not taken its folder, or is not ready yet.
    started = time.monotonic()
    while True:
        folder = _running_folder(config)
        if folder:
            with contextlib.suppress(FileNotFoundError):
                endpoints = json.loads((folder / _ENDPOINTS).read_text())
                break
        if time.monotonic() - started > (_STARTING_SECONDS if folder else _PATIENCE_SECONDS):
            where = f" in {config.folder}" if config.data_dir else ""
            raise CreditstreamError(
                f"no local service is running{where}; "
                f"start one with `creditstream run`, or give {flag} URL"
            )
        time.sleep(0.1)
    if server not in endpoints:
        if server == "http":
            raise CreditstreamError("the local service was started with --http off")
        raise CreditstreamError(f"the local service uses your own server; give {flag} URL")
    if endpoints["book"] == "*":  # a Kafka worker, which runs any book
        return endpoints[server], config.book
    if "book" in config.model_fields_set and config.book != endpoints["book"]:
        raise CreditstreamError(
            f"the local service runs book {endpoints['book']!r}, not {config.book!r}"
        )
    return endpoints[server], endpoints["book"]


def is_running(config: Config) -> bool:
    """Whether ``find`` has a local service to find."""
    return _running_folder(config) is not None


def announced(config: Config) -> tuple[Path, dict[str, str]]:
    """The local service's folder and URLs, without waiting. With none, the folder it would use."""
    with contextlib.suppress(OSError):
        if folder := _running_folder(config):
            return folder, json.loads((folder / _ENDPOINTS).read_text())
    return config.folder, {}


def _running_folder(config: Config) -> Path | None:
    if is_locked(config.folder / _LOCK):
        return config.folder
    if config.data_dir:
        return None
    listed = set()
    for pointer in _registry().glob("*"):
        with contextlib.suppress(FileNotFoundError):
            listed.add(Path(pointer.read_text()))
    running = sorted(folder for folder in listed if is_locked(folder / _LOCK))
    if len(running) > 1:
        folders = ", ".join(map(str, running))
        raise CreditstreamError(f"several services are running; give --data-dir, one of {folders}")
    return running[0] if running else None


def _acquire(path: Path) -> IO[bytes]:
    # A command that is looking for the service holds the lock for an instant.
    for _ in range(10):
        if lock := try_lock(path / _LOCK):
            return lock
        time.sleep(0.05)
    raise CreditstreamError(f"a service is already running in {path}; give another --data-dir")


def _registry() -> Path:
    return home() / "running"
