"""Results for people, as tables and lines, and for programs, as JSON Lines."""

import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...engine.results import KINDS, Alert, Result
from ...engine.results.base import Fitted
from .views import VIEWS
from .views.base import Cells

SEVERITY_STYLES = {"warning": "yellow", "critical": "red"}
_WRAPPED = {"ratings", "message", "reason", "payload"}


def console() -> Console:
    # A pipe has no width to fit, and a number must not be cut short.
    return Console(width=None if sys.stdout.isatty() else 400, highlight=False)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    line = f"WARNING {printable(text)}"
    if sys.stderr.isatty():
        Console(stderr=True, highlight=False, soft_wrap=True).print(Text(line, "bold yellow"))
    else:
        note(line)


def printable(text: str) -> str:
    """Escape control characters, since names come from outside and could drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def print_results(results: Iterable[Result], as_json: bool) -> None:
    if as_json:
        sys.stdout.writelines(result.to_json() + "\n" for result in results)
        return
    by_kind = defaultdict(list)
    for result in results:
        by_kind[result.kind].append(result)
    for kind in filter(by_kind.get, KINDS):
        for group in [[one] for one in by_kind[kind]] if VIEWS[kind].alone else [by_kind[kind]]:
            console().print(table(group))


def print_line(result: Result, as_json: bool) -> None:
    """One result of a stream."""
    if as_json:
        print(result.to_json())
    else:
        print(printable(f"{result.as_of} {result.kind:<9} {summary(result)}"))


def summary(result: Result) -> str:
    if isinstance(result, Alert):
        return f"[{result.severity}] {result.message}"
    view = VIEWS[result.kind]
    cells = view.brief(result) if view.brief else view.rows(result)[0]
    skipped = ("as of", result.kind)
    shown = [f"{name} {text}" for name, text in cells.items() if name not in skipped]
    return f"{result.key}: {', '.join(shown)}"


def table(results: Sequence[Result], title: str | None = None) -> Table:
    """Results of one kind."""
    first = results[0]
    view = VIEWS[first.kind]
    if title is None and view.alone and isinstance(first, Fitted):
        title = f"{first.kind} {first.key}, {first.as_of}, {first.status}. {first.note or ''}"
    rows = [row for result in results for row in view.rows(result)]
    return grid(title or f"{first.kind} ({len(results):,})", rows, view.text)


def grid(title: str, rows: Sequence[Cells], text: Collection[str] = ()) -> Table:
    """Rows with the same columns; those named in ``text`` hold words."""
    heading = Text(printable(title), style="bold")
    made = Table(title=heading, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for name in rows[0] if rows else ():
        justify = "left" if name in text else "right"
        header = Text(printable(name))
        made.add_column(header, justify=justify, overflow="fold", no_wrap=name not in _WRAPPED)
    for row in rows:
        made.add_row(*(Text(printable(cell)) for cell in row.values()))
    return made
