"""The report of a walk-forward test of the warnings and the PDs."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field, SkipValidation

from .base import Fitted, FrozenModel


class Prediction(NamedTuple):
    """``downgrade`` is the probability, at the end of ``month``, of a lower rating in 12 months.

    ``chain`` is the same forecast from the benchmark, a plain Markov chain. ``outcome`` is 1 if the
    rating was then lower and 0 if not; None if it was withdrawn by then, or the data end too soon.
    """

    month: str
    issuer: str
    agency: str
    downgrade: float
    chain: float
    outcome: int | None


class Band(FrozenModel):
    """A calibration bin: the mean forecast from ``low`` to ``high``, and the observed rate."""

    low: float
    high: float
    rows: int
    forecast: float
    observed: float


class Scores(FrozenModel):
    """How well one model forecast ``rows`` outcomes, of which ``events`` happened.

    ``lift`` is the rate of events in the top 5% of forecasts over the rate in all.
    ``capture`` is the share of events in each top share of the forecasts, by that share.
    The ranking figures are None unless there are outcomes of both kinds. The intervals are 90%,
    from resampling issuers, since one issuer's forecasts are far from independent.
    """

    rows: int
    events: int
    auc: float | None
    accuracy_ratio: float | None
    log_loss: float
    brier: float
    lift: float | None
    mean_forecast: float
    calibration_error: float
    calibration: list[Band]
    capture: dict[str, float]
    auc_interval: tuple[float, float] | None = None
    log_loss_interval: tuple[float, float] | None = None


class DefaultCount(FrozenModel):
    """The defaults ``expected`` among so many ``rows``, and the ``actual`` number.

    If the PDs are right, and a year's defaults share a common factor, 90% of counts fall in
    ``interval``. ``p_value`` is the two-sided test of that: a small one rejects the PDs' level.
    """

    rows: int
    expected: float
    actual: int
    interval: tuple[int, int]
    p_value: float


class PdScores(Scores):
    """One-year PDs, with a row for each rated issuer at each year's end.

    ``by_year`` is keyed by the year that was forecast, and ``yearly_correlation`` is that of its
    expected and actual counts. ``asset_correlation`` is what the tests allow for.
    """

    asset_correlation: float
    total: DefaultCount
    by_year: dict[str, DefaultCount]
    by_grade: dict[str, DefaultCount]
    yearly_correlation: float | None


class Contribution(FrozenModel):
    """How much worse the forecasts are with one kind of signal left out, and nothing refitted."""

    auc: float | None
    log_loss: float


class RuleScores(FrozenModel):
    """The ``alerts`` that a rule raised, and what followed the ``scored`` ones within 12 months.

    ``precision`` is the share followed by the rule's event, and ``base_rate`` that share for any
    rated issuer at a month's end. ``lead_days`` is the median wait. ``recall`` is the share of
    events that came while an alert of an earlier day was active. A wave alert counts once for each
    issuer.
    """

    event: Literal["downgrade", "fallen_angel"]
    alerts: int
    per_100_issuer_years: float | None
    scored: int
    precision: float | None
    base_rate: float | None
    lead_days: float | None
    recall: float | None


class BacktestResult(Fitted):
    """Forecasts from ``first_month`` to ``last_month``, of which ``rows`` have an outcome.

    ``model`` scores the downgrade forecasts, and ``chain`` those of the benchmark, a plain Markov
    chain. The ``fallen_angel`` pair does the same for falls below investment grade, and the
    ``no_recent_cut`` pair for issuers that no agency had cut in 24 months. ``contributions`` has
    the signals that these data hold. ``flagged`` is the median share of rated issuers with a
    warning at a month's end. ``pd_now`` and ``pd`` score those fields of the ``issuer`` result.
    ``predictions`` is left out of the published form.
    """

    kind: Literal["backtest"] = "backtest"
    first_month: str
    last_month: str
    rows: int
    model: Scores | None
    chain: Scores | None
    fallen_angel_model: Scores | None
    fallen_angel_chain: Scores | None
    rules: dict[str, RuleScores]
    no_recent_cut_model: Scores | None = None
    no_recent_cut_chain: Scores | None = None
    contributions: dict[str, Contribution] = Field(default_factory=dict)
    flagged: float | None = None
    pd_now: PdScores | None = None
    pd: PdScores | None = None
    predictions: Annotated[list[Prediction], SkipValidation] = Field(
        default_factory=list, exclude=True, repr=False
    )
