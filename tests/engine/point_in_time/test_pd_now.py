"""What moves ``pd_now``, what must not, and the arrays that the portfolio reads."""

import datetime as dt
import math

import numpy as np
import pytest
from creditstream.engine import Book, Settings
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.book.result_history import result_history
from creditstream.engine.defaults.tracker import RecentDefaults
from creditstream.engine.point_in_time.climate import climate_of
from creditstream.engine.point_in_time.curves import PdCurves
from creditstream.engine.point_in_time.default_level import default_level
from creditstream.engine.point_in_time.part import PointInTimePart
from creditstream.engine.point_in_time.spread_level import SpreadLevel
from creditstream.engine.ratings.tracker import RatingTracker
from creditstream.engine.valuation.curves.quotes import StandingQuotes
from support.contract import check_contract
from support.events import clock, default, rating

PARTS = with_inputs(PointInTimePart)
RATED = [rating("2020-01-02", grade, grade) for grade in ("A", "BBB", "B", "CCC")]
TODAY = dt.date(2020, 1, 15)


def spread(date, value, grade="B", tenor="5Y"):
    return {"type": "spread", "date": date, "grade": grade, "value": value, "tenor": tenor}


def book_of(*events, settings=None):
    book = Book(settings, _parts=PARTS)
    book.apply(events)
    return book


def odds(pd):
    return pd / (1 - pd)


def test_with_no_other_input_it_is_the_pd_through_the_cycle():
    book = book_of(*RATED, rating("2020-01-02", "D", "GONE"), rating("2020-01-02", "NR", "NEVER"))
    for result in book.results("issuer"):
        assert result.pd_now == pytest.approx(result.pd)


def test_a_crisis_raises_it_and_fades_with_the_horizon():
    for result in book_of(*RATED, spread("2020-01-03", 0.171)).results("issuer"):
        now, usual = (np.array([*pd.values()]) for pd in (result.pd_now, result.pd))
        assert odds(now[0]) == pytest.approx(3 * odds(usual[0]), rel=1e-3)
        assert (np.diff(now) > 0).all() and now[-1] < 1 and str(result.as_of) == "2020-01-03"
        assert (np.diff(now / usual) < 0).all() and 1 < now[-1] / usual[-1] < 1.4


@pytest.mark.parametrize(
    ("grade", "tenor", "calm", "crisis"),
    [("AA", "5Y", 0.005, 0.04), ("Baa3", "1Y", 0.008, 0.07), ("CCC", "10Y", 0.06, 0.3)],
)
def test_any_grade_and_tenor_serves(grade, tenor, calm, crisis):
    low, high = (
        book_of(*RATED, spread("2020-01-03", value, grade, tenor)).get("issuer", "B").pd_drivers
        for value in (calm, crisis)
    )
    assert low.grade_spreads < 0.7 and high.grade_spreads > 2


def test_the_drivers_account_for_all_of_it():
    own = {"type": "issuer_spread", "date": "2020-01-03", "value": 0.06}
    book = book_of(
        rating("2020-01-02", "BBB", "WATCHED", watch="negative"),
        rating("2020-01-02", "BBB", "LEANS", outlook="negative"),
        rating("2020-01-02", "BBB", "RISES", outlook="positive"),
        rating("2020-01-02", "BBB", "WIDE"),
        *(own | {"issuer": name} for name in ("WIDE", "UNRATED")),
        spread("2020-01-03", 0.08),
    )
    found = {result.key: result for result in book.results("issuer")}
    unrated = found.pop("UNRATED")
    assert unrated.pd["1"] is None and unrated.pd_now["1"] > found["WIDE"].pd_now["1"]
    for result in found.values():
        factors = result.pd_drivers.model_dump(exclude={"stale"}, exclude_none=True).values()
        assert odds(result.pd_now["1"]) == pytest.approx(odds(result.pd["1"]) * math.prod(factors))
    watched, leans, rises = (found[k].pd_drivers.outlook for k in ("WATCHED", "LEANS", "RISES"))
    assert watched > leans > 1 > rises and found["WIDE"].pd_drivers.implied_rating > 1.2


