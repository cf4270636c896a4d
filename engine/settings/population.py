"""The ``population`` settings."""

from .base import Section


class PopulationSettings(Section):
    """The manual describes each field."""
