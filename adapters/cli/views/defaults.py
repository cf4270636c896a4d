"""The view of defaults results."""

from .base import View

VIEWS: dict[str, View] = {}
