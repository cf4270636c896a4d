"""Options, floaters, seniority and bonds' own ratings, through a book."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from creditstream.engine import Book, InvalidEvent, Settings, parse_event, what_if
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.portfolio.part import PortfolioPart
from creditstream.engine.valuation.bonds.recovery import SENIORITIES
from support.contract import check_contract
from support.events import bond, clock, curve, default, quote, rating
from support.instruments import OPTION_CASES, TODAY, Case, every, peer_callable, treasuries

PARTS = with_inputs(PortfolioPart)
QUOTES = {"A": 0.007, "BBB": 0.011, "BB": 0.02, "B": 0.03, "CCC": 0.09}
SPREADS = [{"type": "spread", "date": TODAY, "grade": g, "value": v} for g, v in QUOTES.items()]
CALLABLE = OPTION_CASES["10y, callable each coupon from 2y"]
FLOATER = {"coupon": None, "index": "SOFR", "margin": 0.011, "frequency": 4, "day_count": "ACT/360"}


def book_with(*events, **valuation):
    book = Book(Settings(valuation={"scenarios": 1000} | valuation), _parts=PARTS)
    book.apply([*treasuries(), *SPREADS, rating(TODAY, "BBB"), *events])
    return book


def value(*events, **terms):
    return book_with(*events, bond(TODAY, **terms)).get("bond", "ACME-30")


def fixing(date, level):
    return {"type": "rate", "date": date, "series": "SOFR", "value": level}


def test_a_callable_has_quantlibs_price_at_its_published_oas():
    events = CALLABLE.event("C", "ACME") | {"features": ["callable"]}
    result = book_with(events).get("bond", "C")
    assert (result.status, result.ignored) == ("ok", [])
    peer = peer_callable(replace(CALLABLE, spread=result.oas), 400)
    assert result.clean == pytest.approx(peer.cleanPrice(), abs=0.02)
    assert result.oas < result.spread and result.effective_duration < result.duration
    calm = book_with(events, volatility=0.002).get("bond", "C")
    assert calm.clean > result.clean + 1


def test_volatility_comes_from_the_rate_model_or_says_why_not():
    def valued(deviation, volatility="fitted"):
        levels = 0.05 + np.random.default_rng(0).normal(0, deviation / 252**0.5, 250).cumsum()
        days = np.busday_offset(TODAY, np.arange(-249, 1)).tolist()
        rates = [*map(fixing, days, levels.tolist())] if deviation else []
        book = Book(Settings(valuation={"volatility": volatility}))
        book.apply([*rates, *treasuries(), CALLABLE.event("C")])
        return book.get("bond", "C")

    calm, wild = valued(0.007), valued(0.015)
    assert (calm.note, wild.note) == (None, None)
    assert wild.clean < valued(0, 0.01).clean < calm.clean < valued(0, 0.005).clean
    assert "0.005, as the short rate's is beyond that bound" in valued(0.001).note
    assert "0.01, as no short rate has a fit" in valued(0).note


@pytest.mark.parametrize("seed", range(2))
def test_risk_and_calls_never_add_value(seed):
    rng, events, grades = np.random.default_rng(seed), [], ["AAA", "A", "BB", "B-", "CC"]
    for n in range(60):
        maturity = f"{rng.integers(2025, 2070)}-{rng.integers(1, 13):02}-15"
        more = [{}, {}, {"margin": 0.01}, {"perpetual": True}, {"make_whole": 0.02}][n % 5]
        more |= {"seniority": rng.choice(SENIORITIES), "call_style": ["american", None][n % 2]}
        more |= {"issue": "2020-01-15", "first_coupon": "2020-07-15"}
        coupon = rng.choice([0.0001, 0.02, 0.05, 0.12])
        calls = every(12, f"{rng.integers(2024, 2030)}-08-15", maturity, rng.uniform(95, 105))
        case, issuer = Case(coupon, maturity, calls, more=more), rng.choice(grades)
        events += [case.event(f"{n}", issuer), case.event(f"{n} sure")]
        events.append(replace(case, calls=[]).event(f"{n} bullet", issuer))
    book = book_with(*events, *(rating(TODAY, grade, grade) for grade in grades))
    clean = {result.key: result.clean for result in book.results("bond")}
    for n in range(60):
        assert clean[f"{n}"] <= min(clean[f"{n} sure"], clean[f"{n} bullet"]) + 1e-9, n


def test_a_make_whole_call_matters_only_inside_its_spread():
    plain = value(coupon=0.08)
    for terms in (True, 0.002):
        result = value(coupon=0.08, make_whole=terms, features="callable")
        assert (result.status, result.clean) == ("ok", plain.clean)
    assert value(coupon=0.08, make_whole=0.02).oas == pytest.approx(0.02)
    assert value(coupon=0.08, make_whole=0.2).clean == pytest.approx(100)


def test_terms_that_are_still_unknown_stay_flagged():
    calls = [{"date": "2027-06-15", "price": 100}]
    assert value(calls=calls, features="callable, putable").ignored == ["putable"]
    past = [{"date": "2023-06-15", "price": 100}]
    unsure = value(coupon=0.08, calls=past)
    assert (unsure.status, unsure.ignored) == ("unsupported_terms", ["callable"])
    assert value(coupon=0.08, calls=past, call_style="bermudan").status == "ok"
    assert value(coupon=0.08, calls=past, call_style="american").clean < 100.5 < unsure.clean


def test_a_call_that_may_still_be_open_is_named_by_the_bond_and_the_portfolio():
    calls = [{"date": "2023-06-15", "price": 102}, {"date": "2026-06-15", "price": 100}]
    assert "still open" in value(coupon=0.09, calls=calls).note
    assert value(coupon=0.09, calls=calls, call_style="bermudan").note is None
    book = book_with(bond(TODAY, calls=calls[:1], holding=1e6))
    assert "without some of their terms: 1." in book.get("portfolio", "main").note


@pytest.mark.parametrize(("side", "coupon"), [("calls", 0.15), ("puts", 0.01)])
def test_a_bond_sure_to_be_redeemed_within_the_year_has_little_migration_risk(side, coupon):
    def migration_loss(**terms):
        held = bond(TODAY, coupon=coupon, maturity="2044-06-15", holding=1e6, **terms)
        portfolio = book_with(held).get("portfolio", "main")
        return portfolio.expected_loss - portfolio.default_expected_loss

    assert abs(migration_loss(**{side: [{"date": "2024-08-15"}]})) < 0.1 * migration_loss()


def test_a_floater_takes_its_fixing_or_says_that_it_has_none():
    guessed = value(**FLOATER)
    assert "no fixing of SOFR for 2024-03-15" in guessed.note
    assert guessed.clean == pytest.approx(100, abs=0.3)
    assert guessed.effective_duration < 0.3 and guessed.spread_duration > 4
    for known in (
        value(fixing("2024-03-14", 0.05), fixing("2024-04-01", 0.07), **FLOATER),
        value(**FLOATER | {"coupon": 0.061}),
    ):
        assert known.coupon == pytest.approx(0.061) and "fixing" not in known.note
        assert known.accrued == pytest.approx(6.1 * 49 / 360)
    reset = value(clock("2024-06-20"), **FLOATER | {"coupon": 0.061})
    assert "no fixing of SOFR for 2024-06-15" in reset.note


def test_a_floater_is_projected_from_its_own_curve_and_follows_it():
    book = book_with(bond(TODAY, **FLOATER), bond(TODAY, "fixed"), *curve(TODAY, 0.05, "SOFR"))
    before = book.get("bond", "ACME-30")
    (after,) = (r for r in book.apply(curve(TODAY, 0.06, "SOFR")) if r.kind == "bond")
    assert after.curve == "UST" and after.clean - before.clean == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize("called", [False, True])
def test_a_reset_on_the_next_business_day_is_not_a_period_late(called):
    def clean(date):
        calls = [{"date": date}] * called
        return value(coupon=0.03, margin=0.03, floats_from=date, calls=calls).clean

    assert clean("2025-06-16") == clean("2025-06-15") > clean("2025-07-15")


def test_a_negative_coupon_says_that_it_has_no_floor():
    assert "no floor" in value(fixing("2024-03-14", -0.02), **FLOATER).note
    assert "no floor" not in value(**FLOATER).note


def test_a_perpetual_has_no_maturity():
    result = value(perpetual=True, maturity=None, coupon=0.06, issue="2020-05-03")
    assert (result.status, result.maturity, result.survival) == ("ok", None, None)
    assert result.yield_to_maturity == pytest.approx(6 / result.clean)


def test_value_and_recovery_fall_with_seniority():
    book = book_with(*(bond(TODAY, rank, seniority=rank) for rank in SENIORITIES))
    prices = [book.get("bond", rank).clean for rank in SENIORITIES]
    assert (np.diff(prices) < 0).all() and prices[2] == value().clean
    book.apply([default("2024-06-03")])
    prices = [book.get("bond", rank).clean for rank in SENIORITIES]
    assert prices == pytest.approx([56.1, 46.1, 40, 33.8, 23.5], abs=0.1)


def test_seniority_does_not_count_again_in_the_price_of_a_rated_bond():
    book = book_with(*(bond(TODAY, rank, seniority=rank, rating="BB") for rank in SENIORITIES))
    results = [book.get("bond", rank) for rank in SENIORITIES]
    assert {result.clean for result in results} == {value(rating="BB").clean}
    assert (np.diff([result.expected_loss for result in results]) > 0).all()
    assert value(rating="BB", recovery=0.1).clean < results[0].clean
    book.apply([default("2024-06-03")])
    assert book.get("bond", "junior").clean == pytest.approx(23.5, abs=0.1)


def test_a_price_below_zero_gives_no_alert_in_percent():
    terms = FLOATER | {"margin": -0.05, "maturity": "2074-06-15"}
    book = Book(_parts=PARTS)
    book.apply([quote(TODAY, "30Y", 0.01), rating(TODAY, "BBB"), bond(TODAY, **terms)])
    before = book.get("bond", "ACME-30")
    assert before.clean < 0 and before.status == "unsupported_terms"
    book.apply([quote("2024-05-06", "30Y", 0.02), rating("2024-05-06", "B")])
    assert not [alert for alert in book.results("alert") if alert.rule.endswith("_move")]


def test_a_bonds_own_rating_is_used_and_follows_its_issuer():
    owners = {"own": "ACME", "unrated": "NEW", "alone": None}
    events = [
        bond(TODAY, name, issuer, rating="BB", holding=1e6) for name, issuer in owners.items()
    ]
    book = book_with(
        *events, rating(TODAY, "BB", "PEER"), bond(TODAY, "peer", "PEER"), quality="posted"
    )
    assert {book.get("bond", name).clean for name in owners} == {book.get("bond", "peer").clean}
    portfolio = book.get("portfolio", "main")
    assert {part.issuer for part in portfolio.contributions} == {"ACME", "NEW", "alone"}
    (imagined,) = what_if(book, downgrade={"NEW": 3}).bonds
    book.apply([rating("2024-05-06", "BB"), rating("2024-05-06", "B", "PEER")])
    assert book.get("bond", "own").clean == book.get("bond", "peer").clean
    assert book.get("bond", "own").clean == pytest.approx(imagined.after.clean, abs=0.02)
    assert value(rating="D").status == "defaulted" and value(rating="NR").clean == value().clean


def test_settlement_follows_the_currencys_holidays_unless_told_otherwise():
    def settles(**terms):
        return str(value(clock("2024-07-03"), settlement_days=1, **terms).settlement)

    assert (settles(), settles(calendar="target")) == ("2024-07-05", "2024-07-04")


def every_kind():
    calls = [{"date": date, "price": price} for date, price in CALLABLE.calls]
    kinds = {
        "callable": {"calls": calls},
        "putable": {"puts": calls, "rating": "BB+"},
        "floater": FLOATER,
        "hybrid": {"perpetual": True, "floats_from": "2026-06-15", "margin": 0.02, "calls": calls},
    }
    return [bond(TODAY, name, holding=1e6, **terms) for name, terms in kinds.items()]


def test_a_scenario_is_what_the_book_would_publish():
    book = book_with(*every_kind(), quality="posted")
    scenario = what_if(book, downgrade={"ACME": "B"}, curve_shift=0.01)
    shifted = [one | {"value": one["value"] + 0.01} for one in treasuries()]
    book.apply([*shifted, rating(TODAY, "B")])
    for change in scenario.bonds:
        if change.after.key != "putable":  # its own rating is as new as the issuer's
            assert change.after == book.get("bond", change.after.key)
    assert len(scenario.bonds) == 4 and 0 < scenario.before.credit_var < scenario.after.credit_var


def test_every_kind_of_bond_keeps_the_contract():
    events = [*treasuries(), *SPREADS, rating(TODAY, "BBB"), *every_kind()]
    events += [
        {"type": "curve", "date": TODAY, "series": "EU", "currency": "EUR", "quotes": "zero"}
    ]
    events += [
        bond(TODAY, "euro", currency="EUR", holding=1e6),
        bond(TODAY, "own", None, rating="B"),
    ]
    for week, symbol in enumerate(["BB", "B", "A", "CCC", "D"], 1):
        date = TODAY + dt.timedelta(11 * week)
        events += [rating(date, symbol), fixing(date, 0.05 + week / 1000)]
        events += [quote(date, "5Y", week / 100, series) for series in ("EU", "UST", "SOFR")]
        events.append(fixing(date, 1 + week / 10) | {"series": "EURUSD"})
    settings = Settings(valuation={"scenarios": 1000})
    check_contract(events, ["bond", "portfolio", "alert"], settings, parts=PARTS)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"coupon": None}, "coupon: Field required"),
        ({"maturity": None}, "maturity: Field required"),
        ({"floats_from": "2027-06-15"}, "needs an index or a margin"),
        ({"calls": [{"date": "2027-06-15", "price": p} for p in (100, 101)]}, "two prices"),
        ({"calls": [{"date": "2027-06-15", "price": 1.02}]}, "calls.0.price"),
        ({"margin": -0.5}, "margin: .* -0.05"),
        ({"calendar": "Mars"}, "not one of weekdays, US"),
    ],
)
def test_impossible_terms_are_refused(terms, reason):
    with pytest.raises(InvalidEvent, match=reason):
        parse_event(bond(TODAY, **terms))
