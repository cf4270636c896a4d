"""The ``fit rates`` command."""

from typing import Annotated

import typer
from typer import Option

from .... import engine
from ....engine.errors import CreditstreamError
from ....engine.results import RateResult
from ...config import load_config
from .. import options as o
from ..output import console, grid, note, print_results, printable
from ..report import Report, save_report
from ..views.rates import forecast_rows, parameter_rows
from ..waiting import working

app = typer.Typer()


@app.command()
@o.with_file_flags
def rates(
    files: o.Files,
    model: Annotated[
        str | None, Option(help="cir, log-cir or vasicek.", show_default="cir")
    ] = None,
    floor: Annotated[float | None, Option(help="For log-cir: a level below every value.")] = None,
    shift: Annotated[float | None, Option(help="For cir: added to every value.")] = None,
    per_year: Annotated[float | None, Option(help="Steps a year.", show_default="252")] = None,
    feller: Annotated[
        bool | None, Option("--feller/--no-feller", help="Enforce 2 kappa theta >= sigma².")
    ] = None,
    guess: Annotated[
        str | None, Option(metavar="KAPPA,THETA,SIGMA", help="A first guess; none is needed.")
    ] = None,
    series: Annotated[str | None, Option(help="The series to fit, if there are several.")] = None,
    tenor: Annotated[str | None, Option(help="The point of a curve to fit, such as 3M.")] = None,
    first: o.From = None,
    to: o.To = None,
    *,
    file_flags: o.FileFlags,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    report: Report = None,
) -> None:
    """Fit a mean-reverting model to a rate or FX series by its exact likelihood."""
    settings = load_config(config).settings
    since, until = o.date_range(first, to)
    guessed = _guess(guess) if guess else None
    reading = file_flags.read(files, expect="rate")
    with working("Fitting"):
        result = engine.fit_rates(
            reading.events,
            series=series,
            tenor=tenor,
            model=model,
            floor=floor,
            shift=shift,
            per_year=per_year,
            feller=feller,
            guess=guessed,
            start=since,
            end=until,
            settings=settings,
        )
    if result.status == "below_floor" and (floor, shift) != (None, None):
        raise CreditstreamError(result.note)
    if as_json:
        print_results([result], as_json)
        if result.note:
            note(result.note)
    else:
        _show(result)
    shown = [event for event in reading.events if event.date >= (since or event.date)]
    save_report(report, "fit rates", files, [result], shown)


def _guess(text: str) -> tuple[float, float, float]:
    try:
        kappa, theta, sigma = map(float, text.split(","))
    except ValueError:
        raise CreditstreamError(
            f"--guess {text}: write three numbers, such as 1,0.04,0.1"
        ) from None
    return kappa, theta, sigma


def _show(result: RateResult) -> None:
    out = console()
    heading = (
        f"{result.key}: {result.model} on {result.n:,} observations, {result.since} to "
        f"{result.as_of}, {result.status}. {result.note or ''}"
    )
    out.print(printable(heading.strip()), markup=False, emoji=False)
    if result.forecast:
        out.print(grid("Parameters", parameter_rows(result), ("parameter",)))
        out.print(grid(f"Forecast from {result.value:g}", forecast_rows(result)))
