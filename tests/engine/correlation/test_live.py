"""Quotes through a book: equal to a batch fit, in any order, with alerts."""

import datetime as dt
import itertools
import random

import numpy as np
import pytest
from creditstream.engine import (
    Book,
    CreditstreamError,
    Settings,
    fit_correlation,
    parse_event,
    parse_result,
)
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.correlation import tracker
from creditstream.engine.models.correlation import fit_panel, simulate_panel
from hypothesis import given, settings
from hypothesis import strategies as st
from support.contract import check_contract
from support.events import book_of, published

FIRST = dt.date(2020, 1, 6)
QUICK = {"shift_periods": 20, "shift_baseline": 40}


def quote(day, name, value, group="G"):
    date = (FIRST + dt.timedelta(day)).isoformat()
    return {"type": "quote", "date": date, "group": group, "name": f"N{name}", "value": value}


def quotes(values, group="G", days=1):
    cells = np.ndenumerate(values)
    return [quote(t * days, name, float(v), group) for (t, name), v in cells if not np.isnan(v)]


def panel(*regimes, names=10, missing=0.1, seed=0):
    """Each regime is a number of steps and their rho."""
    rng = np.random.default_rng(seed)
    values = np.full((1, names), 50.0) + np.arange(names)
    for steps, rho in regimes:
        later = simulate_panel(values[-1], steps, sigma=5, rho=rho, seed=rng)
        values = np.vstack([values, later[1:]])
    return np.where(rng.random(values.shape) < missing, np.nan, values)


def chosen(**fields):
    return Settings(correlation=fields)


def live(events, **fields):
    return book_of(*events, settings=chosen(**fields)).get("correlation", "G")


@pytest.mark.parametrize(
    ("fields", "days"),
    [
        ({"length": 30}, 1),
        ({"window": "expanding", "drift": "mean-reverting", "outliers": 2, "log": True}, 1),
        ({"window": "exponential", "period": "week", "drift": "zero"}, 7),
    ],
)
def test_the_contract(fields, days):
    events = quotes(panel((45, 0.0), (30, 0.9)), days=days) + quotes(panel((9, 0.2)), "H")
    events.sort(key=lambda event: event["date"])
    check_contract(events, ["correlation", "alert"], chosen(**fields, **QUICK))


@pytest.mark.parametrize("period", ["day", "week", "month"])
@pytest.mark.parametrize("window", ["rolling", "expanding", "exponential"])
def test_live_equals_batch_after_disorder_corrections_and_restarts(window, period):
    rng = random.Random(f"{window}{period}")
    fields = {"window": window, "period": period, "length": 6, "max_gap_days": 5, "outliers": 1.5}
    days = [day for day in range(0, 270, 3) if not 85 < day < 125]
    events = [quote(day, name, rng.gauss(9, 1)) for day in days for name in range(9)]
    events += [event | {"value": rng.gauss(9, 1e6)} for event in rng.sample(events, 30)]
    events.sort(key=lambda e: dt.date.fromisoformat(e["date"]).toordinal() + rng.gauss(0, 4))
    store = MemoryStore()
    for end in range(len(events)):
        if end % 97 == 0:
            book = Book(chosen(**fields), _store=store)
        if end % 4 == 0:
            book.apply(events[max(end - 3, 0) : end + 1])
        if end % 60 == 0:
            assert book.get("correlation", "G") == fit_correlation(events[: end + 1], **fields)


@pytest.mark.parametrize(
    ("fields", "periods", "options"),
    [
        ({"length": 25}, 26, {}),
        ({"window": "expanding"}, 81, {}),
        ({"window": "exponential", "half_life": 30}, 81, {"half_life": 30}),
    ],
)
def test_live_equals_the_array_call_on_the_same_window(fields, periods, options):
    values = panel((80, 0.3), names=14)
    model = {"drift": "mean-reverting", "log": True, "outliers": 2.5, "max_move": 0.012}
    result, fit = (
        live(quotes(values), **fields, **model),
        fit_panel(values[-periods:], **model, **options),
    )
    assert result.left_out > 0
    assert result.start == FIRST + dt.timedelta(81 - periods)
    for name in ("kappa", "mu", "sigma", "rho", "loglik", "se", "periods", "n", "left_out"):
        assert getattr(result, name) == pytest.approx(getattr(fit, name), rel=1e-8)
    assert result.factor == pytest.approx(fit.factors[-1])
    assert result.factor_score == pytest.approx(fit.factors[-1] / np.sqrt(fit.rho * fit.s))


