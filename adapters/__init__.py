"""Files, the service and its clients. Only the names here are public."""

from .config import Config, load_config
from .files.reader import Reading, read_events
from .remote import send, show, watch
from .runner import serve

__all__ = ["Config", "Reading", "load_config", "read_events", "send", "serve", "show", "watch"]
