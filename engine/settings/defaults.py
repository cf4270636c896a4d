"""The ``defaults`` settings."""

from .base import Section


class DefaultSettings(Section):
    """The manual describes each field."""
