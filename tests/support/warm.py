"""Imported once by the fork server, so that each command starts with its kernels loaded."""

import creditstream.adapters.cli.main
import creditstream.adapters.http.server  # noqa: F401
from creditstream.adapters.book_host import load_engine

load_engine()
