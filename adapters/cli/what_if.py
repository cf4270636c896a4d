"""The ``what-if`` command."""

import typer

app = typer.Typer()
