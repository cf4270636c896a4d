"""Results for people, as tables and lines, and for programs, as JSON Lines."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...engine.results import (
    KINDS,
    Alert,
    BondResult,
    CurveResult,
    IssuerResult,
    MigrationResult,
    Result,
)

_LEFT = {"issuer", "bond", "ratings", "status", "rule", "message", "reason", "payload", "grade"}
_WRAPPED = {"ratings", "message", "reason", "payload"}


def console() -> Console:
    # A pipe has no width to fit, and a number must not be cut short.
    return Console(width=None if sys.stdout.isatty() else 400, highlight=False)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Names come from outside, and must not drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def print_results(results: Iterable[Result], as_json: bool) -> None:
    if as_json:
        sys.stdout.writelines(result.to_json() + "\n" for result in results)
        return
    by_kind = defaultdict(list)
    for result in results:
        by_kind[result.kind].append(result)
    for kind in KINDS:
        groups = (
            [[one] for one in by_kind[kind]] if kind in ("curve", "migration") else [by_kind[kind]]
        )
        for group in filter(None, groups):
            console().print(table(group))


def print_line(result: Result, as_json: bool) -> None:
    """One result of a stream."""
    if as_json:
        print(result.to_json())
    else:
        print(printable(f"{result.as_of} {result.kind:<9} {summary(result)}"))


def summary(result: Result) -> str:
    if isinstance(result, Alert):
        return f"[{result.severity}] {result.message}"
    if isinstance(result, CurveResult):
        cells = {tenor: _percent(rate) for tenor, rate in result.zero.items()}
    elif isinstance(result, MigrationResult):
        pd = {grade: row[-1] for grade, row in zip(result.grades, result.transition, strict=True)}
        cells = {"rating-months": f"{result.n:,}", "loglik": f"{result.loglik:,.1f}"}
        cells |= {f"{grade} 1y PD": _percent(pd[grade], 3) for grade in ("BBB", "BB", "B")}
    else:
        cells = _rows(result)[0]
    skipped = ("as of", result.kind)
    shown = [f"{name} {text}" for name, text in cells.items() if name not in skipped]
    return f"{result.key}: {', '.join(shown)}"


def table(results: Sequence[Result], title: str | None = None) -> Table:
    """Results of one kind; a curve or a matrix goes alone."""
    first = results[0]
    if title is None and isinstance(first, CurveResult | MigrationResult):
        title = f"{first.kind} {first.key}, {first.as_of}, {first.status}. {first.note or ''}"
    rows = [row for result in results for row in _rows(result)]
    heading = Text(printable(title or f"{first.kind} ({len(results):,})"), style="bold")
    grid = Table(title=heading, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for name in rows[0]:
        justify = "left" if name in _LEFT else "right"
        grid.add_column(name, justify=justify, overflow="fold", no_wrap=name not in _WRAPPED)
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row.values()))
    return grid


def _rows(result: Result) -> list[dict[str, str]]:
    date = str(result.as_of)
    if isinstance(result, CurveResult):
        return [
            {
                "tenor": tenor,
                "par": _percent(par, 3),
                "zero": _percent(result.zero[tenor], 3),
                "discount": _number(result.discount[tenor], 6),
            }
            for tenor, par in result.par.items()
        ]
    if isinstance(result, MigrationResult):
        return [
            {
                "grade": grade,
                "up in 1y": _percent(sum(row[:index])),
                "same": _percent(row[index]),
                "down": _percent(sum(row[index + 1 : -1])),
                "default": _percent(row[-1], 3),
                "posted as such": _percent(result.emission[index][index]),
            }
            for index, (grade, row) in enumerate(zip(result.grades, result.transition, strict=True))
            if index < len(result.grades) - 1
        ]
    if isinstance(result, IssuerResult):
        risks = [risk for risk in result.downgrade.values() if risk is not None]
        row = {
            "issuer": result.key,
            "ratings": "; ".join(f"{agency} {r}" for agency, r in result.ratings.items()),
            "PD 1y": _percent(result.pd["1"]),
            "PD 5y": _percent(result.pd["5"]),
            "downgrade": _percent(max(risks, default=None), 1),
            "status": result.status,
        }
    elif isinstance(result, BondResult):
        row = {
            "bond": result.key,
            "clean": _number(result.clean, 3),
            "yield": _percent(result.yield_to_maturity),
            "spread": "-" if result.spread is None else f"{result.spread * 1e4:z.0f}bp",
            "duration": _number(result.duration, 2),
            "status": result.status,
        }
    elif isinstance(result, Alert):
        row = {"rule": result.rule, "message": result.message}
    else:
        row = {"reason": result.reason, "payload": result.payload[:120]}
    return [{"as of": date} | row]


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _percent(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:z.{digits}%}"
