"""Which part may import which."""

import ast
import tomllib
from importlib.util import resolve_name

import pytest
from support.servers import ROOT

SCHEMAS = [
    f"engine.{name}" for name in ("dates", "errors", "events", "results", "scale", "settings")
]
STORAGE = ["engine.snapshot", "engine.store"]
TRACKERS = ["engine.models", "engine.trackers", *SCHEMAS, *STORAGE]
ALLOWED = {
    "engine/models": ["engine.models"],
    "engine/trackers": TRACKERS,
    "engine/valuation": [*TRACKERS, "engine.valuation"],
    "engine/surveillance": [*TRACKERS, "engine.valuation", "engine.surveillance"],
    "engine/parts": [
        *TRACKERS,
        "engine.valuation",
        "engine.surveillance",
        "engine.history",
        "engine.parts",
    ],
    "engine": ["engine"],
    "state": ["engine", "state"],
}
OUTSIDE_WORLD = {"os", "pathlib", "pickle", "redis", "aiomqtt", "paho", "socket", "time"}


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        package = ".".join(["creditstream", *path.relative_to(ROOT).parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, resolve_name("." * node.level + (node.module or ""), package)


@pytest.mark.parametrize("folder", ALLOWED)
def test_a_part_imports_only_what_lies_below_it(folder):
    allowed = tuple(f"creditstream.{name}." for name in ALLOWED[folder])
    ours = [(path, name) for path, name in imports(folder) if name.startswith("creditstream")]
    assert ours
    assert [found for found in ours if not f"{found[1]}.".startswith(allowed)] == []


def test_the_engine_does_no_io():
    assert [found for found in imports("engine") if found[1].split(".")[0] in OUTSIDE_WORLD] == []


def test_every_package_is_shipped():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(["creditstream", *path.parent.relative_to(ROOT).parts])
        for top in ("adapters", "engine", "state")
        for path in (ROOT / top).rglob("*.py")
    }
    assert found == set(listed)