def test_a_feed_that_stops_in_a_calm_is_no_calm_but_a_crisis_lingers():
    def after(value, date):
        quotes = (spread(f"2020-01-{day:02}", value) for day in range(2, 11))
        return book_of(*RATED, *quotes, clock(date)).get("issuer", "B")

    assert after(0.03, "2020-01-14").pd_drivers.grade_spreads < 0.6
    stopped = after(0.03, "2020-01-25")
    assert stopped.pd_now == pytest.approx(stopped.pd)
    assert stopped.pd_drivers.stale == ["grade_spreads"] and "2020-01-10" in stopped.pd_drivers.note
    soon, later = (after(0.171, date).pd_drivers for date in ("2020-01-25", "2021-01-25"))
    assert (soon.grade_spreads, later.grade_spreads) == pytest.approx((3, 3**0.5), rel=0.01)


def test_a_monthly_feed_is_not_stale_between_its_quotes():
    quotes = (spread(f"2020-{month:02}-01", 0.03) for month in range(1, 6))
    assert book_of(*RATED, *quotes, clock("2020-06-10")).get("issuer", "B").pd_drivers.stale == []


def test_a_small_move_republishes_nobody_but_a_drift_does():
    book = book_of(*RATED, spread("2020-01-03", 0.05))
    days = enumerate((0.051, 0.049, 0.052, 0.053, 0.052), 4)
    sent = [len(book.apply([spread(f"2020-01-{day:02}", value)])) for day, value in days]
    assert sent == [0, 0, 0, len(RATED), 0]


def test_the_contract_with_spreads_that_wander_and_stop():
    walk = np.exp(np.random.default_rng(0).normal(0, 0.06, 30).cumsum())
    quotes = [
        spread(str(dt.date(2020, 1, 3) + dt.timedelta(3 * n)), 0.04 * step, ("B", "BB")[n % 2])
        for n, step in enumerate(walk.tolist())
    ]
    check_contract([*RATED, *quotes, clock("2020-04-25")], ["issuer"], parts=PARTS)


