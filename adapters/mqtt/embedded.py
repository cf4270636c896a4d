"""A real MQTT broker on loopback, in a child process that ends with its parent."""

import socket
import subprocess
import sys
import time
from pathlib import Path

from ...engine.errors import CreditstreamError
from ...state.local import LOOPBACK, free_port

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
import logging, os, sys, threading
from iotcore import IotCoreBroker
logging.getLogger("rumqttd").setLevel(logging.CRITICAL)
threading.Thread(target=lambda: (sys.stdin.buffer.read(), os._exit(0)), daemon=True).start()
IotCoreBroker(config_path="broker.toml").run_forever()
"""
_START_SECONDS = 20


class EmbeddedBroker:
    def __init__(self, folder: Path, port: int = 1883) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        last = folder / "port"
        remembered = last.read_text() if last.exists() else ""
        self.port = free_port(port, int(remembered) if remembered.isdigit() else 0)
        last.write_text(str(self.port))

    @property
    def url(self) -> str:
        return f"mqtt://{LOOPBACK}:{self.port}"

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        self.stop()
        (self._folder / "broker.toml").write_text(_CONFIG.format(host=LOOPBACK, port=self.port))
        # Checked again, or a stranger that took the port would pass for our broker.
        if free_port(self.port) == self.port:
            with (self._folder / "broker.log").open("ab") as output:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _CHILD],
                    cwd=self._folder,
                    stdin=subprocess.PIPE,
                    stdout=output,
                    stderr=output,
                    start_new_session=True,
                )
        deadline = time.monotonic() + _START_SECONDS
        while self.running and time.monotonic() < deadline:
            try:
                socket.create_connection((LOOPBACK, self.port), timeout=1).close()
                return
            except OSError:
                time.sleep(0.005)
        raise CreditstreamError(
            f"the embedded broker did not start on port {self.port}; "
            f"see {self._folder / 'broker.log'}"
        )

    def stop(self) -> None:
        if self.running:
            time.sleep(0.2)  # for the last results to reach their subscribers
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None
