"""The ``rates`` settings."""

from .base import Section


class RateSettings(Section):
    """The manual describes each field."""
