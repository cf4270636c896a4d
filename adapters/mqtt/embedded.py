"""A real MQTT broker on loopback, in a process of its own."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from ...engine.errors import CreditstreamError
from ...state.local import LOOPBACK, free_port, is_locked, try_lock, write_private

# A subscriber may fall 1 GiB behind, and a message may be far over the engine's own limit,
# so that it is rejected with a reason instead of cutting the connection.
_CONFIG = """\
id = 0
[router]
id = 0
max_connections = 1000
max_outgoing_packet_count = 1000000
max_segment_size = 16777216
max_segment_count = 64
[v4.1]
name = "creditstream"
listen = "{host}:{port}"
next_connection_delay_ms = 1
[v4.1.connections]
connection_timeout_ms = 60000
max_payload_size = 268435455
max_inflight_count = 100
dynamic_filters = true
"""
# iotcore's own launcher stays in our process group, where Ctrl-C would end it undrained.
_CHILD = """\
import logging, os, threading, time
with open("pid", "w") as file:
    file.write(str(os.getpid()))
from iotcore import IotCoreBroker
logging.getLogger("rumqttd").setLevel(logging.CRITICAL)
def end_with_the_folder():
    while os.path.exists("lock"):
        time.sleep(1)
    os._exit(0)
threading.Thread(target=end_with_the_folder, daemon=True).start()
IotCoreBroker(config_path="broker.toml").run_forever()
"""
_START_SECONDS = 30


class EmbeddedBroker:
    """It holds the folder's lock. One that outlived a killed service is reused, and with it
    the messages that it has acknowledged.
    """

    def __init__(self, folder: Path, port: int = 1883) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        last = self._number("port")
        self.port = last if last and self.running else free_port(port, last)
        if self.port != last:
            write_private(folder / "port", str(self.port))

    @property
    def url(self) -> str:
        return f"mqtt://{LOOPBACK}:{self.port}"

    @property
    def running(self) -> bool:
        return is_locked(self._folder / "lock")

    def start(self) -> None:
        """Start the broker unless it is running, and wait until it answers."""
        deadline = time.monotonic() + _START_SECONDS
        spawned = False
        while time.monotonic() < deadline:
            if self.running:
                with contextlib.suppress(OSError):
                    return socket.create_connection((LOOPBACK, self.port), timeout=1).close()
            # Checked again, or a stranger that took the port would pass for our broker.
            elif spawned or free_port(self.port) != self.port:
                break
            else:
                spawned = self._spawn()
            time.sleep(0.005)
        raise CreditstreamError(
            f"the embedded broker did not start on port {self.port}; "
            f"see {self._folder / 'broker.log'}"
        )

    def stop(self) -> None:
        if self.running:
            time.sleep(0.2)  # for the last results to reach their subscribers
        deadline = time.monotonic() + _START_SECONDS
        while self.running and time.monotonic() < deadline:
            if pid := self._number("pid"):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            time.sleep(0.02)
        if self._process:
            self._process.wait()

    def _spawn(self) -> bool:
        # First, so that the number of a process that has ended is never taken for ours.
        (self._folder / "pid").unlink(missing_ok=True)
        lock = try_lock(self._folder / "lock")
        if lock is None:
            return False
        (self._folder / "broker.toml").write_text(_CONFIG.format(host=LOOPBACK, port=self.port))
        with lock, (self._folder / "broker.log").open("ab") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _CHILD],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=[lock.fileno()],
                start_new_session=True,
            )
        return True

    def _number(self, name: str) -> int:
        path = self._folder / name
        text = path.read_text() if path.exists() else ""
        return int(text) if text.isdigit() else 0
