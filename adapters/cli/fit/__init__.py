"""The ``fit`` commands."""

import typer

from . import correlation, defaults, population, rates, ratings

app = typer.Typer(no_args_is_help=True, help="Fit one model to a whole file.")
for module in (rates, correlation, ratings, population, defaults):
    app.add_typer(module.app)
