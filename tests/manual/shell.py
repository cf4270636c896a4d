"""Runs a page's shell blocks in order, in one shell, as a reader would from a checkout."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

from conftest import require
from creditstream.state.local import free_port
from manual.pages import blocks, tabled_files
from support.servers import ROOT, stop_embedded

_USUAL_PORTS = {"REDIS": 6379, "MQTT": 1883, "HTTP": 8350}
_TOOLS = ("curl", "mosquitto_pub", "mosquitto_sub", "redis-cli")
# What would install something, or reach a server that the test did not start.
_OUTSIDE = re.compile(
    r"\b(?:pip|pipx|uv|git|docker|sudo|systemctl) .*"
    r"|\w+://(?!(?:127\.0\.0\.1|localhost):(?:6379|1883|8350)\b)\S+"
    r"|\b(?:mosquitto_[ps]ub|redis-cli)\b(?!.* -p (?:6379|1883)\b).*"
)
_PRELUDE = """\
set -eo pipefail
trap 'echo "failed: $BASH_COMMAND"' ERR
make() { :; }
printed() {
    local deadline=$((SECONDS + PATIENCE))
    until tail -c +$((mark + 1)) "$LOG" | grep -F -- "$1" >/dev/null; do
        if ((SECONDS >= deadline)) || grep -q Traceback "$LOG"; then
            echo "never printed: $1"
            exit 1
        fi
        sleep 0.2
    done
}
"""
_ENDING = "kill $(jobs -p) 2>/dev/null || true\nwait\n"


def run_page(page, folder, command, patience=120):
    """Everything that the page prints. ``command`` is the words that run ``creditstream``."""
    script = _script(page)
    ports = {name: free_port() for name in _USUAL_PORTS}
    for name, usual in _USUAL_PORTS.items():
        script = re.sub(rf"\b{usual}\b", str(ports[name]), script)
    for tool in _TOOLS:
        require(tool not in script or shutil.which(tool), f"{tool} is not installed")
    checkout, log = _checkout(folder / "checkout", page, command), folder / "log"
    (folder / "page.sh").write_text(script)
    environment = {
        **os.environ,
        **{f"CREDITSTREAM_{name}_PORT": str(port) for name, port in ports.items()},
        "PATH": f"{checkout / '.venv/bin'}:{os.environ['PATH']}",
        "LOG": str(log),
        "PATIENCE": str(patience),
        "no_proxy": "127.0.0.1,localhost",
    }
    with log.open("ab") as output:
        shell = subprocess.Popen(
            ["bash", folder / "page.sh"],
            cwd=checkout,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        with contextlib.suppress(subprocess.TimeoutExpired):
            shell.wait(5 * patience)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGTERM)
        stop_embedded(folder)
    printed = log.read_text()
    assert shell.wait() == 0, printed
    # The shell does not notice a command that fails in the background.
    assert not re.search(r"Traceback|^[Ee]rror:|^Usage:", printed, re.MULTILINE), printed
    return printed


def _script(page):
    steps = []
    for block in blocks(page):
        if not block.excused:
            bare = re.sub(r"(?m)(^| )#.*", "", block.commands.replace("\\\n", " "))
            outside = _OUTSIDE.search(bare)
            assert not outside, f"put a comment above the block with `{outside[0]}`, to skip it"
            waits = "".join(f"printed {shlex.quote(text)}\n" for text in block.prints)
            steps.append(f'mark=$(wc -c <"$LOG")\n{block.commands}{waits}')
    assert steps, "the page has no block to run"
    return _PRELUDE + "".join(steps) + _ENDING


def _checkout(folder, page, command):
    programs = folder / ".venv" / "bin"
    programs.mkdir(parents=True)
    (programs / "activate").touch()
    for name, words in (("creditstream", command), ("python", [sys.executable])):
        (programs / name).write_text(f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
        (programs / name).chmod(0o755)
    for name in ("deploy", "docs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns(".env"))
    for name, text in tabled_files(page).items():
        (folder / name).write_text(text)
    return folder
