"""The examples in the manual and in docstrings."""

import doctest
import re
from importlib import import_module

import pytest
from creditstream.adapters import Config
from support.servers import ROOT, cli, json_lines

PAGES = sorted((ROOT / "docs").rglob("*.md"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text()], ids=lambda page: page.stem
)
def test_the_manuals_examples(page):
    outcome = doctest.testfile(str(page), module_relative=False)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    "module", ["engine.book", "engine.models.hmm", "engine.models.hmm.smoothing"]
)
def test_docstrings(module):
    outcome = doctest.testmod(import_module(f"creditstream.{module}"))
    assert outcome.attempted and not outcome.failed


def test_the_readmes_files_give_a_price(tmp_path):
    rows = re.findall(r"\| `(\w+\.csv)` \| `(.+?)` \| `(.+?)` \|", (ROOT / "README.md").read_text())
    for name, header, row in rows:
        (tmp_path / name).write_text(re.sub(r"[\[\]]", "", header) + "\n" + row)
    results = json_lines(cli("replay", *tmp_path.glob("*.csv"), "--json").stdout)
    assert [(r["key"], r["status"]) for r in results if r["kind"] == "bond"] == [("ACME-30", "ok")]


def test_every_setting_is_in_the_manual():
    page = "".join(page.read_text() for page in PAGES)
    for name, value in Config().model_dump().items():
        for key in [f"{name}.{inner}" for inner in value] if isinstance(value, dict) else [name]:
            assert f"`{key}`" in page
