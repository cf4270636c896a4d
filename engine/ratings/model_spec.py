"""The rating model that the ``ratings`` settings specify: its scale, its period and its prior."""

from functools import cached_property, lru_cache

import numpy as np

from ..dates import PERIODS_A_YEAR
from ..events import digest
from ..models.arrays import Floats, Ints
from ..models.hmm import MISSING, Counts
from ..models.hmm.model import split_counts
from ..settings import RatingSettings
from ..settings.ratings import WHOLE_BOOK, FittedPool, PriorMatrix
from .issuer_ratings import IssuerRatings
from .prior import LETTER_MATRIX, LETTER_OF_NOTCH, prior_generator, transition_over
from .regimes import Parameters, Prior, with_momentum, without_regimes
from .scales import scale_of

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


class ModelSpec:
    """The settings in the form that the model uses.

    ``default``: the number of the default grade, which is also the number of live grades.
    ``months``: the length of one period of the model.
    ``keep``: the forgetting factor, the share of their weight that counts keep each period.
    ``starts``: by segment, an earlier fit from which learning continues.
    """

    def __init__(self, settings: RatingSettings) -> None:
        self.settings = settings
        self.scale = scale_of(settings.scale)
        self.default = len(self.scale.notches)
        self.months = _MONTHS[settings.period]
        self.per_year = PERIODS_A_YEAR // self.months
        half_life = settings.half_life_years
        self.keep = 0.5 ** (1 / (half_life * self.per_year)) if half_life else 1.0
        self.has_regimes = settings.model == "momentum"
        self.withdrawal_ends = settings.withdrawn == "default"
        self.starts = {segment.key: segment for segment in settings.start}
        self._states = np.append(self.scale.state_of_notch, MISSING)

    @cached_property
    def name(self) -> str:
        """Identifies the model. Two books can pool their counts only if this is the same."""
        settings, states = self.settings, self.scale.state_of_notch.tolist()
        return f"{settings.model}/{settings.period}/{settings.withdrawn}/{digest(str(states))[:8]}"

    def observed(self, notches: Ints | int) -> Ints:
        """The model's grade for each live notch. MISSING stays MISSING."""
        return self._states[notches]

    def segment_of(self, issuer_ratings: IssuerRatings) -> str:
        return (self.settings.by_sector and issuer_ratings.sector) or WHOLE_BOOK

    @cached_property
    def prior(self) -> Prior:
        settings = self.settings
        if self.starts:
            mode = parameters_of(self.starts[WHOLE_BOOK])
        else:
            prior_settings = {"model", "period", "scale", "withdrawn", "prior", "noise"}
            mode = _prior_mode(settings.model_dump_json(include=prior_settings))
        return Prior(mode, settings.prior_years, settings.default_prior_years, 1 / self.per_year)

    @cached_property
    def prior_transition(self) -> Floats:
        return self.prior.mode.transition()

    @cached_property
    def prior_repair(self) -> float:
        """The largest change to a probability of the user's prior, in making it a generator."""
        if self.starts or not (table := self.settings.prior):
            return 0.0
        matrix, given = _prior_table(self, table), scale_of(table.scale).state_of_notch
        repaired = transition_over(prior_generator(matrix, table.years, given, given), table.years)
        return float(np.abs(repaired - matrix / matrix.sum(axis=1, keepdims=True)).max())

    def sector_prior(self, book: Parameters) -> Prior:
        """A sector's prior, which is centred on the whole book's parameters."""
        weight = self.settings.sector_prior_years
        default_weight = max(weight, self.settings.default_prior_years)
        return Prior(book, weight, default_weight, 1 / self.per_year)

    def with_start(self, segment: str, counts: Floats, age: int) -> Counts:
        """Add to ``counts`` [jumps | emissions] those of the starting fit, now ``age`` periods
        old.
        """
        if segment in self.starts:
            model = parameters_of(self.starts[segment]).hmm()
            exposure = np.append(self.starts[segment].parameters.exposure, 0.0) * self.keep**age
            counts = counts + exposure[:, None] * np.hstack([model.transition, model.emission])
        return split_counts(counts)


def parameters_of(segment: FittedPool) -> Parameters:
    fit = segment.parameters
    arrays = fit.moves, fit.tilt, fit.switch, fit.default, segment.emission, fit.mix
    return Parameters(*(np.array(values, np.float64) for values in arrays))


def _prior_table(spec: ModelSpec, table: PriorMatrix) -> Floats:
    matrix = np.vstack([table.transition, np.eye(len(table.transition) + 1)[-1]])
    if spec.withdrawal_ends and table.withdrawn:
        matrix[:-1, -1] += table.withdrawn
    return matrix


@lru_cache(maxsize=16)
def _prior_mode(prior_settings: str) -> Parameters:
    spec = ModelSpec(settings := RatingSettings.model_validate_json(prior_settings))
    matrix, years, given = LETTER_MATRIX, 1.0, LETTER_OF_NOTCH
    if table := settings.prior:
        matrix = _prior_table(spec, table)
        years, given = table.years, scale_of(table.scale).state_of_notch
    generator = prior_generator(matrix, years, given, spec.scale.state_of_notch)
    build = with_momentum if spec.has_regimes else without_regimes
    noise = 0.0 if settings.model == "chain" else settings.noise
    return build(generator, 1 / spec.per_year, noise)
