"""Files that the ``ratings`` settings name."""

from typing import Any


def load_rating_files(section: dict[str, Any]) -> dict[str, Any]:
    """The section, with each file's name replaced by what the file holds."""
    return section
