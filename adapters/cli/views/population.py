"""The view of population results."""

from .base import View

VIEWS: dict[str, View] = {}
