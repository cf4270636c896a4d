"""The families of models in a book, each after those that it reads."""

from .base import Part
from .correlation import CorrelationPart
from .defaults import DefaultsPart
from .population import PopulationPart
from .rates import RatesPart
from .ratings import RatingsPart
from .valuation import ValuationPart

PARTS: tuple[type[Part], ...] = (
    RatingsPart,
    RatesPart,
    CorrelationPart,
    PopulationPart,
    DefaultsPart,
    ValuationPart,
)