def test_every_date_publishes():
    book, seen = Book(), []
    for date, day in itertools.groupby(quotes(panel((25, 0.3))), key=lambda event: event["date"]):
        (result,) = book.apply(list(day))
        assert result.as_of.isoformat() == date
        assert parse_result(result.to_json()) == result
        seen.append(result.status)
    assert seen == ["warming_up"] * 20 + ["ok"] * 6


def test_a_week_has_each_names_last_quote_and_a_missing_week_breaks_the_chain():
    values = panel((209, 0.3), missing=0)
    values[70:77] = np.nan
    values[6::7, 0] = np.nan
    weekly = values[6::7].copy()
    weekly[:, 0] = values[5::7, 0]
    result, fit = live(quotes(values), period="week"), fit_panel(weekly, per_year=52)
    assert (result.periods, result.note) == (27, None)
    assert (result.rho, result.sigma) == pytest.approx((fit.rho, fit.sigma))


def test_groups_inherit_what_they_do_not_set():
    mixed = chosen(log=True, length=30, groups={"H": {"drift": "zero", "period": "month"}})
    assert Settings.model_validate(mixed.model_dump()) == mixed
    values = panel((40, 0.3))
    book = book_of(*quotes(values), *quotes(values, "H", days=31), settings=mixed)
    found = [(r.key, r.drift, r.log, r.per_year) for r in book.results("correlation")]
    assert found == [("G", "constant", True, 252), ("H", "zero", True, 12)]


def test_monthly_quotes_taken_as_daily_are_pointed_out():
    assert "30.0 days apart" in live(quotes(panel((25, 0.3)), days=30)).note


def test_a_quote_touches_no_other_name(monkeypatch):
    book = book_of(*quotes(panel((5, 0.3), names=200, missing=0)))
    counted = []
    count = tracker.IncrementalRow.count
    monkeypatch.setattr(tracker.IncrementalRow, "count", lambda *move: counted.append(count(*move)))
    book.apply([quote(5, 0, 51.0), quote(6, 0, 52.0)])
    assert len(counted) == 2 * 3  # in levels and in logs


@pytest.mark.parametrize("window", ["rolling", "expanding", "exponential"])
def test_state_does_not_grow_with_age(window):
    def size(days):
        fields = chosen(window=window, length=30, **QUICK).correlation
        one = tracker.CorrelationTracker("G", fields, lambda *_: None)
        one.update(map(parse_event, quotes(panel((days, 0.3), names=3, missing=0))))
        one.close()
        return sum(array.nbytes for array in one.save().arrays.values())

    assert size(70) == size(200)


@pytest.mark.parametrize(("before", "after", "word"), [(0.1, 0.7, "risen"), (0.7, 0.1, "fallen")])
def test_a_shift_is_one_alert_that_clears(before, after, word):
    events = quotes(panel((150, before), (330, after)))
    raised, cleared = book_of(*events).results("alert")
    assert (raised.rule, raised.severity) == ("correlation_shift", "warning")
    assert word in raised.message
    assert 150 < (raised.as_of - FIRST).days < 195
    assert (cleared.rule, cleared.clears) == (raised.rule, raised.key)
    known = [event for event in events if event["date"] <= raised.as_of.isoformat()]
    assert book_of(*known).results("alert") == [raised]


@pytest.mark.parametrize("jump", [np.s_[300], np.s_[300:], np.s_[300, 0]])
def test_a_steady_group_with_one_wild_day_raises_nothing(jump):
    values = panel((400, 0.3), missing=0)
    values[jump] += 50
    assert book_of(*quotes(values)).results("alert") == []


def test_a_correction_retracts_the_alert_that_rested_on_the_mistake():
    book = Book(chosen(**QUICK))
    (alert, _) = book.apply(quotes(panel((45, 0.0), (25, 0.9), missing=0)))
    sent = book.apply(quotes(panel((45, 0.0), (25, 0.0), missing=0)))
    assert (sent[0].key, sent[0].retracted) == (alert.key, True)
    assert book.results("alert") == []


