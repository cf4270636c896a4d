"""The ``fit ratings`` command."""

from collections.abc import Iterator
from typing import Annotated

import typer
from rich.table import Table
from typer import Option

from .... import engine
from ....engine.results import MigrationResult
from ...config import load_config
from .. import options as o
from ..output import console, grid, note, print_results
from ..report import Report, save_report
from ..views.base import percent
from ..waiting import working

app = typer.Typer()

_Model = Annotated[str | None, Option(help="chain, noisy or momentum.", show_default="momentum")]
_Period = Annotated[str | None, Option(help="month, quarter or year.", show_default="month")]
_Scale = Annotated[
    str | None, Option(help="notch, letter, class, or a file of your own.", show_default="notch")
]
_Withdrawn = Annotated[
    str | None, Option(help="What NR counts as: missing or default.", show_default="missing")
]
_Prior = Annotated[str | None, Option(metavar="FILE", help="A transition matrix to start from.")]
_Weight = Annotated[
    float | None, Option(help="The prior's weight, in years in each grade.", show_default="50")
]
_HalfLife = Annotated[float | None, Option(metavar="YEARS", help="Weight older periods less.")]
_BySector = Annotated[bool, Option("--by-sector", help="Add a result for each sector.")]
_Iterations = Annotated[int, Option(min=1, help="The most EM iterations.")]


@app.command()
@o.with_file_flags
def ratings(
    files: o.Files,
    model: _Model = None,
    period: _Period = None,
    scale: _Scale = None,
    withdrawn: _Withdrawn = None,
    prior: _Prior = None,
    prior_years: _Weight = None,
    half_life: _HalfLife = None,
    by_sector: _BySector = False,
    iterations: _Iterations = 500,
    first: o.From = None,
    to: o.To = None,
    *,
    file_flags: o.FileFlags,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    report: Report = None,
) -> None:
    """Fit rating migration by batch EM. The --json output can be a book's ratings.start."""
    flags = {
        "model": model,
        "period": period,
        "scale": scale,
        "withdrawn": withdrawn,
        "prior": prior,
        "prior_years": prior_years,
        "half_life_years": half_life,
        "by_sector": by_sector or None,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    settings = load_config(config, ratings=given or None).settings
    start, end = o.date_range(first, to)
    reading = file_flags.read(files, expect="rating")
    with working("Fitting"):
        results = engine.fit_rating_pools(
            reading.events, settings, start=start, end=end, iterations=iterations
        )
    for result in results:
        if fit := result.fit:
            note(
                f"{result.key}: {result.n:,} ratings, ln L {result.loglik:,.2f}; in "
                f"{fit.iterations} EM iterations, ln L with the prior went from "
                f"{fit.objective[0]:,.2f} to {fit.objective[-1]:,.2f}"
            )
        print_results([result], as_json)
        for details in () if as_json else _details(result):
            console().print(details)
    save_report(report, "fit ratings", files, results)


def _details(result: MigrationResult) -> Iterator[Table]:
    rows = [
        {"from": grade} | {to: f"{100 * p:.2f}" for to, p in zip(result.grades, row, strict=True)}
        for grade, row in zip(result.grades[:-1], result.transition, strict=False)
    ]
    # The notch scale's matrix is wider than a terminal; --json has it whole.
    if len(rows) < 10:
        yield grid("one-year transition, percent", rows, ("from",))
    if result.regimes:
        rows = [
            {"regime": regime} | {name: percent(value) for name, value in figures.items()}
            for regime, figures in result.regimes.items()
        ]
        yield grid("regimes: share of the time, and moves in a year", rows, ("regime",))
