"""Commands that need no server."""

import datetime as dt
import itertools
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from ... import engine
from ...engine.core.batches import batched
from ...engine.core.progress import Progress
from ...engine.dates import add_months
from ...engine.errors import CreditstreamError
from ...engine.events import Event
from ...engine.results import Result
from ...engine.service.backfill import mark_history
from ..config import load_config
from . import options as o
from .matches import warn_of_matches
from .output import console, note, print_line, print_results, warn
from .overview import Overview
from .report import Report, save_report
from .waiting import working

_FEW = 12  # results, which a terminal shows whole


@o.with_file_flags
def replay(
    files: o.Files,
    to: Annotated[str | None, Option(metavar="DATE", help="Leave out later events.")] = None,
    every: Annotated[bool, Option("--all", help="Print every day's results.")] = False,
    *,
    file_flags: o.FileFlags,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    report: Report = None,
) -> None:
    """Run files through a book, with no server. Print one screen, or to a pipe every result."""
    settings = load_config(config)
    last = o.iso_date("--to", to) if to else None
    reading = file_flags.read(files)
    events = [event for event in reading.events if last is None or event.date <= last]
    if not events:
        raise CreditstreamError(f"--to {last} is before the first event, {reading.events[0].date}")
    if not last:
        _warn_of_old_prices(events, settings.settings.valuation.stale_quote_days)
    progress = Progress()
    with working("Loading the models"):
        book = engine.Book(settings.settings, name=settings.book, _progress=progress)

    def apply(batch: Iterable[Event]) -> Iterator[Result]:
        for some in batched(book._apply_lazily([*batch])):
            yield from mark_history(some, dt.date.today(), settings.history_days)

    def final_results() -> Iterator[Result]:
        yield from apply(events)
        yield from (*book.results("portfolio"), *reading.rejected)

    if every:
        days = itertools.groupby(events, key=lambda event: event.date)
        for result in (result for _, day in days for result in apply(day)):
            print_line(result, as_json)
        for result in (*book.results("portfolio"), *reading.rejected):
            print_line(result, as_json)
        results = [*book.results(), *reading.rejected] if report else []
    else:
        stream = final_results()
        # A report needs them all. Otherwise each is printed and let go.
        with working(f"Replaying {len(events):,} events", progress):
            results = [*(stream if report else itertools.islice(stream, _FEW + 1))]
            is_long = len(results) > _FEW and sys.stdout.isatty() and not as_json
            overview = Overview(itertools.chain(results, stream)) if is_long else None
        if overview and book.date:
            overview.print(console(), book.date)
            return save_report(report, "replay", files, results, events, book.settings)
        if not results:
            note("no results: they come from ratings, defaults, rates, quotes and bonds")
        print_results(itertools.chain(results, stream), as_json)
    warn_of_matches(book._name_alerts())
    save_report(report, "replay", files, results, events, book.settings)


def _warn_of_old_prices(events: Sequence[Event], most_days: int) -> None:
    """A list of holdings is often replayed with a curve's whole history."""
    if priced := max((event.date for event in events if event.type == "price"), default=None):
        end = max(event.date for event in events)
        if (end - priced).days > most_days:
            warn(
                f"prices end on {priced}, but bonds are valued on {end}, the last event's date; "
                f"to value them at those prices, give --to {priced}"
            )


def simulate(
    seed: o.Seed = 0,
    issuers: o.Issuers = 200,
    months: o.Months = 36,
    start: Annotated[str, Option(metavar="DATE", help="The first day.")] = "2020-01-01",
    full: Annotated[bool, Option("--full", help="A market that feeds every model.")] = False,
    history: Annotated[
        int, Option(min=0, max=1200, help="With --full: months of events before the first day.")
    ] = 0,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the events here.")] = None,
    parameters: Annotated[
        Path | None, Option(metavar="FILE", help="Write the true parameters here, as JSON.")
    ] = None,
    as_json: Annotated[bool, Option("--json", hidden=True)] = True,
    desk: Annotated[
        bool, Option("--desk", help="With --full: two portfolios and bond prices, as in the demo.")
    ] = False,
) -> None:
    """Write a seeded, simulated market with known parameters, as JSON Lines."""
    first = o.iso_date("--start", start)
    if not 1903 <= first.year <= 2080:
        raise CreditstreamError(f"--start: {first} is outside the years 1903 to 2080")
    if (history or desk) and not full:
        raise CreditstreamError(f"--{'history' if history else 'desk'} needs --full")
    if add_months(first, -history).year < 1903:
        raise CreditstreamError(f"--history {history} reaches back before 1903")
    market = engine.simulate(
        seed=seed,
        issuers=issuers,
        months=months,
        start=first,
        full=full,
        history=history,
        desk=desk,
    )
    text = "".join(event.to_json() + "\n" for event in market.events)
    if out:
        out.write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)
    if parameters:
        parameters.write_text(json.dumps(market.parameters) + "\n")
    note(f"simulated {len(market.events):,} events: {issuers:,} issuers over {months} months")
