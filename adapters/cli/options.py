"""Arguments and flags that several commands share."""

import asyncio
import datetime as dt
import signal
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...engine.errors import CreditstreamError
from ...engine.results import KINDS
from .file_flags import FileFlags as FileFlags
from .file_flags import with_file_flags as with_file_flags

Files = Annotated[
    list[Path], Argument(metavar="FILE...", help="CSV, TSV, FRED text, Excel, JSON or JSON Lines.")
]
Kind = Annotated[str | None, Argument(help=f"One of {', '.join(KINDS)}.")]
Json = Annotated[bool, Option("--json", help="Print JSON Lines, a result a line.")]
ConfigFile = Annotated[Path | None, Option("--config", metavar="FILE.toml", help="Settings file.")]
BookName = Annotated[str | None, Option("--book", help="The book's name.", show_default="main")]
Redis = Annotated[str | None, Option(metavar="URL", help="redis:// or rediss://.")]
Mqtt = Annotated[str | None, Option(metavar="URL", help="mqtt:// or mqtts://.")]
Url = Annotated[
    str | None,
    Option(
        "--url", metavar="URL", help="The service's HTTP address.", show_default="the local one"
    ),
]
AsOf = Annotated[
    str | None, Option(metavar="DATE", help="As a book of the events up to this date would say.")
]
DataDir = Annotated[Path | None, Option(metavar="DIR", help="The embedded servers' folder.")]
From = Annotated[
    str | None, Option("--from", metavar="DATE", help="Leave out earlier observations.")
]
To = Annotated[str | None, Option(metavar="DATE", help="Leave out later observations.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same market.")]
Issuers = Annotated[int, Option(min=1, help="Simulated issuers, with one bond each.")]
Months = Annotated[int, Option(min=1, max=1200, help="Simulated months.")]


def iso_date(flag: str, text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise CreditstreamError(f"{flag}: {text!r} is not a date such as 2024-01-31") from None


def date_range(first: str | None, last: str | None) -> tuple[dt.date | None, dt.date | None]:
    """The dates of ``--from`` and ``--to``."""
    start = iso_date("--from", first) if first else None
    end = iso_date("--to", last) if last else None
    if start and end and end < start:
        raise CreditstreamError(f"--to {end} is before --from {start}")
    return start, end


def stop_signal() -> asyncio.Event:
    """Set by SIGTERM or Ctrl-C."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop
