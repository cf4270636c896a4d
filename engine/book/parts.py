"""The parts of a book, each after those that it reads."""

from ..core.part import Part
from ..correlation.part import CorrelationPart
from ..defaults.part import DefaultsPart
from ..early_warning.part import EarlyWarningPart
from ..feeds.part import FeedsPart
from ..issuers.part import IssuersPart
from ..point_in_time.part import PointInTimePart
from ..population.part import PopulationPart
from ..portfolio.part import PortfolioPart
from ..rates.part import RatesPart
from ..ratings.part import RatingsPart
from ..valuation.part import ValuationPart

Parts = tuple[type[Part], ...]

PARTS: Parts = (
    RatingsPart,
    EarlyWarningPart,
    RatesPart,
    CorrelationPart,
    PopulationPart,
    DefaultsPart,
    FeedsPart,
    IssuersPart,
    ValuationPart,
    PointInTimePart,
    PortfolioPart,
)


def with_inputs(*parts: type[Part]) -> Parts:
    """These parts and all that they draw on, in the order in which a book runs them."""
    wanted = set(parts)
    for part in reversed(PARTS):
        if part in wanted:
            wanted |= {*part.needs, *part.reads}
    return tuple(part for part in PARTS if part in wanted)


def event_types_of(parts: Parts) -> list[str]:
    return [*dict.fromkeys(name for part in parts for name in part.event_types)]


def with_prices(parts: Parts) -> Parts:
    """For a book with quotes: valuation gives issuers their spreads, which the warnings read."""
    return with_inputs(*parts, ValuationPart) if EarlyWarningPart in parts else parts
