"""The ``creditstream`` command."""

import io
import logging
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ...engine.errors import CreditstreamError
from .. import logs
from . import (
    backtest,
    demo,
    doctor,
    fit,
    inspect_files,
    matches,
    offline,
    online,
    questions,
    scale_out,
    schemas,
    stored,
    what_if,
)
from .output import note

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    demo.demo,
    online.run,
    online.send,
    online.watch,
    online.show,
    questions.changes,
    questions.price,
    doctor.doctor,
    matches.matches,
    inspect_files.inspect,
    offline.replay,
    offline.simulate,
    schemas.schemas,
):
    app.command()(command)
app.add_typer(fit.app, name="fit")
app.add_typer(backtest.app)
app.add_typer(what_if.app)
app.add_typer(stored.app)
app.add_typer(scale_out.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("creditstream"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A streaming credit-risk engine: ratings and rates in; parameters, prices and alerts out."""


def main() -> None:
    # JSON Lines are UTF-8, and a name must not stop a table, whatever the locale.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    logs.start()
    try:
        app()
    except (CreditstreamError, OSError) as error:
        if logs.are_json():
            logging.getLogger(__name__).error("%s", error)
        else:
            note(f"error: {error}")
        sys.exit(1)