def test_a_wave_of_defaults_raises_it_with_no_spreads():
    days = [*range(0, 1500, 30), *(1500 + n // 2 for n in range(60))]
    failures = [
        default(str(dt.date(2016, 1, 1) + dt.timedelta(d)), f"F{n}") for n, d in enumerate(days)
    ]
    settings = Settings(defaults={"sources": ["contagion"], "paths": 100})
    result = book_of(*failures, *RATED, settings=settings).get("issuer", "B")
    assert result.pd_drivers.defaults > 1.3 and result.pd_now["1"] > 1.25 * result.pd["1"]


@pytest.mark.parametrize(
    ("changes", "stale", "words"),
    [
        ({"years": 4}, (), "under 10 years"),
        ({"days_quiet": 200}, ("defaults",), "No default has been reported"),
        ({"past_year": 1}, ("defaults",), "too few defaults"),
    ],
)
def test_only_a_full_register_shows_a_calm(changes, stale, words):
    calm = RecentDefaults([50.0] * 100 + [20.0] * 20, 20, 50, TODAY.toordinal(), 5, 20)
    assert climate_of(None, default_level(calm), TODAY).shift < -0.2
    doubted = climate_of(None, default_level(calm._replace(**changes)), TODAY)
    assert (doubted.shift, doubted.stale) == (0, stale) and words in doubted.note
    crisis = SpreadLevel(1.0, TODAY.toordinal(), None)
    assert climate_of(crisis, default_level(calm._replace(**changes)), TODAY).shift == 1


@pytest.mark.parametrize("level", [None, -0.5, 0.0, 1.1])
def test_a_register_that_loses_its_sources_takes_at_most_a_fifth_from_the_odds(level):
    thinned = RecentDefaults([50.0] * 100 + [15.0] * 20, 30, 50, TODAY.toordinal(), 5, 15)
    spreads = None if level is None else SpreadLevel(level, TODAY.toordinal(), None)
    climate = climate_of(spreads, default_level(thinned), TODAY)
    assert 0.8 - 1e-9 <= math.exp(climate.shift - (level or 0)) < 0.9 and climate.defaults < 0


@pytest.mark.parametrize("value", [0, -0.01])
def test_a_spread_of_zero_is_no_calm(value):
    crisis, gap = spread("2020-01-03", 0.171), spread("2020-01-03", value, "CCC")
    with_gap, alone = (book_of(*RATED, *some).get("issuer", "B") for some in ([crisis, gap], [gap]))
    assert with_gap.pd_drivers.grade_spreads == pytest.approx(3, rel=1e-3)
    assert alone.pd_now == pytest.approx(alone.pd)


def test_an_outlook_that_is_never_resolved_fades():
    def factor(date):
        leans = rating("2020-01-02", "BB", "LEANS", outlook="positive")
        return book_of(leans, clock(date)).get("issuer", "LEANS").pd_drivers.outlook

    assert factor("2021-12-01") < 0.8 and 0.95 < factor("2026-01-02") < 1


def test_curves_against_a_product_of_yearly_survivals():
    hazard, years = 0.03, np.array([1, 2, 3, 5, 10])
    curves = PdCurves(1 - (1 - hazard) ** years[None], np.array([0.4]))
    yearly = odds(hazard) * np.exp(1.1 * 0.5 ** np.arange(10))
    expected = 1 - np.cumprod(1 / (1 + yearly))
    assert curves.at(years, 0.7)[0] == pytest.approx(expected[years - 1], rel=1e-3)
    assert curves.at([0, 0.5], 0.7)[0] == pytest.approx([0, 1 - (1 - expected[0]) ** 0.5])
    assert curves.at([30], -0.4)[0] == pytest.approx(1 - (1 - hazard) ** 30)


def test_the_arrays_agree_with_the_results_and_follow_a_scenario():
    book = book_of(*RATED, spread("2020-01-03", 0.05))
    part, result = book._part(PointInTimePart), book.get("issuer", "BBB")
    named = part.of_issuers(["nobody", "BBB"]).at([1, 5], part.climate.shift)
    assert np.isnan(named[0]).all() and [*named[1]] == [result.pd_now["1"], result.pd_now["5"]]
    bare = part.grades.curves([8, 8.5, 9, 21]).at([1], part.climate.shift)[:, 0]
    assert bare[0] == pytest.approx(named[1, 0], rel=0.05) and (np.diff(bare) > 0).all()
    before, after = (StandingQuotes(1, (("B 5Y", value),), (1,)) for value in (0.05, 0.1))
    wider = book_of(*RATED, spread("2020-01-03", 0.1))._part(PointInTimePart).climate
    assert part.climate.under(before, after).shift == pytest.approx(wider.shift)
    assert part.climate.under(None, None, 0.02).shift > part.climate.shift


def test_the_history_of_an_issuer_has_it():
    events = [*RATED, spread("2020-01-10", 0.03), spread("2020-01-20", 0.15)]
    first, calm, crisis = (one.pd_now["1"] for one in result_history(events, "issuer", "B"))
    assert calm < first < crisis == book_of(*events).get("issuer", "B").pd_now["1"]


def test_reading_an_issuer_assesses_it_once(monkeypatch):
    book, calls, assess = book_of(*RATED), [], RatingTracker.assess
    monkeypatch.setattr(RatingTracker, "assess", lambda *given: calls.append(1) or assess(*given))
    together = book.results("issuer")
    assert len(calls) == 1
    assert [book.get("issuer", one.key) for one in together] == together
    assert len(calls) == 1 + len(RATED)
