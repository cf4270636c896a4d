"""The servers of compose.yaml as plain processes, from its own commands, variables and mounts.

Only what a container would supply is changed: paths go into a folder, and addresses to loopback.
"""

import getpass
import os
import re
import shutil
import subprocess
from pathlib import Path

import yaml
from creditstream.state.local import free_port
from support.servers import ROOT, eventually, listening

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
PATH = os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin:/opt/homebrew/sbin"
_USUAL_PORTS = {"redis": 6379, "mosquitto": 1883}


def make_secrets(folder):
    subprocess.run(["sh", shutil.copy(DEPLOY / "make-secrets.sh", folder)], check=True)
    return dict(line.split("=") for line in (folder / ".env").read_text().splitlines())


def environment(service, secrets):
    return {
        name: re.sub(r"\$\{(\w+):\?.*?\}", lambda found: secrets[found[1]], value)
        for name, value in SERVICES[service]["environment"].items()
    }


class Container:
    def __init__(self, name, folder, secrets):
        self.name, self.port, self._root = name, free_port(), folder / name
        self.variables = {"PATH": PATH, **environment(name, secrets)}
        self._process = None
        service = SERVICES[name]
        mounts = [volume.split(":")[:2] for volume in service["volumes"]]
        files = {target: DEPLOY / source for source, target in mounts if source.startswith(".")}
        self._folders = {
            *(str(Path(target).parent) for target in files),
            *(target for _, target in mounts if target not in files),
            *(mount.partition(":")[0] for mount in service.get("tmpfs", [])),
            "/var/lib/redis",  # in the image; Redis enters it before it reads the later `dir`
        }
        for inside in self._folders:
            Path(self._moved(inside)).mkdir(parents=True)
        for target, source in files.items():
            text = self._moved(source.read_text())
            if source.name == "mosquitto.conf":
                text += f"user {getpass.getuser()}\n"  # started by root, it would change user
            Path(self._moved(target)).write_text(text)

    def start(self):
        command = [*map(self._moved, SERVICES[self.name]["entrypoint"])]
        with (self._root / "log").open("ab") as log:
            self._process = subprocess.Popen(command, env=self.variables, stdout=log, stderr=log)
        eventually(lambda: listening(self.port) or self._process.poll() is not None, 30)
        assert self._process.poll() is None, (self._root / "log").read_text()

    def stop(self, kill=False):
        if self._process:
            self._process.kill() if kill else self._process.terminate()
            self._process.wait()

    def is_healthy(self):
        _, check = SERVICES[self.name]["healthcheck"]["test"]
        command = ["sh", "-c", self._moved(check.replace("$$", "$"))]
        return subprocess.run(command, env=self.variables, capture_output=True).returncode == 0

    def reached(self, url):
        return url.replace(f"@{self.name}:{_USUAL_PORTS[self.name]}", f"@127.0.0.1:{self.port}")

    def _moved(self, text):
        text = text.replace("0.0.0.0", "127.0.0.1")
        text = text.replace(str(_USUAL_PORTS[self.name]), str(self.port))
        folders = "|".join(self._folders)
        return re.sub(rf"(?<![\w./])({folders})\b", lambda found: f"{self._root}{found[1]}", text)
