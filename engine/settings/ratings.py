"""Settings of the rating model."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from ..results.ratings import Matrix, MigrationParameters, ModelName, Period, Withdrawn
from ..scale import DEFAULT, GRADES, notch_of
from .base import Section

#: The key of a result that covers every issuer.
WHOLE_BOOK = "all"
# Each grade with the worst rating that it holds.
SCALES = {
    "notch": {grade: grade for grade in GRADES[:DEFAULT]},
    "letter": {"AAA": "AAA", **{g: f"{g}-" for g in ("AA", "A", "BBB", "BB", "B")}, "CCC": "C"},
    "class": {"IG": "BBB-", "SG": "C"},
}

Years = Annotated[float, Field(ge=0.01, le=1e12)]
Probability = Annotated[float, Field(ge=0, le=1)]


def checked_scale(scale: Any) -> Any:
    """Validate a rating scale: a built-in name, or each grade's worst rating or list of ratings."""
    if not isinstance(scale, Mapping):
        if not isinstance(scale, str) or scale not in SCALES:
            raise ValueError(f"{scale!r} is not {', '.join(SCALES)} or a table of grades")
        return scale
    runs = sorted((_live_notches(name, held), str(name)) for name, held in scale.items())
    if len(runs) < 2 or GRADES[DEFAULT] in scale:
        raise ValueError("a scale needs two grades or more, and D is added to them")
    for (better, name), (worse, other) in pairwise(runs):
        if better[-1] >= worse[0]:
            raise ValueError(f"grades {name} and {other} overlap")
        if better[-1] + 1 < worse[0] and any(len(notches) > 1 for notches, _ in runs):
            raise ValueError(f"{GRADES[better[-1] + 1]} is in neither {name} nor {other}")
    floors = {name: GRADES[notches[-1]] for notches, name in runs}
    return floors | {runs[-1][1]: GRADES[DEFAULT - 1]}


def _live_notches(name: str, held: Any) -> list[int]:
    symbols = held if isinstance(held, list | tuple) else [held]
    notches = [notch_of(str(symbol)) for symbol in symbols]
    live = sorted(notch for notch in notches if notch is not None and notch != DEFAULT)
    if not live or len(live) < len(notches):
        raise ValueError(f"grade {name} must hold ratings from AAA to C")
    return live


class PriorMatrix(Section):
    """A transition matrix over ``years``, with a column for default but no row for it.

    ``withdrawn`` holds each row's probability of moving to NR, where the table has one.
    """

    transition: list[list[Probability]]
    withdrawn: list[Probability] | None = None
    scale: str | dict[str, str] = "letter"
    years: float = Field(default=1.0, ge=0.05, le=5)

    _scale = field_validator("scale", mode="before")(checked_scale)

    @model_validator(mode="after")
    def _is_a_transition_matrix(self) -> Self:
        grades = len(floors_of(self.scale))
        rows = self.transition
        withdrawn = [0.0] * grades if self.withdrawn is None else self.withdrawn
        if {len(rows), len(withdrawn), *(len(row) - 1 for row in rows)} != {grades}:
            raise ValueError(f"{grades} grades need {grades} rows of {grades + 1} probabilities")
        for index, (row, to_withdrawn) in enumerate(zip(rows, withdrawn, strict=True)):
            if abs(sum(row) + to_withdrawn - 1) > 0.02:
                raise ValueError(f"row {index + 1} sums to {sum(row) + to_withdrawn:.4g}, not to 1")
            if row[index] == 0:
                raise ValueError(f"in row {index + 1} no issuer keeps its grade")
        return self


class FittedPool(BaseModel):
    """The fields of a ``migration`` result that a book needs in order to start from it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, from_attributes=True)

    key: str
    emission: Matrix
    parameters: MigrationParameters

    @model_validator(mode="after")
    def _is_a_model(self) -> Self:
        fit = self.parameters
        grades, regimes = len(checked_scale(fit.scale)), 3 if fit.model == "momentum" else 1
        switches = [row for block in fit.switch for row in block]
        shapes = (
            (fit.moves, grades, grades),
            (fit.tilt, regimes, 3),
            (switches, 3 * regimes, regimes),
            (fit.default, grades, regimes),
            (fit.exposure, grades, regimes),
            ([fit.mix], 1, regimes),
            (self.emission, grades + 1, grades + 1),
        )
        distributions = [*fit.moves, *switches, fit.mix, *self.emission]
        positive = [*fit.moves, *fit.tilt, *switches, *fit.default, fit.mix]
        if not (
            all([len(row) for row in table] == [width] * rows for table, rows, width in shapes)
            and len(fit.switch) == regimes
            and all(min(law) >= 0 and abs(sum(law) - 1) < 1e-9 for law in distributions)
            and all(min(row) > 0 for row in positive)
            and all(max(row) < 1 for row in fit.default)
            and all(min(row) >= 0 for row in fit.exposure)
            and all(row[index] > 0 for index, row in enumerate(self.emission))
        ):
            raise ValueError(f"the parameters of pool {self.key} are damaged; fit them again")
        return self


class RatingSettings(Section):
    """The rating model. ``docs/settings.md`` describes each field."""

    model: ModelName = "momentum"
    period: Period = "month"
    scale: Literal["notch", "letter", "class"] | dict[str, str] = "notch"
    withdrawn: Withdrawn = "missing"
    prior: PriorMatrix | None = None
    prior_years: Years = 50.0
    default_prior_years: Years = 1000.0
    survivors_guard: bool | None = None
    noise: float = Field(default=0.01, ge=0, le=0.5)
    lag: int = Field(default=12, ge=0, le=240)
    half_life_years: float | None = Field(default=None, ge=0.1, le=1e12)
    by_sector: bool = False
    sector_prior_years: Years = 100.0
    start: tuple[FittedPool, ...] = ()

    _scale = field_validator("scale", mode="before")(checked_scale)

    @model_validator(mode="before")
    @classmethod
    def _defaults_from_start(cls, given: Any) -> Any:
        """Settings that are not given are taken from the fit in ``start``."""
        if not isinstance(given, Mapping) or not given.get("start"):
            return given
        start = given["start"]
        pools = [
            *map(FittedPool.model_validate, start if isinstance(start, list | tuple) else [start])
        ]
        return {**_design(pools[0].parameters), **given, "start": pools}

    @property
    def guards_against_survivors(self) -> bool:
        """Unless it is set, a weaker prior than usual is taken as trust in the history."""
        if self.survivors_guard is not None:
            return self.survivors_guard
        usual, weights = RatingSettings.model_fields, ("prior_years", "default_prior_years")
        return all(getattr(self, name) >= usual[name].default for name in weights)

    @model_validator(mode="after")
    def _agrees_with_the_start(self) -> Self:
        keys = [pool.key for pool in self.start]
        if keys and (WHOLE_BOOK not in keys or len(set(keys)) < len(keys)):
            raise ValueError(f"start needs one result for each pool, {WHOLE_BOOK!r} among them")
        for pool in self.start:
            for name, fitted in _design(pool.parameters).items():
                if fitted != (ours := _design(self)[name]):
                    raise ValueError(f"start was fitted with {name} {fitted}, not {ours}")
        return self


def floors_of(scale: str | Mapping[str, str]) -> Mapping[str, str]:
    return SCALES[scale] if isinstance(scale, str) else scale


def _design(source: MigrationParameters | RatingSettings) -> dict[str, Any]:
    floors = floors_of(source.scale)
    scale = next((name for name, known in SCALES.items() if known == floors), floors)
    names = ("model", "period", "withdrawn")
    return {name: getattr(source, name) for name in names} | {"scale": scale}
