"""The shell blocks of a Markdown page."""

import re
from typing import NamedTuple

_BLOCK = re.compile(
    r"(?P<excuse>^<!--.*\w.*-->\n)?^```sh\n(?P<commands>(?s:.*?))^```\n"
    r"(?:\n*^```text\n(?P<output>(?s:.*?))^```$)?",
    re.MULTILINE,
)


class Block(NamedTuple):
    commands: str
    excused: bool
    prints: list[str]


def blocks(page):
    """A comment on the line above excuses a block from being run. A ``text`` block right below
    holds what it prints, with ``...`` for whatever is left out.
    """
    return [
        Block(
            found["commands"],
            bool(found["excuse"]),
            [
                part.strip()
                for part in re.split(r"\.\.\.|\n", found["output"] or "")
                if part.strip()
            ],
        )
        for found in _BLOCK.finditer(page)
    ]


def tabled_files(page):
    """Files given as table rows: name, header (optional columns in brackets) and one row."""
    rows = re.findall(r"\| `(\w+\.csv)` \| `(.+?)` \| `(.+?)` \|", page)
    return {name: re.sub(r"[\[\]]", "", header) + f"\n{row}\n" for name, header, row in rows}
