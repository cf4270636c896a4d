"""The ``what-if`` command."""

import asyncio
import datetime as dt
import json
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ... import engine
from ...engine.core.progress import Progress
from ...engine.errors import CreditstreamError, Unavailable
from ...engine.results.valuation import WhatIf
from ...engine.settings import Settings
from ..api_client import NotAllowed
from ..config import Config, load_config
from ..discovery import announced
from ..maintenance import read_book
from ..scenario_files import action_of, read_scenarios, size_of
from . import options as o
from .output import console, grid, note
from .questions import ask
from .views.valuation import bond_change, portfolio_change, scenario_line
from .waiting import working

app = typer.Typer()

_SHOWN = 40

Files = Annotated[
    list[Path] | None, Argument(metavar="[FILE...]", help="With none, the running or stored book.")
]
Downgrades = Annotated[
    list[str] | None,
    Option(
        "--downgrade",
        metavar="ISSUER[=TO]",
        help="By one notch, by a number of them (ACME=2), or to a rating (ACME=BB, ACME=D).",
    ),
]
SectorDowngrades = Annotated[
    list[str] | None,
    Option("--downgrade-sector", metavar="SECTOR[=TO]", help="The same, for a whole sector."),
]
Replay = Annotated[
    str | None,
    Option(metavar="FROM:TO", help="Add the moves of spreads between two past dates."),
]
Horizon = Annotated[float | None, Option(metavar="YEARS", help="Of credit losses.")]
PortfolioName = Annotated[str | None, Option(metavar="NAME", help="Only this portfolio.")]
ScenarioFile = Annotated[
    Path | None,
    Option("--scenario", metavar="FILE", help="Scenarios in TOML or JSON. Flags stand over them."),
]
CurveShift = Annotated[
    str | None, Option(metavar="SIZE", help="Add to every curve quote: 50bp, -0.5% or 0.005.")
]
SpreadShifts = Annotated[
    list[str] | None,
    Option("--spread-shift", metavar="[GRADE=]SIZE", help="Add to every spread, or to a grade's."),
]


@app.command("what-if")
@o.with_file_flags
def what_if(
    files: Files = None,
    downgrade: Downgrades = None,
    curve_shift: CurveShift = None,
    spread_shift: SpreadShifts = None,
    to: o.To = None,
    *,
    downgrade_sector: SectorDowngrades = None,
    replay: Replay = None,
    scenario: ScenarioFile = None,
    horizon: Horizon = None,
    portfolio: PortfolioName = None,
    file_flags: o.FileFlags,
    redis: o.Redis = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    url: o.Url = None,
) -> None:
    """Value bonds and portfolios after downgrades, a shift in the curve or wider spreads."""
    flags = {
        "downgrade": dict(map(_downgrade, downgrade)) if downgrade else None,
        "downgrade_sector": dict(map(_downgrade, downgrade_sector)) if downgrade_sector else None,
        "curve_shift": _size("--curve-shift", curve_shift) if curve_shift else None,
        "spread_shift": _spread_shift(spread_shift) if spread_shift else None,
        "replay": _dates(replay) if replay else None,
        "horizon": horizon,
        "portfolio": portfolio,
    }
    flags = {name: value for name, value in flags.items() if value is not None}
    if not (scenario or flags.keys() - {"portfolio"}):
        raise CreditstreamError(
            "give a scenario: --downgrade, --downgrade-sector, --curve-shift, --spread-shift, "
            "--replay, --horizon or --scenario"
        )
    scenarios = read_scenarios(scenario) if scenario else {"": {}}
    settings = load_config(config, redis=redis, data_dir=data_dir, book=book, api_url=url)
    _, last = o.date_range(None, to)

    @cache
    def copy() -> "engine.Book":
        events = file_flags.read(files).events if files else asyncio.run(read_book(settings))
        events = [event for event in events if last is None or event.date <= last]
        with working(f"Replaying {len(events):,} events", progress := Progress()):
            made = engine.Book(settings.settings, name=settings.book, _progress=progress)
            made.apply(events, values=False)
        return made

    def run(arguments: dict[str, Any]) -> WhatIf:
        with working("Asking the service"):
            answer = None if files else _ask_service(settings, arguments, last)
        if answer:
            return answer
        replayed = copy()
        with working("Valuing the scenario"):
            return engine.what_if(replayed, **arguments)

    outcomes = {name: _named(name, run, one | flags) for name, one in scenarios.items()}
    if as_json:
        _print_json(outcomes)
    elif len(outcomes) > 1:
        _print_summary(outcomes)
    else:
        _print_outcome(*outcomes.values())


