"""deploy/creditstream.toml says what Config does."""

import os
import re
import tomllib

import pytest
from creditstream.adapters import Config, load_config
from pydantic import BaseModel
from support.servers import ROOT

FILE = ROOT / "deploy" / "creditstream.toml"


def offered():
    """Each line that a user may switch on: its section, key, assignment and remark."""
    section = ""
    for line in FILE.read_text().splitlines():
        if line.startswith("["):
            section = line.strip("[]")
        elif found := re.fullmatch(r"#((\w+) = .+?)(?:  # (.+))?", line):
            yield section, found[2], found[1], found[3] or ""


def value_of(config, section, key):
    return getattr(getattr(config, section) if section else config, key)


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("CREDITSTREAM_")]:
        monkeypatch.delenv(name)

    def load(section, *lines):
        file = tmp_path / "settings.toml"
        file.write_text("\n".join([f"[{section}]" if section else "", *lines]))
        return load_config(file)

    return load


def test_it_lists_every_setting_once():
    wanted = []
    for name, value in Config():
        nested = isinstance(value, BaseModel)
        wanted += [(name, key) for key in type(value).model_fields] if nested else [("", name)]
    assert sorted((section, key) for section, key, *_ in offered()) == sorted(wanted)


def test_as_shipped_it_changes_nothing():
    assert load_config(FILE).model_dump() == Config().model_dump()


def test_each_value_is_the_default_or_a_working_example(loaded):
    usual = loaded("")
    for section, key, line, remark in offered():
        default = value_of(usual, section, key)
        if not remark:
            assert value_of(loaded(section, line), section, key) == default, line
            continue
        assert not default, f"{key} has a default, which the file should show"
        given = tomllib.loads(line)[key]
        if remark == "secret":
            assert given == ""
        elif not str(given).startswith("/etc/"):  # a file that the user brings
            needs = remark.partition(", with ")[2]
            assert value_of(loaded(section, line, needs), section, key), line
