"""The dashboard's files, which the service serves and a report embeds."""

from importlib.util import find_spec
from pathlib import Path

from ...engine.errors import CreditstreamError

STATIC = Path(__file__).parent / "static"


def plotly_script() -> Path:
    """The chart library, from the plotly wheel. The package itself is never imported."""
    spec = find_spec("plotly")
    if not (spec and spec.origin):
        raise CreditstreamError("charts need the plotly package; run: pip install plotly")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
