"""The ``fit correlation`` command."""

from collections.abc import Iterator
from typing import Annotated

import typer
from rich.table import Table
from typer import Option

from .... import engine
from ....engine.events import Quote
from ....engine.results import CorrelationResult
from ....engine.settings import Settings
from ...config import load_config
from .. import options as o
from ..output import console, grid, print_results
from ..report import Report, save_report
from ..views.correlation import figure
from ..waiting import working

app = typer.Typer()

_Drift = Annotated[
    str | None, Option(help="zero, constant or mean-reverting.", show_default="constant")
]
_Log = Annotated[bool | None, Option("--log/--levels", help="Fit logarithms of the values.")]
_Period = Annotated[
    str | None, Option(help="day (each date in the file), week or month.", show_default="day")
]
_PerYear = Annotated[float | None, Option(help="Periods a year.", show_default="252, 52 or 12")]
_Group = Annotated[str | None, Option(help="Fit only this group.", show_default="each")]
_Length = Annotated[int | None, Option(metavar="STEPS", help="Fit only the latest steps.")]
_HalfLife = Annotated[float | None, Option(metavar="STEPS", help="Weight older steps less.")]
_Outliers = Annotated[
    float | None, Option(help="Leave out moves this many deviations from their period's median.")
]
_MaxMove = Annotated[float | None, Option(help="Leave out moves larger than this.")]
_Horizon = Annotated[int, Option(min=1, help="Periods that a step spans.")]
_Overlap = Annotated[bool, Option("--overlap", help="Start a step at every period.")]
_Series = Annotated[bool, Option("--factor-series", help="Add every step's common factor.")]
_Check = Annotated[bool, Option("--factor-check", help="Add the residuals' principal components.")]
_Shrink = Annotated[bool, Option("--shrink", help="Add the covariance, shrunk toward the fit.")]
_Weight = Annotated[
    float | None,
    Option(min=0, max=1, help="The fit's weight in that covariance.", show_default="estimated"),
]


@app.command()
@o.with_file_flags
def correlation(
    files: o.Files,
    drift: _Drift = None,
    log: _Log = None,
    period: _Period = None,
    per_year: _PerYear = None,
    group: _Group = None,
    length: _Length = None,
    half_life: _HalfLife = None,
    outliers: _Outliers = None,
    max_move: _MaxMove = None,
    horizon: _Horizon = 1,
    overlap: _Overlap = False,
    factor_series: _Series = False,
    factor_check: _Check = False,
    shrink: _Shrink = False,
    shrink_weight: _Weight = None,
    first: o.From = None,
    to: o.To = None,
    *,
    file_flags: o.FileFlags,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    report: Report = None,
) -> None:
    """Fit one volatility and one correlation to a group's prices, spreads or credit states."""
    settings = load_config(config).settings
    start, end = o.date_range(first, to)
    reading = file_flags.read(files, expect="quote")
    groups: dict[str, list[Quote]] = {}
    for event in reading.events:
        if isinstance(event, Quote) and (start or event.date) <= event.date <= (end or event.date):
            groups.setdefault(event.group, []).append(event)
    # With no quotes, pass every event, so that the fit explains what is missing.
    samples = [groups[name] for name in sorted(groups)] if groups and not group else None
    results = []
    for events in samples or [reading.events]:
        with working("Fitting"):
            result = engine.fit_correlation(
                events,
                settings,
                group=group,
                start=start,
                end=end,
                horizon=horizon,
                overlap=overlap,
                factor_series=factor_series,
                factor_check=factor_check,
                shrink=shrink if shrink_weight is None else shrink_weight,
                drift=drift,
                log=log,
                period=period,
                per_year=per_year,
                length=length,
                half_life=half_life,
                outliers=outliers,
                max_move=max_move,
            )
        print_results([result], as_json)
        for details in () if as_json else _details(result):
            console().print(details)
        results.append(result)
    quotes = [quote for quotes in groups.values() for quote in quotes]
    live = _as_fitted(settings, results, outliers=outliers, max_move=max_move)
    save_report(report, "fit correlation", files, results, quotes, live)


def _as_fitted(
    settings: Settings, results: list[CorrelationResult], **screens: float | None
) -> Settings:
    """Settings that make a book's moving window use the same models as these fits."""
    given = {name: value for name, value in screens.items() if value is not None}
    groups = {
        one.key: settings.correlation.of(one.key).model_copy(
            update=one.model_dump(include={"drift", "log", "period", "per_year"}) | given
        )
        for one in results
    }
    section = settings.correlation.model_copy(update={"groups": groups})
    return settings.model_copy(update={"correlation": section})


def _details(result: CorrelationResult) -> Iterator[Table]:
    tables = {
        "correlation of the errors": [
            {"of": name} | {other: f"{value:z.3f}" for other, value in row.items()}
            for name, row in result.error_correlation.items()
        ],
        "likelihood-ratio tests of the drift": [
            {
                "null": test.null,
                "alternative": test.alternative,
                "statistic": figure(test.statistic),
            }
            | {"df": str(test.df), "p": f"{test.p_value:.2g}"}
            for test in result.drift_tests
        ],
        "principal components of the residuals": [
            {name.replace("_", " "): f"{value:z.3f}" for name, value in component}
            for component in result.factor_check or ()
        ],
        "common factor": [
            {"date": str(date), "factor": figure(value)}
            for date, value in (result.factor_series or {}).items()
        ],
    }
    if shrunk := result.covariance:
        # A matrix of any size fits a terminal only as a summary; --json has it whole.
        tables[f"covariance, {shrunk.weight:.1%} from the fit"] = [
            {"name": name, "variance": figure(row[i])}
            | {"mean covariance": figure((sum(row) - row[i]) / (len(row) - 1))}
            for i, (name, row) in enumerate(zip(shrunk.names, shrunk.matrix, strict=True))
        ]
    words = ("of", "null", "alternative", "date", "name")
    return (grid(title, rows, words) for title, rows in tables.items() if rows)
