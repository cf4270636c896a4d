"""The report of a walk-forward test of the warnings."""

from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from .base import Fitted


class Prediction(NamedTuple):
    """The chance, at the end of ``month``, that the rating is lower 12 months on.

    ``chain`` is the plain chain's, and ``outcome`` is 1 if it was lower. That is None if the
    rating was withdrawn by then, or the events end too soon.
    """

    month: str
    issuer: str
    agency: str
    downgrade: float
    chain: float
    outcome: int | None


class _Figures(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Band(_Figures):
    """The forecasts from ``low`` up to ``high``: their mean, and the share that came true."""

    low: float
    high: float
    rows: int
    forecast: float
    observed: float


class Scores(_Figures):
    """How well one model forecast ``rows`` outcomes, of which ``events`` happened.

    ``lift`` is the rate of events in the top 5% of forecasts over the rate in all.
    ``capture`` is the share of events in each top share of the forecasts, by that share.
    The ranking figures are None unless there are outcomes of both kinds.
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


class RuleScores(_Figures):
    """The ``alerts`` that a rule raised, and what followed the ``scored`` ones within 12 months.

    ``precision`` is the share followed by the rule's event, and ``base_rate`` that share for any
    rated issuer at a month's end. ``lead_days`` is the median wait. ``recall`` is the share of
    events that came while an alert of an earlier day stood. A wave counts once for each issuer.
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

    ``model`` and ``chain`` score downgrades, and the ``fallen_angel`` pair falls below
    investment grade. ``predictions`` is left out of the published form.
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
    predictions: Annotated[list[Prediction], SkipValidation] = Field(
        default_factory=list, exclude=True, repr=False
    )
