"""Shares, spreads and accounts in a live book. All data are simulated."""

import datetime as dt
import math
import re

import numpy as np
import pytest
from creditstream.engine import Book, Settings, backtest, simulate
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.book.result_history import result_history
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.early_warning.levels import ISSUER_RULES
from creditstream.engine.early_warning.part import EarlyWarningPart
from creditstream.engine.scale import GRADES
from support.contract import check_contract
from support.events import bond, clock, curve, published, rating
from support.servers import ROOT

PARTS = with_inputs(EarlyWarningPart)
WEEKS = [str(dt.date(2023, 1, 6) + dt.timedelta(weeks=week)) for week in range(60)]
NAMES = ["ACME", *(f"P{number}" for number in range(7))]
LAST, NEXT, AFTER = WEEKS[56], "2024-02-09", "2024-02-16"


def share(date, value, issuer="ACME", **more):
    return dict(type="share", date=date, issuer=issuer, value=value, **more)


def spread(date, value, issuer="ACME", **more):
    return dict(type="issuer_spread", date=date, issuer=issuer, value=value, **more)


def accounts(date, issuer="ACME", **figures):
    return dict(type="accounts", date=date, issuer=issuer, **figures)


def calm(cap=False, cds=False, symbol="BBB"):
    """Eight issuers whose shares wobble round 100 until LAST."""
    events = [rating(WEEKS[0], symbol, name) for name in NAMES]
    for week, date in enumerate(WEEKS[:57]):
        for number, name in enumerate(NAMES):
            price = 100 + 2 * math.sin((56 - week) * (2 + number / 9))
            events.append(share(date, price, name, market_cap=1e7 * price if cap else None))
            events += [spread(date, 0.012, name)] if cds else []
    return events


def book_with(*events, settings=None):
    book = Book(settings, _parts=PARTS)
    book.apply(events)
    return book


def acme(book):
    return book.get("issuer", "ACME")


def raised(results):
    return [(one.rule, str(one.as_of)) for one in results if one.kind == "alert"]


def test_a_crash_alerts_the_same_day_and_changes_no_other_result():
    book = Book()
    book.apply([*calm(), *curve(LAST), bond(LAST)])
    before = acme(book)
    assert book.apply([share(LAST, 100.0, "P1", market_cap=1e9)])[0].key == "P1"
    news = book.apply([share(NEXT, 58.0)])
    assert [(one.kind, one.key) for one in news if one.kind != "alert"] == [("issuer", "ACME")]
    assert raised(news) == [("downgrade_risk", NEXT)]
    assert "Its shares have lagged the market by 4" in news[0].message
    assert acme(book).downgrade["S&P"] > 3 * before.downgrade["S&P"]
    assert acme(book).implied.notch > before.implied.notch + 0.3
    assert str(acme(book).as_of) == NEXT


def test_the_reasons_are_an_analysts():
    events = [e for e in calm(cds=True, symbol="BBB-") if e["issuer"] != "ACME" or "rating" in e]
    for week, date in enumerate(WEEKS[:57]):
        done = min(max((week - 10) / 40, 0), 1)
        events += [share(date, 100 * 0.55**done), spread(date, 0.012 + 0.012 * done)]
    found = acme(book_with(*events))
    assert found.signals.share_return == pytest.approx(-0.45, abs=0.02)
    assert found.reasons[1] == (
        f"Its shares have lagged the market by {-found.signals.share_return:.0%} in a year, "
        "and its CDS trades like BB-, three notches below S&P's BBB-."
    )


def test_a_fall_that_all_share_is_no_issuers_own():
    events = [share(date, 75.0, name) for name in NAMES for date in (NEXT, AFTER)]
    book = book_with(*calm(), *events, clock("2024-03-01"))
    assert book.results("alert") == []
    assert acme(book).signals.share_return == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("quotes", "taken_for"),
    [((50.0, 50.5), "split"), ((1000.0, 1010.0), "split"), ((2.7, 100.0), "bad_tick")],
)
def test_a_split_or_a_bad_tick_is_told_and_is_no_crash(quotes, taken_for):
    book = book_with(*calm())
    risk = acme(book).downgrade["S&P"]
    assert raised(book.apply([share(NEXT, quotes[0])])) == [("suspect_jump", NEXT)]
    ignored = acme(book).signals.ignored
    assert (ignored.taken_for, ignored.ratio) == (taken_for, pytest.approx(quotes[0] / 100))
    assert "left out" in acme(book).note
    assert raised(book.apply([share(AFTER, quotes[1]), clock("2024-03-01")])) == []
    assert acme(book).downgrade["S&P"] == pytest.approx(risk, rel=0.2)


@pytest.mark.parametrize(
    "evidence",
    [
        [share(AFTER, 36.0)],
        [share(AFTER, 50.0, market_cap=5e8)],
        [spread(AFTER, 0.018)],
        [clock("2024-03-01"), spread("2024-03-04", 0.018)],
    ],
)
def test_other_evidence_shows_a_seeming_split_to_be_a_crash(evidence):
    book = book_with(*calm(cap=True, cds=True), share(NEXT, 50.0))
    assert acme(book).flags == [] and acme(book).signals.ignored
    book.apply(evidence)
    assert "downgrade_risk" in acme(book).flags and not acme(book).signals.ignored
    assert acme(book).signals.share_return < -0.45


