"""The ``correlation`` settings."""

from .base import Section


class CorrelationSettings(Section):
    """The manual describes each field."""
