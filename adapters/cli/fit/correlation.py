"""The ``fit correlation`` command."""

import typer

app = typer.Typer()
