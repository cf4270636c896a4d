"""The view of correlation results."""

from .base import View

VIEWS: dict[str, View] = {}
