"""Files, the service and its clients. Only the names here are public."""

from .client import Client
from .config import Config, load_config
from .files.reader import Reading, read_events
from .maintenance import export_book, import_book, rebuild_book
from .mqtt.receipts import Receipt
from .posts import Posted, PostedFiles
from .remote import bridge, send, show, watch
from .runner import serve
from .scenario_files import read_scenarios
from .universe import pool_books

__all__ = [
    "Client", "Config", "Posted", "PostedFiles", "Reading", "Receipt", "bridge", "export_book",
    "import_book", "load_config", "pool_books", "read_events", "read_scenarios", "rebuild_book",
    "send", "serve", "show", "watch",
]  # fmt: skip