def test_a_market_cap_settles_it_at_once():
    assert raised(book_with(*calm(cap=True)).apply([share(NEXT, 43.0, market_cap=1e9)])) == []
    crash = book_with(*calm(cap=True)).apply([share(NEXT, 50.0, market_cap=5e8)])
    assert raised(crash) == [("downgrade_risk", NEXT)]


def test_a_collapse_counts_once_the_next_quote_confirms_it():
    book = book_with(*calm(), share(NEXT, 2.7))
    assert raised(book.apply([share(AFTER, 2.5)])) == [("downgrade_risk", AFTER)]


def test_a_correction_undoes_an_alert():
    book = book_with(*calm(), share(NEXT, 58.0), share(AFTER, 99.0))
    book.apply([share(NEXT, 98.0)])
    same = book_with(*calm(), share(NEXT, 98.0), share(AFTER, 99.0))
    assert published(book.results()) == published(same.results())
    assert book.results("alert") == []


def test_accounts_and_distance_to_default():
    def after(*reports):
        return acme(book_with(*calm(cap=True), *reports))

    report = {"assets": 4e9, "short_debt": 1e9, "long_debt": 2e9, "ebit": -1e8, "interest": 2e8}
    weak = after(accounts(LAST, period_end="2023-12-31", **report))
    assert (weak.signals.leverage, weak.signals.coverage) == pytest.approx((0.75, -0.5))
    # Far from default the option is all but a forward: assets are equity plus the default point.
    owed = 2e9 * math.exp(-0.03)
    sigma = weak.signals.share_volatility * 1e9 / (1e9 + owed)
    expected = math.log((1e9 + owed) / owed) / sigma - sigma / 2
    assert weak.signals.distance_to_default == pytest.approx(expected, rel=1e-3)
    assert weak.downgrade["S&P"] > 1.3 * after().downgrade["S&P"]
    later = after(
        accounts(LAST, period_end="2023-12-31", **report),
        accounts(NEXT, ebit=8e8, interest=2e8),
        accounts(AFTER, period_end="2022-12-31", assets=1e9, long_debt=0),
    )
    assert (later.signals.leverage, later.signals.coverage) == pytest.approx((0.75, 4))


def test_an_issuer_with_only_market_data_gets_an_implied_rating():
    def implied(value):
        return acme(book_with(spread(LAST, value)))

    negative, tight, wide = map(implied, (-0.002, 0.006, 0.06))
    assert negative.implied.notch < tight.implied.notch < 8 < 12 < wide.implied.notch
    assert (wide.status, wide.pd["1"], wide.ratings) == ("unrated", None, {})
    assert wide.implied.se > 2 * acme(book_with(rating(LAST, "BB"))).implied.se
    unrated = book_with(*(event for event in calm() if event["type"] == "share"))
    assert raised(unrated.apply([share(NEXT, 58.0)])) == [("downgrade_risk", NEXT)]


def test_an_old_rating_that_fresher_ones_contradict_counts_for_little():
    fresh = [rating("2024-05-03", "A", agency=agency) for agency in ("S&P", "Fitch")]
    old = rating("2009-01-05", "Caa2", agency="Moody's")
    book = book_with(old, *fresh)
    found, plain = acme(book), acme(book_with(old | {"issuer": "OTHER"}, *fresh))
    assert (found.implied.rating, found.old_ratings, found.flags) == ("A", ["Moody's"], [])
    assert found.pd == pytest.approx(plain.pd) and "2009-01-05" in found.note
    assert found.downgrade["S&P"] == pytest.approx(plain.downgrade["S&P"], rel=0.05)
    split = acme(book_with(old | {"date": "2023-01-05"}, *fresh))
    assert (
        split.old_ratings == [] and split.pd["1"] > 0.02 and split.implied.se > 2 * found.implied.se
    )


def test_no_downgrade_probability_is_below_the_pd():
    events = [rating(LAST, symbol, symbol, outlook="positive") for symbol in GRADES[:21]]
    events += [rating(LAST, "C", "BBB", "Fitch")]
    results = book_with(*events).results("issuer")
    assert all(min(one.downgrade.values()) >= one.pd["1"] for one in results)
    assert any(min(one.downgrade.values()) == one.pd["1"] for one in results)
    assert "a default counts as a downgrade" in next(r for r in results if r.key == "C").reasons[1]


def test_one_story_is_one_alert_unless_the_user_lists_the_rules():
    events = rating(LAST, "BBB-", watch="negative"), rating(LAST, "B2", agency="Moody's")
    (alert,) = book_with(*events).results("alert")
    assert alert.rule == "fallen_angel_risk" and min(alert.numbers.values()) > 0.5
    assert "below investment grade" in alert.message
    for given, rule in (
        ({"split_notches": 4}, "split_rating"),
        ({"fallen_angel_risk": 0.2}, "downgrade_risk"),
        ({"rules": ["downgrade_risk", "fallen_angel_risk"]}, "downgrade_risk"),
    ):
        settings = Settings(surveillance=given)
        assert Settings.model_validate(settings.model_dump()) == settings
        found = book_with(*events, settings=settings).results("alert")
        assert {one.rule for one in found} == {"fallen_angel_risk", rule}


