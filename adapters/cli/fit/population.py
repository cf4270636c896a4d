"""The ``fit population`` command."""

from typing import Annotated

import typer
from typer import Option

from .... import engine
from ...config import load_config
from .. import options as o
from ..output import note, print_results
from ..report import Report, save_report
from ..waiting import working

app = typer.Typer()


@app.command()
@o.with_file_flags
def population(
    files: o.Files,
    period: Annotated[str, Option(metavar="month|quarter|year", help="One step.")] = "month",
    scale: Annotated[
        str | None, Option(metavar="notch|letter|class", help="The grades.", show_default="letter")
    ] = None,
    noise: Annotated[
        str | None,
        Option(
            metavar="learned|implied",
            help="Learn the noise, or take what the matrices imply.",
            show_default="learned",
        ),
    ] = None,
    iterations: Annotated[int, Option(min=1, help="The most steps of EM.")] = 1000,
    first: o.From = None,
    to: o.To = None,
    *,
    file_flags: o.FileFlags,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    report: Report = None,
) -> None:
    """Fit the Kalman model of the share of issuers in each grade, by EM."""
    settings = load_config(config).settings
    start, end = o.date_range(first, to)
    reading = file_flags.read(files, expect="rating")
    with working("Fitting"):
        result = engine.fit_population(
            reading.events,
            period=period,
            scale=scale,
            noise=noise,
            start=start,
            end=end,
            iterations=iterations,
            settings=settings,
        )
    note(
        f"{result.periods:,} {period}s, {result.issuers:,} issuers at the end, {result.noise} "
        f"noise: ln L {result.loglik:,.1f} after {len(result.objective or ()) - 1:,} iterations"
    )
    print_results([result, *reading.rejected], as_json)
    save_report(report, "fit population", files, [result, *reading.rejected])
