"""Fits the overview's lines and tables to a terminal."""

import textwrap

from rich.cells import cell_len
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from .output import SEVERITY_STYLES, printable
from .views.base import Cells

_WORDS = ("issuer", "ratings", "implied", "why", "portfolio", "status")
#: The columns that a narrow terminal does without, the first to go first.
_SPARE = ("implied", "ratings", "PD now", "spread VaR", "expected loss", "credit VaR", "status")
_LONGEST_NAME, _SHORTEST_NAME, _GAP = 22, 12, 2  # columns


def section(title: str, *parts: RenderableType) -> list[RenderableType]:
    return [Text(), Text(title, "bold"), *parts]


def alert_line(text: str, severity: str) -> Text:
    return Text(printable(text), SEVERITY_STYLES.get(severity, ""))


def wrapped(text: str, severity: str, width: int) -> list[Text]:
    lines = textwrap.wrap(printable(text), max(width, 2), max_lines=2, placeholder="…")
    return [alert_line(line, severity) for line in lines]


def first_lines(lines: list[Text], room: int) -> list[Text]:
    """As many as there is room for, or at least one, and a count of the rest."""
    if len(lines) <= (room := max(room, 2)):
        return lines
    return [*lines[: room - 1], Text(f"and {len(lines) - room + 1:,} more", "dim")]


def fitted_table(rows: list[Cells], width: int) -> Table:
    """A line for each row. Words are cut short where they do not fit, and numbers never."""
    rows = [{name: printable(cell) for name, cell in row.items()} for row in rows]
    first, *rest = (name for name in rows[0] if name != "why")
    widths = {name: max(len(name), *(cell_len(row[name]) for row in rows)) for name in rest}
    widths |= {name: min(widths[name], 16) for name in rest if name in _WORDS}
    longest = min(max(len(first), *(cell_len(row[first]) for row in rows)), _LONGEST_NAME)

    def left() -> int:
        return width - sum(widths.values()) - _GAP * len(widths)

    for name in _SPARE:
        if left() < min(longest, _SHORTEST_NAME):
            widths.pop(name, None)
    widths = {first: max(min(longest, left()), 1), **widths}
    if "why" in rows[0]:
        widths["why"] = left()
    table = Table(box=None, pad_edge=False, header_style="dim")
    for name, size in widths.items():
        justify = "left" if name in _WORDS else "right"
        table.add_column(name, justify=justify, no_wrap=True, overflow="ellipsis", width=size)
    for row in rows:
        table.add_row(*(Text(row[name]) for name in widths))
    return table
