"""The README and the tutorial, run as they are written."""

import pytest
from manual.shell import run_page
from manual.warm_commands import warm_command
from support.servers import ROOT


@pytest.fixture
def command():
    with warm_command() as words:
        yield words


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_pages_commands_work(page, command, tmp_path):
    assert run_page((ROOT / page).read_text(), tmp_path, command)


@pytest.mark.parametrize(
    "page, complaint",
    [
        ("```sh\ncreditstream replay absent.csv | cat\necho on\n```\n", "absent.csv"),
        ("```sh\ncreditstream run --absent &\nwait\n```\n", "--absent"),
        ("```sh\necho one\n```\n```sh\necho two\n```\n\n```text\none\n```\n", "never printed: one"),
        ("<!-- needs a server -->\n```sh\necho one\n```\n", "no block to run"),
    ],
)
def test_a_page_that_has_drifted_fails(page, complaint, command, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        run_page(page, tmp_path, command, patience=1 if "never" in complaint else 120)


def test_make_and_excused_blocks_are_skipped(tmp_path):
    page = "```sh\nmake absent\necho one\n```\n<!-- fails -->\n```sh\nfalse\n```\n"
    assert run_page(page, tmp_path, ["false"]) == "one\n"