ABSURD = st.sampled_from([0.0, -1.0, 1.0, 1e-320, 1e-160, 1e-80, 1e29, -1e30, 1.7e308, -1.7e308])


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 62), st.integers(0, 2), ABSURD), max_size=4),
    ABSURD.filter(lambda scale: abs(scale) < 1e300),
    st.sampled_from(["zero", "constant", "mean-reverting"]),
    st.booleans(),
)
def test_no_number_breaks_the_model(spikes, scale, drift, log):
    events = quotes(panel((62, 0.3), names=3) * scale) + [quote(*spike) for spike in spikes]
    fields = {"drift": drift, "log": log, "length": 30, **QUICK}
    result = live(events, **fields)
    assert result.status == "ok" or result.note
    batch = fit_correlation(events, **fields, factor_check=True, shrink=True, factor_series=True)
    assert parse_result(batch.to_json()).rho == result.rho


def test_the_ends_of_the_calendar():
    dates = ("1903-01-01", "2198-12-31")
    events = [quote(0, 0, 1.0) | {"date": date} for date in dates]
    assert published(Book().apply(events))["correlation", "G"]["periods"] == 1


def test_batch_extras_agree_with_the_array_calls():
    values = panel((90, 0.3))
    result = fit_correlation(quotes(values), horizon=2, factor_series=True, shrink=1.0)
    fit = fit_panel(values, horizon=2)
    assert [*result.factor_series.values()] == pytest.approx(fit.factors)
    assert [*result.factor_series][:2] == [FIRST + dt.timedelta(2), FIRST + dt.timedelta(4)]
    assert result.covariance.matrix[0][1] == pytest.approx(fit.sigma**2 * fit.rho)
    overlapped = fit_correlation(quotes(values), horizon=2, overlap=True)
    assert overlapped.rho == pytest.approx(fit_panel(values, horizon=2, overlap=True).rho)
    assert "Overlapping" in overlapped.note


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "several groups; choose one of G, H"),
        ({"group": "X"}, "no group 'X'"),
        ({"group": "G", "start": dt.date(2030, 1, 1)}, "run from 2020-01-06"),
        ({"group": "G", "drift": "up"}, "drift"),
        ({"group": "G", "lenght": 3}, "unknown field"),
        ({"group": "G", "length": 3, "half_life": 3}, "not both"),
        ({"group": "G", "horizon": 0}, "horizon"),
        ({"group": "G", "shrink": 2}, "from 0 to 1"),
    ],
)
def test_a_mistake_is_one_sentence(arguments, words):
    values = panel((5, 0.3))
    with pytest.raises(CreditstreamError, match=words):
        fit_correlation(quotes(values) + quotes(values, "H"), **arguments)


def test_levels_of_unlike_spreads_are_named_as_the_wrong_scale():
    rng = np.random.default_rng(0)
    walks = (rng.standard_normal((120, 1)) + rng.standard_normal((120, 12))).cumsum(axis=0)
    sizes = np.array([20.0] * 11 + [2000.0])
    spreads = quotes(sizes * np.exp(0.02 * walks))
    levels, logs = (fit_correlation(spreads, log=log) for log in (False, True))
    assert (levels.status, logs.status, logs.note) == ("wrong_scale", "ok", None)
    assert levels.rho < 0.1 and f"In logs rho is {logs.rho:.2f}" in levels.note
    assert (levels.log_rho, levels.log_sigma) == (logs.rho, logs.sigma)
    assert logs.rho == pytest.approx(0.5, abs=0.1)
    additive = fit_correlation(quotes(sizes + 0.3 * walks))
    assert (additive.status, additive.note) == ("ok", None)
    assert fit_correlation(quotes(walks)).log_rho is None


@pytest.mark.parametrize(("names", "factor"), [(20, 100), (4, 100), (6, 10)])
def test_a_bad_tick_that_max_move_leaves_out_does_not_reach_the_fit_in_logs(names, factor):
    rng = np.random.default_rng(0)
    walks = (rng.standard_normal((120, 1)) + rng.standard_normal((120, names))).cumsum(axis=0)
    values = 100 * np.exp(0.02 * walks)
    clean = fit_correlation(quotes(values)).log_rho
    values[60, 3] *= factor
    assert fit_correlation(quotes(values)).log_rho < clean / 2
    assert fit_correlation(quotes(values), max_move=50).log_rho == pytest.approx(clean, abs=0.02)
