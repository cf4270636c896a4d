"""The ``fit defaults`` command."""

import difflib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from .... import engine
from ....engine.errors import CreditstreamError
from ....engine.events import Covariate, Event
from ....engine.settings.defaults import MOST_UNCHOSEN, TRANSFORMS, DefaultSettings
from ...config import load_config
from .. import options as o
from ..output import note, print_results
from ..report import Report, save_report
from ..waiting import working

app = typer.Typer()

_SPELLING = f"NAME[:TRANSFORM][:LAG], where TRANSFORM is one of {', '.join(TRANSFORMS)}"

Sources = Annotated[
    str | None,
    Option(metavar="LIST", help="contagion, frailty, both, or none.", show_default="both"),
]
CovariateFiles = Annotated[
    list[Path] | None, Option("--covariates", metavar="FILE", help="Macro series; repeatable.")
]
Series = Annotated[
    list[str] | None,
    Option(
        metavar="NAME:TRANSFORM:LAG",
        help=f"A covariate to use, such as INDPRO:growth; repeatable. Transforms are "
        f"{', '.join(TRANSFORMS)}; the last two are over a year.",
    ),
]
Lag = Annotated[
    int | None,
    Option(metavar="DAYS", help="From a covariate's date to its publication.", show_default="45"),
]
Weights = Annotated[
    str | None, Option(help="Of a default's contagion: equal or amount.", show_default="equal")
]
CovariateColumns = Annotated[
    list[str] | None, Option(metavar="ROLE=NAME", help="As --column, for the covariate files.")
]
CovariateDates = Annotated[str | None, Option(help="As --date-format, for the covariate files.")]


@app.command()
@o.with_file_flags
def defaults(
    files: o.Files,
    sources: Sources = None,
    covariates: CovariateFiles = None,
    series: Series = None,
    lag: Lag = None,
    weights: Weights = None,
    intervals: Annotated[bool, Option(help="Find profile-likelihood intervals.")] = True,
    first: o.From = None,
    to: o.To = None,
    *,
    file_flags: o.FileFlags,
    covariate_column: CovariateColumns = None,
    covariate_date_format: CovariateDates = None,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    report: Report = None,
) -> None:
    """Fit the default intensity, split it by source, and forecast the next year's defaults."""
    start, end = o.date_range(first, to)
    flags = {"sources": _sources(sources), "covariates": series or None}
    settings = _settings(config, flags | {"lag_days": lag, "weights": weights})
    events = file_flags.read(files, expect="default", others=covariates or ()).events
    if covariates:
        dates = [covariate_date_format] if covariate_date_format else None
        covariate_flags = replace(
            file_flags, type=["covariate"], column=covariate_column, date_format=dates
        )
        events += covariate_flags.read(covariates, others=files).events
    events = _with_chosen_covariates(events, settings, "covariates" in (sources or ""))
    with working("Fitting"):
        result = engine.fit_defaults(events, settings, start=start, end=end, intervals=intervals)
    advice = "" if start and end else "; if the list covers more, give --from and --to"
    note(f"{result.n:,} defaults observed from {result.start} to {result.as_of}{advice}")
    for name, effect in result.covariates.items():
        note(f"covariate {name}, with a lag in days of {effect.lag_days}")
    print_results([result], as_json)
    save_report(report, "fit defaults", files, [result])


def _sources(text: str | None) -> list[str] | None:
    if text is None:
        return None
    meanings = {name: [name] for name in ("contagion", "frailty")}
    meanings |= {"both": [*meanings], "none": [], "base": [], "covariates": []}
    words = [word.strip().lower() for word in text.split(",") if word.strip()]
    if unknown := [word for word in words if word not in meanings]:
        raise CreditstreamError(f"--sources: {unknown[0]!r} is not one of {', '.join(meanings)}")
    return [source for word in words for source in meanings[word]]


def _settings(config: Path | None, flags: dict[str, Any]) -> DefaultSettings:
    given = {name: value for name, value in flags.items() if value is not None}
    return load_config(config, defaults=given).defaults


def _with_chosen_covariates(
    events: list[Event], settings: DefaultSettings, required: bool
) -> list[Event]:
    names = list(dict.fromkeys(event.series for event in events if isinstance(event, Covariate)))
    wanted = [factor.series for factor in settings.factors()]
    if (required or wanted) and not names:
        raise CreditstreamError("no file holds a covariate; give --covariates FILE")
    if settings.covariates is None:
        if len(names) > MOST_UNCHOSEN:
            raise CreditstreamError(
                f"there are {len(names):,} covariates ({', '.join(names[:8])}, ...); "
                f"choose each with --series {_SPELLING}"
            )
        return events
    for name in wanted:
        if name not in names:
            near = difflib.get_close_matches(name.upper(), names) or names[:8]
            raise CreditstreamError(
                f"no covariate is named {name!r} (there is {', '.join(near)}); write {_SPELLING}"
            )
    return [event for event in events if not isinstance(event, Covariate) or event.series in wanted]
