"""The ``backtest`` command."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table
from typer import Option

from ... import engine
from ...engine.core.progress import Progress
from ...engine.results.backtest import BacktestResult, PdScores, Prediction, Scores
from ..config import load_config
from ..files.writer import write_csv
from . import options as o
from .output import console, grid, note
from .report import Report, save_report
from .views.base import number, percent
from .waiting import working

app = typer.Typer()

_First = Annotated[str | None, Option("--from", metavar="DATE", help="The first forecast month.")]
_Last = Annotated[str | None, Option("--to", metavar="DATE", help="The last forecast month.")]
_Predictions = Annotated[
    Path | None, Option(metavar="OUT.csv", help="Write every forecast and its outcome here.")
]
_FIGURES: dict[str, Callable[[Scores], str]] = {
    "rows": lambda scores: f"{scores.rows:,}",
    "happened": lambda scores: percent(scores.events / scores.rows, 1),
    "mean forecast": lambda scores: percent(scores.mean_forecast, 1),
    "AUC": lambda scores: number(scores.auc, 3),
    "AUC, 90% interval": lambda scores: _between(scores.auc_interval, 3),
    "accuracy ratio": lambda scores: number(scores.accuracy_ratio, 3),
    "log-loss": lambda scores: number(scores.log_loss, 4),
    "log-loss, 90% interval": lambda scores: _between(scores.log_loss_interval, 3),
    "Brier score": lambda scores: number(scores.brier, 4),
    "lift in the top 5%": lambda scores: number(scores.lift, 2),
    "calibration error": lambda scores: percent(scores.calibration_error, 1),
}

_PD_FIGURES: dict[str, Callable[[PdScores], str]] = {
    **{name: _FIGURES[name] for name in ("rows", "AUC", "AUC, 90% interval", "log-loss")},
    "defaults": lambda scores: f"{scores.total.actual:,}",
    "expected": lambda scores: number(scores.total.expected, 1),
    "calibration test, p": lambda scores: number(scores.total.p_value, 4),
    "correlation by year": lambda scores: number(scores.yearly_correlation, 2),
}


@app.command()
@o.with_file_flags
def backtest(
    files: o.Files,
    predictions: _Predictions = None,
    first: _First = None,
    last: _Last = None,
    *,
    file_flags: o.FileFlags,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    report: Report = None,
) -> None:
    """Backtest the downgrade warnings and PDs on ratings and any market data and defaults."""
    settings = load_config(config).settings
    start, end = o.date_range(_as_date(first, "01"), _as_date(last, "28"))
    reading = file_flags.read(files, expect="rating")
    with working("Backtesting", progress := Progress()):
        result = engine.backtest(reading.events, settings, start=start, end=end, _progress=progress)
    if predictions:
        write_csv(predictions, Prediction._fields, result.predictions)
        note(f"wrote {len(result.predictions):,} forecasts to {predictions}")
    if result.note:
        note(result.note)
    if as_json:
        print(result.to_json())
    else:
        for table in _tables(result):
            console().print(table)
        console().print(f"flagged in the median month: {percent(result.flagged, 0)} of issuers")
        if result.pd_now and result.pd:
            for table in _pd_tables(result.pd_now, result.pd):
                console().print(table)
    save_report(report, "backtest", files, [result])


def _as_date(text: str | None, day: str) -> str | None:
    """A month may be written as it is in the predictions: 2012-12."""
    return f"{text}-{day}" if text and re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text) else text


def _tables(result: BacktestResult) -> Iterator[Table]:
    months = f"forecasts of {result.first_month} to {result.last_month}"
    for title, model, chain in (
        ("a lower rating in 12 months", result.model, result.chain),
        (
            "the same, with no cut in 24 months",
            result.no_recent_cut_model,
            result.no_recent_cut_chain,
        ),
        ("below investment grade", result.fallen_angel_model, result.fallen_angel_chain),
    ):
        if model and chain:
            rows = [
                {"figure": name, "creditstream": show(model), "plain chain": show(chain)}
                for name, show in _FIGURES.items()
            ]
            yield grid(title, rows, ("figure",))
    if result.model and result.chain:
        yield _calibration({"creditstream": result.model, "plain chain": result.chain})
    if result.contributions:
        rows = [
            {
                "signal": name,
                "AUC lost": number(one.auc, 3),
                "log-loss added": number(one.log_loss, 4),
            }
            for name, one in sorted(result.contributions.items(), key=lambda one: -one[1].log_loss)
        ]
        yield grid("without each signal", rows, ("signal",))
    rules = [
        {
            "rule": rule,
            "alerts": f"{scores.alerts:,}",
            "per 100/y": number(scores.per_100_issuer_years, 1),
            "precision": percent(scores.precision, 0),
            "base rate": percent(scores.base_rate, 0),
            "lead days": number(scores.lead_days, 0),
            "recall": percent(scores.recall, 0),
        }
        for rule, scores in result.rules.items()
        if scores.alerts or rule == "downgrade_risk"
    ]
    yield grid(f"alerts, and what followed within 12 months; {months}", rules, ("rule",))


def _pd_tables(now: PdScores, usual: PdScores) -> Iterator[Table]:
    rows = [
        {"figure": name, "pd_now": show(now), "pd": show(usual)}
        for name, show in _PD_FIGURES.items()
    ]
    yield grid("default within a year", rows, ("figure",))
    for by, counts, others in (
        ("year", now.by_year, usual.by_year),
        ("grade", now.by_grade, usual.by_grade),
    ):
        rows = [
            {
                by: key,
                "rows": f"{count.rows:,}",
                "defaults": f"{count.actual:,}",
                "pd_now expects": number(count.expected, 1),
                "90% interval": _between(count.interval, 0),
                "p": number(count.p_value, 4),
                "pd expects": number(others[key].expected, 1),
            }
            for key, count in counts.items()
        ]
        allowance = f"tested at an asset correlation of {now.asset_correlation:g}"
        yield grid(f"defaults by {by}, {allowance}", rows, (by,))


def _between(interval: tuple[float, float] | None, digits: int) -> str:
    return " to ".join(number(end, digits) for end in interval) if interval else "-"


def _calibration(models: dict[str, Scores]) -> Table:
    rows = [
        {
            "model": name,
            "band": f"{band.low:.0%} to {band.high:.0%}",
            "rows": f"{band.rows:,}",
            "forecast": percent(band.forecast, 1),
            "happened": percent(band.observed, 1),
        }
        for name, scores in models.items()
        for band in scores.calibration
    ]
    return grid("calibration of a lower rating", rows, ("model", "band"))
