"""The image, the Compose file and the unit, read but not run; and the scripts that they use."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
from creditstream.adapters import load_config
from creditstream.adapters.cli.main import app
from support.servers import ROOT
from typer.main import get_command

from .stack import DEPLOY, SERVICES, environment, make_secrets

DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
UNIT = (DEPLOY / "creditstream.service").read_text()


def last(instruction):
    return re.findall(rf"^{instruction} (.*)", DOCKERFILE, re.MULTILINE)[-1]


def test_the_build_sees_all_that_it_needs_and_nothing_else():
    first, *rules = re.findall(r"^[^#].*", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    admitted = {rule[1:] for rule in rules if rule.startswith("!")}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {
        *("pyproject.toml", "LICENSE", "deploy/install.sh", project["project"]["readme"]),
        *project["tool"]["setuptools"]["package-dir"].values(),
        *re.findall(r"\$checkout/([\w./]+)", (DEPLOY / "install.sh").read_text()),
    }
    assert (first, admitted) == ("*", needed)
    assert all((ROOT / path).exists() for path in admitted)


def test_no_container_runs_as_root_or_listens_beyond_loopback():
    for service in SERVICES.values():
        assert service.get("user", last("USER")).partition(":")[0] not in ("root", "0")
        assert ("user" in service) == ("image" in service)
        assert service["read_only"] and service["cap_drop"] == ["ALL"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


def test_compose_has_no_default_secret_and_gives_valid_settings(tmp_path, monkeypatch):
    secrets = make_secrets(tmp_path)
    used = re.findall(r"(?<!\$)\$\{?(\w+)(..)", (DEPLOY / "compose.yaml").read_text())
    assert set(used) == {(name, ":?") for name in secrets}
    for name, value in environment("creditstream", secrets).items():
        monkeypatch.setenv(name, value)
    config = load_config(DEPLOY / "creditstream.toml")
    assert (config.http_token, config.log_format) == (secrets["HTTP_TOKEN"], "json")


@pytest.mark.parametrize(
    "words",
    [
        json.loads(last("CMD")),
        SERVICES["creditstream"]["command"],
        shlex.split(re.findall(r"^ExecStart=\S+ (.*)", UNIT, re.MULTILINE)[0]),
    ],
    ids=["image", "compose", "systemd"],
)
def test_the_command_line_parses(words):
    name, *arguments = words
    assert any(get_command(app).commands[name].make_context(name, arguments).params.values())


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "creditstream.service"
    unit.write_text(UNIT.replace("/opt/creditstream/bin/creditstream-start", f"{DEPLOY}/start.sh"))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    # An unknown key is only a warning.
    assert done.returncode == 0 and unit.name not in done.stderr, done.stderr


def test_a_start_gets_its_own_copy_of_the_kernels(tmp_path):
    programs, kernels = tmp_path / "bin", tmp_path / "kernels" / "models"
    for folder in (programs, kernels):
        folder.mkdir(parents=True)
    (kernels / "one.nbi").write_text("compiled")
    (programs / "creditstream").write_text('#!/bin/sh\ncat "$NUMBA_CACHE_DIR/models/$1"\n')
    (programs / "creditstream").chmod(0o755)
    command = [shutil.copy(DEPLOY / "start.sh", programs), "one.nbi"]
    variables = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "run" / "kernels")}
    assert subprocess.check_output(command, env=variables) == b"compiled"
    (kernels / "one.nbi").write_text("upgraded")
    assert subprocess.check_output(command, env=variables) == b"upgraded"


def test_precompiling_reaches_every_kernel():
    command = [sys.executable, DEPLOY / "precompile.py"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "kernels are in the cache" in done.stdout, done.stderr
