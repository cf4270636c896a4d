"""The view of rates results."""

from .base import View

VIEWS: dict[str, View] = {}
