"""The ``fit rates`` command."""

import typer

app = typer.Typer()
