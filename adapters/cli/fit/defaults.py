"""The ``fit defaults`` command."""

import typer

app = typer.Typer()