def _ask_service(config: Config, scenario: dict[str, Any], last: dt.date | None) -> WhatIf | None:
    """None to replay the stored events instead, as settings of the command's own call for."""
    is_local = not config.redis and config.settings == Settings() and "http" in announced(config)[1]
    if not (config.api_url or is_local):
        return None
    try:
        return ask(config, lambda client: client.what_if(as_of=last, **scenario))
    except (NotAllowed, Unavailable):
        if config.api_url:
            raise
        return None


def _named(name: str, run: Callable[[dict[str, Any]], WhatIf], arguments: dict[str, Any]) -> WhatIf:
    label = f"{name}: " if name else ""
    try:
        outcome = run(arguments)
    except CreditstreamError as error:
        error.args = (f"{label}{error}",)
        raise
    if outcome.note:
        note(label + outcome.note)
    if not outcome.bonds:
        note(f"{label}the scenario changes the value of no bond")
    return outcome


def _print_json(outcomes: dict[str, WhatIf]) -> None:
    """The results under each scenario, with ``before``, and its name if it has one."""
    for name, outcome in outcomes.items():
        label = f',"scenario":{json.dumps(name)}' if name else ""
        sys.stdout.writelines(f"{line[:-1]}{label}}}\n" for line in outcome.to_json_lines())


def _print_summary(outcomes: dict[str, WhatIf]) -> None:
    rows = [scenario_line(name, one) for name in outcomes for one in outcomes[name].portfolios]
    if not rows:
        raise CreditstreamError("the book holds nothing to compare; --json gives every bond")
    console().print(grid(f"scenarios ({len(outcomes):,})", rows, ("scenario", "portfolio")))


def _print_outcome(outcome: WhatIf) -> None:
    if outcome.bonds:
        title = f"bonds ({len(outcome.bonds):,}), the largest loss first"
        rows = [bond_change(change) for change in outcome.bonds[:_SHOWN]]
        console().print(grid(title, rows, ("bond", "status")))
    if len(outcome.bonds) > _SHOWN:
        note(f"showing {_SHOWN} bonds; --json gives them all")
    for change in outcome.portfolios:
        title = f"portfolio {change.after.key}, {change.after.as_of}. {change.after.note or ''}"
        console().print(grid(title, portfolio_change(change), ("figure",)))


def _downgrade(text: str) -> tuple[str, int | str]:
    name, equals, to = text.rpartition("=")
    return (name, action_of(to)) if equals else (text, 1)


def _spread_shift(texts: list[str]) -> float | dict[str, float]:
    parts = [text.rpartition("=") for text in texts]
    by_grade = {grade: _size("--spread-shift", size) for grade, _, size in parts}
    if len(by_grade) < len(parts) or ("" in by_grade and len(parts) > 1):
        raise CreditstreamError("--spread-shift: give one size for all grades, or one for each")
    return by_grade.get("", by_grade)


def _size(flag: str, text: str) -> float:
    try:
        return size_of(text)
    except ValueError as error:
        raise CreditstreamError(f"{flag}: {error}") from None


def _dates(text: str) -> list[dt.date]:
    if len(parts := text.replace("..", ":").replace(",", ":").split(":")) != 2:
        raise CreditstreamError(f"--replay: {text!r} is not two dates, as 2008-09-12:2008-12-15")
    return [o.iso_date("--replay", part.strip()) for part in parts]