def test_a_fallen_angel_risk_that_comes_later_is_news():
    book = book_with(rating(LAST, "A+", watch="negative"))
    news = raised(book.apply([rating(NEXT, "BBB-", watch="negative")]))
    assert news == [("downgrade", NEXT), ("fallen_angel_risk", NEXT)]


@pytest.mark.parametrize(
    ("symbol", "watch", "left"), [("BB+", "negative", ["downgrade_risk"]), ("A", None, [])]
)
def test_when_a_fallen_angel_risk_ends_any_other_risk_gets_its_own_alert(symbol, watch, left):
    book = book_with(rating(LAST, "BBB-", watch="negative"))
    (first,) = book.results("alert")
    news = book.apply([rating(NEXT, symbol, watch=watch)])
    news = [one for one in news if one.kind == "alert" and one.rule.endswith("_risk")]
    assert [one.clears for one in news if one.clears] == [first.key]
    assert [one.rule for one in news if not one.clears] == acme(book).flags == left


def test_a_warning_outlasts_the_prices_behind_it():
    book = book_with(*calm(), share(NEXT, 58.0), clock("2024-10-01"))
    found = acme(book)
    assert found.flags == ["downgrade_risk"] and found.signals.stale == ["shares"]
    assert f"since {NEXT}" in found.note
    assert "feed_quiet" in {
        one.rule for one in Book().apply([*calm(), clock("2024-10-01")]) if one.kind == "alert"
    }


def test_the_contract_holds_with_every_kind_of_market_data():
    rng, events = np.random.default_rng(0), [rating(WEEKS[9], "BBB-", name) for name in NAMES[:3]]
    events += [rating(WEEKS[13], "BB", "P0"), rating(WEEKS[15], "BB", "P2", "Fitch")]
    for name in NAMES[:5]:
        steps = rng.choice([0.03, -0.03, -0.5, -0.69, 3], (24, 4), p=[0.44, 0.44, 0.06, 0.03, 0.03])
        for date, (price, *levels) in zip(WEEKS, np.exp(steps.cumsum(0)).tolist(), strict=False):
            terms = ({"tenor": "1Y"}, {}, {"instrument": "bond"})
            each = zip(levels, terms, strict=True)
            quotes = [spread(date, min(0.01 / one, 0.5), name, **more) for one, more in each]
            quotes += [share(date, price, name, market_cap=9 * price if name == "P0" else None)]
            quotes += [accounts(date, name, assets=20, long_debt=rng.uniform(1, 15))]
            events += [one for one in quotes if rng.random() < 0.6]
    results = check_contract(sorted(events, key=lambda e: e["date"]), ["issuer"], parts=PARTS)
    rules = {result["rule"] for (kind, _), result in results.items() if kind == "alert"}
    assert rules >= {"downgrade_risk", "suspect_jump"}


def test_simulated_markets_lead_the_agencies_and_later_prices_change_no_forecast():
    events = simulate(full=True, issuers=80, months=36).events
    events = [event for event in events if event.type in EarlyWarningPart.event_types]
    whole, end = backtest(events), dt.date(2021, 6, 30)
    alone = backtest([event for event in events if event.type in ("rating", "default")])
    assert whole.model.auc > alone.model.auc + 0.03
    early = backtest([event for event in events if event.date <= end]).predictions
    assert [one[:5] for one in early] == [one[:5] for one in whole.predictions[: len(early)]]
    issuer = next(event.issuer for event in events if event.type == "share")
    last = result_history(events, "issuer", issuer, end=end, points=5)[-1]
    book = Book()
    book.apply([event for event in events if event.date <= end], values=False)
    assert last == book.get("issuer", issuer)


def test_the_dashboard_links_every_alert_on_an_issuer_to_its_page():
    script = (ROOT / "adapters/dashboard/static/pages/alerts.js").read_text()
    linked = re.findall(r'"(\w+)"', script.split("OF_AN_ISSUER")[1].split(";")[0])
    (alert,) = book_with(*calm(), share(NEXT, 50.0)).results("alert")
    assert {alert.rule, *ISSUER_RULES} <= {*linked}


def test_an_upgrade_that_retracts_an_alert_says_why_and_is_no_warning(monkeypatch):
    store, before = MemoryStore(), Settings(surveillance={"one_alert": False})
    events = [rating(LAST, "BBB-", watch="negative"), rating(AFTER, "A", "OTHER")]
    Book(before, _store=store, _parts=PARTS).apply(events)
    monkeypatch.setattr(EarlyWarningPart, "version", EarlyWarningPart.version + 1)
    news = Book(_store=store, _parts=PARTS).apply([])
    (alert,) = (r for r in news if r.kind == "alert")
    assert (alert.rule, alert.retracted, alert.severity) == ("downgrade_risk", True, "info")
    assert alert.message.startswith("Retracted by an upgrade of the models: ACME")
