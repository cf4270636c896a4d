"""Which part may import which."""

import ast
import tomllib
from importlib.util import resolve_name

import pytest
from support.servers import ROOT

# Imports run one way: a subject may use those above it. The schemas come before them all.
SUBJECTS = [
    *("models", "core", "ratings", "signals", "early_warning", "defaults", "population"),
    *("rates", "correlation", "feeds", "valuation", "issuers", "point_in_time", "portfolio"),
    *("book", "simulation", "service"),
]
OUTSIDE_WORLD = {"os", "pathlib", "pickle", "redis", "aiomqtt", "paho", "socket", "time"}


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        package = ".".join(["creditstream", *path.relative_to(ROOT).parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, resolve_name("." * node.level + (node.module or ""), package)


def reached(folder, level):
    """The parts of our own package that a folder imports, by their name at this level."""
    names = (name.split(".") for _, name in imports(folder) if name.startswith("creditstream."))
    return {name[level] for name in names if len(name) > level}


def test_every_folder_of_the_engine_has_its_place():
    folders = {path.parent.name for path in (ROOT / "engine").glob("*/__init__.py")}
    assert folders == {*SUBJECTS, "results", "settings", "fitting"}


@pytest.mark.parametrize("subject", SUBJECTS)
def test_a_subject_imports_only_those_above_it(subject):
    below = {*SUBJECTS[SUBJECTS.index(subject) + 1 :]}
    assert reached(f"engine/{subject}", 2) & below == set()


def test_the_models_know_nothing_of_events_or_books():
    assert reached("engine/models", 2) == {"models"}


def test_the_engine_and_the_state_know_nothing_of_the_adapters():
    assert reached("engine", 1) == {"engine"}
    assert reached("state", 1) == {"engine", "state"}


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
