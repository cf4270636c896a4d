"""Every command and flag that the manual names."""

import re

import pytest
from creditstream.adapters.cli.main import app
from manual.pages import blocks
from support.servers import ROOT
from typer.main import get_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TOP = get_command(app)


def mentions(page):
    """What follows the program's name, in shell blocks and in code spans."""
    lines = "".join(block.commands for block in blocks(page)).replace("\\\n", " ")
    called = r"(?:^|[|;&(]|\$ )\s*(?:\w+=\S+ +)*(?:\S*/)?creditstream +([^|;&#>\n]+)"
    yield from re.findall(called, lines, re.MULTILINE)
    prose = re.sub(r"(?ms)^```.*?^```", "", page)
    for span in re.findall(r"`([^`]+)`", prose):
        first, *rest = span.split() or [""]
        if first == "creditstream" and rest:
            yield " ".join(rest)
        elif first in TOP.commands and "--" in span:
            yield span


def mistakes(mention):
    command, words = TOP, mention.split()
    while hasattr(command, "commands") and words and re.fullmatch(r"[a-z][\w-]*", words[0]):
        if (name := words.pop(0)) not in command.commands:
            return [name]
        command = command.commands[name]
    known = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
    return sorted({*re.findall(r"(?<![\w-])--[a-z][\w-]*", mention)} - known - {"--help"})


def wrong(page):
    return {mention: found for mention in mentions(page) if (found := mistakes(mention))}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_names_only_real_commands_and_flags(page):
    assert wrong(page.read_text()) == {}


def test_a_wrong_command_or_flag_is_found():
    page = (
        "`creditstream fit nothing`, `replay FILE [--to DATE] [--till DATE]`, `creditstream run`\n"
        "```sh\nX=1 .venv/bin/creditstream fit rates a.csv \\\n  --modle cir | sort --stable\n```\n"
    )
    assert sorted(wrong(page).values()) == [["--modle"], ["--till"], ["nothing"]]
