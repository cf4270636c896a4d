"""Shows on a terminal that long work is going on, and how far it has got."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from ...engine.core.progress import Progress

_QUIET_SECONDS = 0.5


@contextmanager
def working(doing: str, progress: Progress | None = None) -> Iterator[None]:
    """A line on standard error, which is wiped at the end. Nothing is written to a pipe."""
    if not sys.stderr.isatty():
        yield
        return
    started = time.monotonic()

    def line() -> RenderableType:
        if (seconds := time.monotonic() - started) < _QUIET_SECONDS:
            return ""
        part = f": {progress.part.replace('_', ' ')}" if progress and progress.part else ""
        bar = ProgressBar(1.0 if part else None, progress.share if progress else 0.0, width=24)
        row = Table.grid(padding=(0, 1))
        row.add_row(bar, f"{seconds:.0f} s", doing + part)
        return row

    with Live(
        console=Console(stderr=True, soft_wrap=True),
        get_renderable=line,
        transient=True,
        redirect_stdout=False,
    ):
        yield
