"""The ``surveillance`` settings."""

from .base import Section


class SurveillanceSettings(Section):
    """The manual describes each field."""
