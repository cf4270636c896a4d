"""Files, the service and its clients. Only the names here are public."""

from .client import Client
from .config import Config, load_config
from .files.reader import Reading, read_events
from .maintenance import export_book, import_book, rebuild_book
from .remote import send, show, watch
from .runner import serve

__all__ = [
    "Client", "Config", "Reading", "export_book", "import_book", "load_config", "read_events",
    "rebuild_book", "send", "serve", "show", "watch",
]  # fmt: skip
