"""The ``fit population`` command."""

import typer

app = typer.Typer()
