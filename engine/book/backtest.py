"""A walk-forward test of the warnings and the PDs: the live code, a month at a time."""

import datetime as dt
import statistics
from collections.abc import Iterator

import numpy as np

from ..core.facts import FactStore
from ..core.progress import Progress
from ..core.store import MemoryStore
from ..dates import period_of, period_start
from ..early_warning.features import THEMES
from ..early_warning.forecast_scores import score
from ..early_warning.forecaster import HORIZON
from ..early_warning.rule_scores import RuleJudge
from ..errors import CreditstreamError
from ..events import EVENT_TYPES
from ..frames import Events, parsed_events
from ..results.backtest import BacktestResult, Contribution, Prediction, Scores
from ..scale import LOWEST_INVESTMENT_GRADE
from ..settings import Settings
from ..settings.surveillance import RULES
from .backtest_walk import TYPES, UNKNOWN, Forecasts, Walk


def backtest(
    events: Events,
    settings: Settings | None = None,
    *,
    start: dt.date | None = None,
    end: dt.date | None = None,
    _progress: Progress | None = None,
) -> BacktestResult:
    """Forecast at each month's end from what was known then, and score what followed.

    ``start`` and ``end`` bound the forecast months; learning starts at the first event. A
    forecast is scored once the month 12 months on has closed, unless the rating was withdrawn
    or the feed of ratings had stopped.
    """
    fact_store = FactStore(MemoryStore())
    fact_store.admit(parsed_events(events, "rating"))
    periods, latest = fact_store.periods(TYPES), fact_store.latest_date()
    if latest is None or not fact_store.periods(["rating"]):
        raise CreditstreamError("a backtest needs ratings, and there are none")
    now = period_of(latest)
    first = max(periods[0], period_of(start or dt.date.min))
    months = range(first, min(now, period_of(end or dt.date.max)) + 1)
    if not months:
        span = f"{_label(periods[0])} to {_label(now)}"
        raise CreditstreamError(f"no forecast month lies in that range: the events run from {span}")

    walk = Walk(settings or Settings(), months, now, bool(fact_store.periods(["price"])))
    walked = range(fact_store.periods(EVENT_TYPES)[0], min(months.stop + HORIZON, now + 1))
    progress, stages = _progress or Progress(), len(walked) + 1
    for done, month in enumerate(walked):
        progress.begin(_label(month), done, stages)
        walk.take(month, fact_store.of_month([*EVENT_TYPES], month), closes=month < now)
    progress.begin("scoring", len(walked), stages)
    return _report(walk, months, latest)


def _report(walk: Walk, months: range, latest: dt.date) -> BacktestResult:
    made = Forecasts(*map(np.concatenate, zip(*walk.forecasts.values(), strict=True)))
    rows = Forecasts._make(column[made.later != UNKNOWN] for column in made)
    issuers = np.unique(rows.issuer, return_inverse=True)[1]
    lower = (rows.later > rows.notch).astype(np.float64)
    fallen = (rows.later > LOWEST_INVESTMENT_GRADE).astype(np.float64)
    high, quiet = rows.notch <= LOWEST_INVESTMENT_GRADE, rows.no_recent_cut
    model = score(rows.model[:, 0], lower, issuers)
    last_known = min(period_of(latest) - 1, walk.last_observed) - HORIZON
    judge = RuleJudge(walk.alerts, walk.rated, months, last_known, walk.one_alert)
    status, note = _status(model)
    if status == "ok" and walk.missing:
        note = (
            f"The feed of ratings was quiet in {walk.missing} months. "
            "Forecasts that fell due in them are not scored."
        )
    pd_now, pd = walk.cohorts.scores()
    if pd_now and walk.has_survivors_only:
        remark = "The history looks like one of survivors, so it cannot test the level of the PDs."
        note = f"{note} {remark}" if note else remark
    return BacktestResult(
        key="all",
        as_of=latest,
        status=status,
        note=note,
        first_month=_label(months[0]),
        last_month=_label(months[-1]),
        rows=len(lower),
        model=model,
        chain=score(rows.chain[:, 0], lower, issuers),
        fallen_angel_model=score(rows.model[high, 1], fallen[high], issuers[high]),
        fallen_angel_chain=score(rows.chain[high, 1], fallen[high], issuers[high]),
        no_recent_cut_model=score(rows.model[quiet, 0], lower[quiet], issuers[quiet]),
        no_recent_cut_chain=score(rows.chain[quiet, 0], lower[quiet], issuers[quiet]),
        contributions=dict(_contributions(rows, model)),
        flagged=statistics.median(walk.flagged) if walk.flagged else None,
        pd_now=pd_now,
        pd=pd,
        rules={rule: judge.score(rule) for rule in RULES},
        predictions=list(_predictions(walk)),
    )


def _contributions(rows: Forecasts, model: Scores | None) -> Iterator[tuple[str, Contribution]]:
    lower = (rows.later > rows.notch).astype(np.float64)
    for theme, risks in zip(THEMES[1:], rows.without.T, strict=True):
        if model and (risks != rows.model[:, 0]).any() and (rest := score(risks, lower)):
            auc = None if model.auc is None or rest.auc is None else model.auc - rest.auc
            yield theme, Contribution(auc=auc, log_loss=rest.log_loss - model.log_loss)


def _status(scores: Scores | None) -> tuple[str, str | None]:
    if scores is None:
        return "too_short", "No forecast can be scored: none has a rating 12 closed months later."
    if scores.auc is None:
        return "one_outcome", "Every forecast had the same outcome, so none can be ranked."
    return "ok", None


def _predictions(walk: Walk) -> Iterator[Prediction]:
    for month, made in walk.forecasts.items():
        label, chances = _label(month), (made.model[:, 0], made.chain[:, 0])
        outcomes = np.where(made.later == UNKNOWN, -1, made.later > made.notch)
        columns = (one.tolist() for one in (made.issuer, made.agency, *chances, outcomes))
        for issuer, agency, model, chain, outcome in zip(*columns, strict=True):
            yield Prediction(label, issuer, agency, model, chain, None if outcome < 0 else outcome)


def _label(month: int) -> str:
    return f"{period_start(month):%Y-%m}"
