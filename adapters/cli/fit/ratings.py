"""The ``fit ratings`` command."""

import typer

app = typer.Typer()
