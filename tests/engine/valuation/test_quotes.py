"""Bonds marked from prices and issuer spreads, in a book."""

import datetime as dt
import random

import numpy as np
import pytest
from benchmarks import issuer_curves as real
from creditstream.adapters import read_events
from creditstream.engine import Book, Settings, parse_event, what_if
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.book.result_history import result_history
from creditstream.engine.portfolio.part import PortfolioPart
from creditstream.engine.valuation.curves.cds import bootstrap_hazards
from creditstream.engine.valuation.part import ValuationPart
from support.contract import check_contract
from support.events import bond, clock, curve, default, published, rating

DAY, NEXT, LATER = "2024-03-04", "2024-03-05", "2024-03-25"
SETTINGS = Settings(valuation={"scenarios": 1000})
YEARS = (2027, 2029, 2031, 2034, 2040)
GRADES = {"A": 0.008, "BBB": 0.014, "BB": 0.028, "B": 0.045, "CCC": 0.1}


def price(date, name, clean=None, **more):
    return (
        {"type": "price", "date": date, "bond": name} | ({"clean": clean} if clean else {}) | more
    )


def at_yield(date, name, value):
    return price(date, name, **{"yield": value})


def cds(date, value, tenor="5Y", issuer="ACME"):
    return {"type": "issuer_spread", "date": date, "issuer": issuer, "value": value, "tenor": tenor}


def bonds(issuer="ACME", date=DAY, **terms):
    return [bond(date, f"{issuer}-{y}", issuer, maturity=f"{y}-06-15", **terms) for y in YEARS]


def quoted(date, value, issuer="ACME", years=YEARS[:4]):
    return [at_yield(date, f"{issuer}-{year}", value) for year in years]


def book_of(*events, part=PortfolioPart):
    book = Book(SETTINGS, _parts=part and with_inputs(part))
    book.apply(events)
    return book


def acme(*events, **terms):
    return book_of(*curve(DAY), *bonds(**terms), *events)


def get(book, year=2040, issuer="ACME"):
    return book.get("bond", f"{issuer}-{year}")


def test_an_unrated_bond_is_marked_at_its_quote_and_its_siblings_follow():
    book = acme()
    assert get(book).status == "unrated"
    sent = published(book.apply([price(DAY, "ACME-2029", 91.5, bid=91.0, ask=92.0)]))
    own, sibling = get(book, 2029), get(book, 2031)
    assert (own.status, own.basis, own.clean, str(own.quoted_on)) == ("ok", "quote", 91.5, DAY)
    assert own.se == pytest.approx(0.5 / 1.645, abs=0.01)
    assert (sibling.basis, sibling.model_clean) == ("issuer", sibling.clean)
    assert sibling.spread == pytest.approx(own.spread, rel=0.15)
    assert sibling.se > 2 * own.se
    assert {key for kind, key in sent if kind == "bond"} == {f"ACME-{year}" for year in YEARS}
    prices = book.bond_prices()
    assert prices.clean.tolist() == [book.get("bond", name).clean for name in prices.bonds]


@pytest.mark.parametrize("years", [YEARS, YEARS[:4]])
def test_an_alert_says_when_its_move_is_to_or_from_a_suspect_price(years):
    def message(date, *events):
        book.apply(events)
        found = (a for a in book.results("alert") if a.rule == "value_move")
        (alert,) = (a for a in found if str(a.as_of) == date)
        return alert.message

    book = acme(*quoted(DAY, 0.055, years=years))
    slip = [*quoted(NEXT, 0.055, years=years), at_yield(NEXT, "ACME-2031", 0.15)]
    assert "That price is suspect" in message(NEXT, *slip)
    assert get(book, 2031).status == "suspect_quote"
    assert "from a suspect price" in message("2024-03-06", *quoted("2024-03-06", 0.055))
    assert "suspect" not in message("2024-03-07", *quoted("2024-03-07", 0.08, years=years))


def test_the_error_of_a_carried_mark_grows_with_the_markets_move():
    def carried(value):
        others = [f"I{n}" for n in range(8)]
        book = acme(*quoted(DAY, 0.055), *(one for name in others for one in bonds(name)))
        book.apply([one for name in others for one in quoted(DAY, 0.055, name)])
        before = get(book, 2034).clean
        book.apply([one for name in others for one in quoted(NEXT, value, name)])
        return before - get(book, 2034).clean, get(book, 2034).se

    (_, calm), (fall, crisis) = carried(0.0551), carried(0.08)
    assert calm < 0.5 and fall > 10 and 0.2 * fall < crisis < fall


def test_a_yield_is_that_of_a_bullet_even_for_a_callable():
    terms = {"maturity": "2034-03-04", "coupon": 0.06}
    call = {"calls": [{"date": "2026-03-04", "price": 100}]}
    book = book_of(*curve(DAY), bond(DAY, "B", **terms), bond(DAY, "C", **terms, **call))
    book.apply([at_yield(DAY, "B", 0.07), at_yield(DAY, "C", 0.07)])
    by_hand = sum(3 / 1.035**k for k in range(1, 21)) + 100 / 1.035**20
    bullet, callable_ = book.get("bond", "B"), book.get("bond", "C")
    assert (bullet.clean, callable_.clean) == pytest.approx((by_hand, by_hand), abs=1e-9)
    assert callable_.oas < bullet.oas - 0.001


def test_a_bond_about_to_be_called_does_not_bend_the_curve():
    soon = {"coupon": 0.1, "maturity": "2032-06-15", "calls": [{"date": "2024-03-20"}]}
    book = acme(*quoted(DAY, 0.055, years=[2029]), bond(DAY, "SOON", **soon))
    before = get(book, 2031).clean
    book.apply([price(DAY, "SOON", 100.3)])
    assert book.get("bond", "SOON").clean == 100.3
    assert get(book, 2031).clean == pytest.approx(before, abs=0.5)


@pytest.mark.parametrize(
    "terms",
    [{"maturity": "2024-04-04"}, {"calls": [{"date": "2023-06-15"}], "call_style": "american"}],
)
def test_the_only_price_of_a_bond_about_to_be_redeemed_values_no_other(terms):
    book = acme(rating(DAY, "B"), bond(DAY, "SOON", coupon=0.11, **terms))
    before = get(book).clean
    for day, clean in (DAY, 101.0), (NEXT, 100.9):
        book.apply([price(day, "SOON", clean)])
        own = book.get("bond", "SOON")
        assert (own.status, own.basis, own.clean) == ("ok", "quote", clean) and own.oas < 0
        assert (get(book).basis, get(book).clean) == ("grade", pytest.approx(before, abs=0.05))
    assert book._part(ValuationPart).additions("issuer", "ACME") == {}
    book.apply([price("2024-03-06", "SOON", 60.0), price("2024-03-07", "SOON", 58.0)])
    assert get(book).basis == "issuer" and get(book).clean < 65


def test_with_no_prices_values_are_the_grade_models():
    book = acme(rating(DAY, "BBB"))
    before = get(book)
    assert (before.basis, before.model_clean) == ("grade", before.clean)
    assert 3 < before.se < 25
    assert book._part(ValuationPart).tracker.curves.inputs.points.subjects == []
    book.apply([at_yield(DAY, "ACME-2029", 0.08)])
    assert get(book).clean < before.clean - 10
    book.apply([at_yield(DAY, "ACME-2029", 0.08) | {"retracted": True}])
    assert get(book) == before


def test_a_price_with_no_bond_or_no_curve_is_kept_and_says_so():
    book = book_of(price(DAY, "ACME-2029", 95.0))
    assert get(book, 2029).status == "no_terms"
    assert "95" in get(book, 2029).note
    book.apply(bonds(date=NEXT))
    waiting = get(book, 2029)
    assert (waiting.status, waiting.basis, waiting.clean) == ("no_curve", "quote", 95.0)
    assert waiting.spread is None and waiting.yield_to_maturity > 0.06
    book.apply(curve(NEXT))
    assert (get(book, 2029).basis, get(book).basis) == ("quote", "issuer")
    assert get(book, 2029).clean == pytest.approx(95.0, abs=0.02)


def test_a_carried_quote_keeps_its_spread_and_never_passes_for_fresh():
    book = acme(*quoted(DAY, 0.06))
    first = get(book, 2031)
    book.apply(curve(NEXT, 0.04))
    carried = get(book, 2031)
    assert carried.spread == pytest.approx(first.spread, abs=2e-5)
    assert carried.clean < first.clean - 5
    assert f"Carried from the price of {DAY}" in carried.note
    book.apply(curve(LATER, 0.04))
    old = get(book, 2031)
    assert (old.basis, old.stale, str(old.quoted_on)) == ("issuer", ["price"], DAY)
    assert first.se < carried.se < old.se


def test_a_feed_that_repeats_itself_goes_stale():
    days = [str(dt.date(2024, 3, day)) for day in range(4, 16)]
    book = acme(*(event for day in days for event in (*curve(day), price(day, "ACME-2031", 95.0))))
    assert (get(book, 2031).clean, get(book, 2031).stale) == (95.0, ["price"])
    assert get(book, 2031).se > 0.2


def test_with_prices_down_marks_follow_the_grade_spreads():
    def index(date, value):
        return {"type": "spread", "date": date, "grade": "BBB", "value": value}

    book = acme(index(DAY, 0.015), *quoted(DAY, 0.055))
    before = get(book, 2031).spread
    book.apply([index(LATER, 0.03)])
    assert get(book, 2031).spread == pytest.approx(2 * before, rel=0.05)


def test_an_outlier_is_marked_and_flagged_and_bends_nothing():
    book = acme(*quoted(DAY, 0.055, years=(2027, 2029, 2034)))
    before = get(book).clean
    book.apply([price(DAY, "ACME-2031", 60.0)])
    outlier = get(book, 2031)
    assert (outlier.status, outlier.clean) == ("suspect_quote", 60.0)
    assert outlier.model_clean == pytest.approx(97, abs=1.5)
    assert outlier.se > 10
    assert get(book).clean == pytest.approx(before, abs=0.3)


def test_an_unconfirmed_jump_stays_suspect_and_its_siblings_say_so():
    book = acme(price(DAY, "ACME-2031", 97.0), price(NEXT, "ACME-2031", 60.0), holding=1e6)
    book.apply(curve(LATER))
    assert (get(book, 2031).status, round(get(book, 2031).clean)) == ("suspect_quote", 60)
    assert get(book).status == "ok" and "has jumped" in get(book).note
    assert "suspect prices: 1" in book.get("portfolio", "main").note
    book.apply([price(LATER, "ACME-2029", 66.0)])
    assert get(book, 2031).status == "ok" and "has jumped" not in (get(book).note or "")
    assert get(book, 2031).clean == pytest.approx(60, abs=1) and get(book, 2034).clean < 60


@pytest.mark.parametrize("issuer", ["ACME", None])
def test_a_first_price_with_a_slipped_point_is_suspect(issuer):
    book = book_of(*curve(DAY), rating(DAY, "AA"), bond(DAY, "B", issuer), price(DAY, "B", 0.97))
    assert book.get("bond", "B").status == "suspect_quote"
    assert "its unit" in book.get("bond", "B").note
    book.apply([price(DAY, "B", 97.0)])
    assert book.get("bond", "B").status == "ok"


@pytest.mark.parametrize("wild", [0.97, 56.0, 150.0])
def test_a_wild_first_price_marks_its_bond_and_drags_no_other(wild):
    book = acme(rating(DAY, "BBB"))
    before = get(book)
    for day in (DAY, NEXT):  # the same number again is no second opinion
        book.apply([price(day, "ACME-2031", wild)])
        own, sibling = get(book, 2031), get(book)
        assert (own.status, own.basis, own.clean) == ("suspect_quote", "quote", wild)
        assert "far from what is usual" in own.note and own.se > 20
        assert (sibling.basis, sibling.clean) == ("grade", pytest.approx(before.clean, abs=0.05))
        assert "unconfirmed price" in sibling.note
        assert wild > 100 or sibling.se > 1.5 * before.se
        assert book._part(ValuationPart).additions("issuer", "ACME") == {}
    book.apply([price(LATER, "ACME-2029", 103.0)])
    assert [(one.status, one.basis) for one in (get(book, 2031), get(book))] == [
        ("ok", "issuer")
    ] * 2
    assert get(book, 2031).clean == pytest.approx(103, abs=2)


@pytest.mark.parametrize(("day", "year"), [(DAY, 2034), (NEXT, 2034), (NEXT, 2031)])
def test_a_second_price_confirms_a_wild_first_one(day, year):
    events = [*curve(DAY), *bonds(), rating(DAY, "A"), price(DAY, "ACME-2031", 56.0)]
    events += [price(day, f"ACME-{year}", 55.0), clock("2024-04-02")]
    found = check_contract(events, ["bond", "issuer"], SETTINGS)
    for one in (found["bond", f"ACME-{year}"] for year in YEARS[2:]):
        assert one["status"] == "ok" and 35 < one["clean"] < 62
    assert found["bond", "ACME-2031"]["clean"] == pytest.approx(56, abs=1.5)


def test_an_alert_gives_the_published_change_when_a_first_price_is_confirmed():
    book = acme(rating(DAY, "A"), price(NEXT, "ACME-2031", 56.0))
    before = book.bond_prices().clean
    sent = book.apply([price("2024-03-06", "ACME-2031", 55.0)])
    (alert,) = (one for one in sent if one.kind == "alert" and one.rule == "value_move")
    assert alert.numbers["change"] == pytest.approx(min(book.bond_prices().clean / before - 1))


def test_a_first_price_is_not_wild_where_its_grade_trades_there():
    crisis = {"type": "spread", "date": DAY, "grade": "A", "value": 0.06}
    book = acme(rating(DAY, "A"), crisis, price(DAY, "ACME-2031", 56.0))
    assert (get(book, 2031).status, get(book).basis) == ("ok", "issuer")


def test_a_siblings_first_price_confirms_a_jump_of_the_same_day():
    jump = price(NEXT, "ACME-2031", 60.0), price(NEXT, "ACME-2029", 66.0)
    book = acme(price(DAY, "ACME-2031", 97.0), *jump)
    assert {get(book, year).status for year in YEARS} == {"ok"} and get(book, 2034).clean < 60


def test_an_outlier_stays_suspect_while_its_value_rests_on_it():
    others = (2027, 2029, 2034)
    book = acme(*quoted(DAY, 0.055, years=others), price(DAY, "ACME-2031", 60.0))
    for day in (NEXT, LATER):
        book.apply(quoted(day, 0.0551, years=others))
        outlier = get(book, 2031)
        assert (outlier.status, outlier.basis) == ("suspect_quote", "quote")
        assert outlier.clean < 65 and outlier.se > 10
    assert "price" in outlier.stale


def test_a_price_in_the_wrong_unit_is_not_used():
    book = acme(*quoted(DAY, 0.055), price(NEXT, "ACME-2031", 970_000.0))
    found = get(book, 2031)
    assert (found.basis, found.clean) == ("issuer", pytest.approx(97, abs=0.5))
    assert "is not used" in found.note


def test_an_unquoted_bond_is_worth_less_than_its_default_free_twin():
    twin = bond(DAY, "TWIN", None, maturity="2040-06-15")
    book = acme(twin, *quoted(DAY, 0.01))
    assert get(book, 2031).spread < 0
    assert get(book).clean < book.get("bond", "TWIN").clean


def test_a_government_bond_keeps_its_spread_and_informs_no_other():
    book = acme(bond(DAY, "UST", None), price(DAY, "UST", 106.0))
    spread = book.get("bond", "UST").spread
    book.apply(curve(NEXT, 0.04))
    assert book.get("bond", "UST").spread == pytest.approx(spread, abs=1e-9)
    assert get(book).status == "unrated"


def test_unquoted_issuers_follow_their_peers():
    peers = [f"P{n}" for n in range(6)]
    book = acme(rating(DAY, "BBB"))
    for n, name in enumerate(peers):
        book.apply([rating(DAY, "BBB", name), *bonds(name), *quoted(DAY, 0.05 + n / 1e3, name)])
    before = get(book, 2031)
    assert before.basis == "peers"
    assert before.yield_to_maturity == pytest.approx(0.0525, abs=0.002)
    news = [one for n, name in enumerate(peers) for one in quoted(NEXT, 0.055 + n / 1e3, name)]
    sent = published(book.apply(news))
    assert sent["bond", "ACME-2031"]["spread"] == pytest.approx(before.spread + 0.005, abs=0.001)


def test_one_unrelated_quote_does_not_make_old_peers_fresh():
    peers, then = [f"P{n}" for n in range(4)], "2024-09-04"
    theirs = [one for name in peers for one in (*bonds(name), *quoted(DAY, 0.05, name))]
    book = acme(*theirs, *curve(then), cds(then, 0.01, issuer="OTHER"), clock("2024-09-05"))
    assert (get(book).basis, get(book).stale) == ("peers", ["price"])
    book.apply([one for name in peers for one in quoted("2024-09-05", 0.051, name)])
    assert (get(book).basis, get(book).stale) == ("peers", [])


def test_quotes_in_one_currency_do_not_make_anothers_peers_fresh():
    dollars, euros, then = "ABCD", "WXYZ", "2024-09-04"
    events = [{"type": "curve", "date": DAY, "series": "Bund", "currency": "EUR"}]
    events += [*curve(DAY, series="Bund"), *curve(then), *curve(then, series="Bund")]
    events += [one for n in dollars for one in bonds(n)]
    events += [one for n in [*euros, "EURO"] for one in bonds(n, currency="EUR")]
    events += [one for n in dollars + euros for one in quoted(DAY, 0.05, n)]
    book = acme(*events, *(one for n in euros for one in quoted(then, 0.051, n)))
    assert (get(book).basis, get(book).stale, get(book, issuer="EURO").stale) == (
        "peers",
        ["price"],
        [],
    )


def test_a_bonds_own_rating_counts_once_among_peers():
    peers = [f"P{n}" for n in range(4)]
    events = [one for n in peers for one in (*bonds(n, rating="BBB"), *quoted(DAY, 0.05, n))]
    events += [bond(DAY, "senior", "X", rating="BBB"), bond(DAY, "lower", "X", rating="BB+")]
    events += [bond(DAY, "junior", "Y", rating="BBB", seniority="junior")]
    book = book_of(*curve(DAY), *events)
    senior, lower, junior = (book.get("bond", n).spread for n in ("senior", "lower", "junior"))
    assert junior == pytest.approx(senior, rel=0.15) and lower > 1.2 * senior


@pytest.mark.parametrize("clean", [55.0, 45.0, 15.0])
def test_a_distressed_issuers_spreads_do_not_fade_with_term(clean):
    prices = [price(DAY, f"ACME-{year}", clean) for year in YEARS[:4]]
    terms = bonds(coupon=0.034)
    book = book_of(*curve(DAY), *terms, *prices, part=None)
    found = book.get("issuer", "ACME")
    assert found.spreads["3Y"] > found.spreads["30Y"] > 1.3 * get(book, 2034).spread
    assert "Distressed" in found.spreads_note
    if clean > 50:  # as CDS, they give the price back
        again = book_of(*curve(DAY), *terms, cds(DAY, found.spreads["5Y"]), part=None)
        assert get(again, 2029).clean == pytest.approx(clean, abs=3)
        assert set(again.get("issuer", "ACME").spreads.values()) == {found.spreads["5Y"]}


def test_cds_alone_price_bonds_and_give_the_issuers_spreads():
    quotes = cds(DAY, 0.02, "3Y"), cds(DAY, 0.025), cds(DAY, 0.03, "10Y")
    book = book_of(*curve(DAY), *bonds(), rating(DAY, "A"), *quotes, part=None)
    assert get(book, 2029).basis == "issuer"
    assert get(book, 2029).spread == pytest.approx(0.025, abs=0.002)
    spreads = book.get("issuer", "ACME").spreads
    assert (spreads["3Y"], spreads["5Y"], spreads["10Y"]) == (0.02, 0.025, 0.03)
    assert spreads["1Y"] < 0.02 and 0.025 < spreads["7Y"] < 0.03
    sent = published(book.apply(quoted(DAY, 0.08)))
    assert sent["issuer", "ACME"]["spreads"]["5Y"] == pytest.approx(get(book, 2029).spread, rel=0.1)


@pytest.mark.parametrize(
    "quotes", [{"5Y": 0.1}, {"5Y": 0.5}, {"1Y": 0.4, "3Y": 0.25, "5Y": 0.2}], ids=str
)
def test_wide_cds_value_a_bond_by_default_and_recovery(quotes):
    swaps = (cds(DAY, value, tenor) for tenor, value in quotes.items())
    book = book_of(*curve(DAY), bond(DAY, "B", maturity="2029-03-04"), *swaps, part=None)
    date, inputs = dt.date.fromisoformat(DAY), book._part(ValuationPart).tracker.curves.inputs
    rates = inputs.markets.market.discounting["USD"].curve
    alive = bootstrap_hazards(date, quotes, rates, 0.4).survival(np.arange(1827.0))
    discount = rates.factors(1827)[:1827]
    by_day = 5 / 365 * alive[1:] - 40 * np.diff(alive)
    expected = discount[1:] @ by_day + 100 * discount[-1] * alive[-1]
    assert book.get("bond", "B").clean == pytest.approx(expected, abs=2.5)
    assert book.get("issuer", "ACME").spreads.items() >= quotes.items()


def test_an_issuer_known_only_by_its_prices_has_a_result():
    book = book_of(*curve(DAY), *bonds(), *quoted(DAY, 0.06), part=None)
    result = book.get("issuer", "ACME")
    assert (result.status, str(result.spreads_as_of)) == ("unrated", DAY)
    assert result.spreads["5Y"] == pytest.approx(get(book, 2029).spread, rel=0.1)


def test_falling_bond_prices_raise_a_warning_and_their_retraction_withdraws_it():
    days = [str(dt.date(2023, 1, 2) + dt.timedelta(14 * step)) for step in range(14)]
    names = ["ACME", "BOLT", "CRUX", "DYNE"]
    calm = [*curve(days[0]), *(rating(days[0], "BBB", name) for name in names), clock("2023-07-10")]
    calm += [one for name in names for one in bonds(name, days[0])]
    fall = []
    for step, day in enumerate(days):
        for name in names:
            news = fall if name == "ACME" and step > 10 else calm
            news += quoted(day, 0.05 + step / 1e5 + 0.03 * (step - 10) * (news is fall), name)
    book = book_of(*calm, part=None)
    before = book.get("issuer", "ACME")
    warned = [
        one for one in book.apply(fall) if one.kind == "alert" and one.rule == "downgrade_risk"
    ]
    after = book.get("issuer", "ACME")
    assert [(alert.subject, bool(alert.retracted)) for alert in warned] == [("ACME", False)]
    assert after.downgrade["S&P"] > 2 * before.downgrade["S&P"]
    assert result_history([*calm, *fall], "issuer", "ACME", SETTINGS, points=3)[-1] == after
    book.apply([event | {"retracted": True} for event in fall])
    assert published(book.results()) == published(book_of(*calm, part=None).results())


def test_a_downgrade_after_the_last_quote_moves_the_price():
    book = acme(rating(DAY, "BBB"), *quoted(DAY, 0.055))
    before = get(book, 2031)
    book.apply([rating(NEXT, "B")])
    after = get(book, 2031)
    assert after.basis == "issuer"
    assert after.spread > 2 * before.spread


@pytest.mark.parametrize("last", [90.0, 20.0])
def test_default_is_never_a_gain_and_then_prices_rule(last):
    book = acme(rating(DAY, "B"), price(DAY, "ACME-2031", last), default(NEXT))
    failed = get(book, 2031)
    assert (failed.basis, failed.clean) == ("grade", get(book).clean)
    assert failed.clean == 40 if last > 40 else 0 < failed.clean < last
    book.apply([price(NEXT, "ACME-2031", 55.0)])
    assert [(one.status, one.basis, one.clean) for one in (get(book, 2031), get(book))] == [
        ("defaulted", "quote", 55.0),
        ("defaulted", "issuer", 55.0),
    ]


def test_a_portfolio_is_valued_at_its_marks_and_an_unrated_holding_has_risk():
    tight, wide = (acme(*quoted(DAY, value), holding=1e6) for value in (0.045, 0.11))
    for book in (tight, wide):
        result = book.get("portfolio", "main")
        assert result.value == pytest.approx(sum(one.market_value for one in book.results("bond")))
        assert (result.status, result.left_out) == ("ok", 0)
        assert "the rating that their spread implies: 5" in result.note
    losses = [book.get("portfolio", "main").default_expected_loss for book in (tight, wide)]
    assert 0 < 20 * losses[0] < losses[1]


@pytest.mark.parametrize("is_own", [False, True])
def test_bonds_at_56_carry_the_risk_of_their_price_whatever_their_rating(is_own):
    prices = [price(DAY, f"ACME-{year}", 56.0) for year in YEARS[:3]]
    plain, own = bonds(holding=1e6)[:3], bonds(holding=1e6, rating="BBB")[:3]
    rated, unrated = (
        book_of(*curve(DAY), *held, *prices, *extra).get("portfolio", "main")
        for held, extra in ((own, []) if is_own else (plain, [rating(DAY, "BBB")]), (plain, []))
    )
    assert rated.default_expected_loss == pytest.approx(unrated.default_expected_loss, rel=0.3)
    assert "not their rating: 3" in rated.note


@pytest.mark.parametrize("rated", [False, True])
@pytest.mark.parametrize("index", [False, True])
def test_a_scenario_moves_a_bond_from_its_mark(rated, index):
    spreads = [{"type": "spread", "date": DAY, "grade": g, "value": v} for g, v in GRADES.items()]
    extra = [rating(DAY, "BBB")] * rated + spreads * index
    book = acme(*quoted(DAY, 0.07), *extra, holding=1e6)
    mark = get(book, 2031)

    def after(**scenario):
        result = what_if(book, **scenario)
        profit = sum(change.profit for change in result.bonds)
        assert result.after.value - result.before.value == pytest.approx(profit)
        (change,) = (change for change in result.bonds if change.before.key == mark.key)
        assert change.before == mark
        return change.after

    nothing = what_if(book)
    assert nothing.bonds == [] and nothing.before == nothing.after
    assert after(spread_shift=0.01).spread == pytest.approx(mark.spread + 0.01)
    shifted = after(curve_shift=0.01)
    assert shifted.spread == pytest.approx(mark.spread) and shifted.clean < mark.clean - 4
    assert after(downgrade={"ACME": 3}).spread > mark.spread + 0.004
    assert after(downgrade={"ACME": "D"}).clean == 40


def test_a_default_scenario_is_no_gain_against_a_distressed_mark():
    book = acme(rating(DAY, "BB"), *(price(DAY, f"ACME-{year}", 25.0) for year in YEARS), holding=1)
    assert all(change.change < 0 for change in what_if(book, downgrade={"ACME": "D"}).bonds)
    assert book.get("portfolio", "main").default_expected_loss > 0


def test_a_late_price_replays_the_filter_and_rebuilds_nothing():
    book = acme(*quoted(DAY, 0.06), clock("2024-06-03"))
    part, before = book._part(ValuationPart), get(book).clean
    book.apply(quoted(NEXT, 0.065))
    assert get(book).clean < before - 2
    book.apply([event | {"retracted": True} for event in quoted(NEXT, 0.065)])
    assert get(book).clean == before
    assert book._part(ValuationPart) is part


def busy_market(seed):
    """Two months of prices and CDS, with every kind of event that can change their meaning."""
    rng, names = random.Random(seed), ["ACME", "BOLT", "CRUX", "DYNE", "ECHO"]
    events = [rating("2024-01-15", "BBB", name, sector=name[0] + "x") for name in names[:4]]
    events += [one for name in names for one in bonds(name, "2024-01-29", holding=1e5)[:3]]
    events += [
        bond("2024-02-12", "ACME-2027", "BOLT", maturity="2027-06-15"),
        bond("2024-02-20", "CRUX-2029", "CRUX", coupon=0.06, maturity="2029-06-15", rating="BB"),
        bond("2024-03-01", "NEW", "ECHO", calls=[{"date": "2026-06-15"}], seniority="junior"),
        bond("2024-01-29", "UST", None),
        {"type": "bond", "date": "2024-03-02", "bond": "BOLT-2031", "removed": True},
        rating("2024-02-06", "BB", "BOLT"),
        default("2024-02-22", "DYNE"),
        clock("2024-03-12"),
    ]
    priced = [*dict.fromkeys(event["bond"] for event in events if "bond" in event), "UNKNOWN"]
    for step, days in enumerate((0, 3, 4, 11, 18, 32, 36, 39)):
        date = str(dt.date(2024, 1, 26) + dt.timedelta(days))
        if step % 2:
            events += curve(date, 0.03 + step / 2000)[1:]
            events.append({"type": "spread", "date": date, "grade": "BBB", "value": step / 400})
        events.append(cds(date, 0.01 + step / 500, issuer=rng.choice([*names, "ONLY"])))
        for name in rng.sample(priced, 10):
            events.append(at_yield(date, name, rng.gauss(0.06, 0.002) * rng.choice([1] * 9 + [3])))
    return sorted(events, key=lambda event: event["date"])


@pytest.mark.parametrize("seed", range(3))
def test_no_valid_quote_fails_a_model(seed):
    rng, calls = random.Random(seed), [{"date": "2024-03-20"}, {"date": "2027-06-15"}]
    kinds = [
        {"maturity": "2024-03-06", "settlement_days": 2},
        {"maturity": "2124-01-01", "coupon": 0, "frequency": 0},
        {"perpetual": True, "calls": calls},
        {"coupon": None, "margin": 0.01, "index": "SOFR"},
        {"currency": "JPY", "seniority": "junior"},
        {"issuer": None, "rating": "CCC"},
        {"rating": "D"},
        {"puts": calls, "issue": "2024-04-01"},
    ]
    events = [bond(DAY, f"B{n}", rng.choice("XY"), holding=1e6) | k for n, k in enumerate(kinds)]
    events += [*curve(DAY, rng.choice([-0.01, 0.04])), rating(DAY, "BB", "X")]
    book = book_of(*events, part=None)
    for date in (DAY, NEXT, "2024-03-09", LATER, "2026-01-05"):
        news = [cds(date, rng.choice([-1, 0, 1]), rng.choice(["1D", "100Y"]), rng.choice("XY"))]
        for n in rng.sample(range(len(kinds)), 5):
            extremes = [1e-300, 0.01, 100, 1e4, 1e300]
            by_price = price(date, f"B{n}", bid=rng.choice(extremes), ask=rng.choice(extremes))
            by_yield = at_yield(date, f"B{n}", rng.choice([-1, -0.02, 0, 1]))
            news.append(rng.choice([by_price, by_yield]))
        book.apply(news)
        assert len(book.results("bond")) == len(kinds)
        assert what_if(book, spread_shift=0.01, curve_shift=0.01).after is not None
    assert not [alert for alert in book.results("alert") if alert.rule == "model_failed"]


def test_marks_keep_the_contract():
    found = check_contract(busy_market(0), ["bond", "issuer", "portfolio"], SETTINGS)
    assert {"quote", "issuer"} <= {result.get("basis") for result in found.values()}


def test_each_event_republishes_all_that_it_changes_in_any_order():
    events = busy_market(1)
    random.Random(0).shuffle(events)
    book, seen = Book(SETTINGS, _parts=with_inputs(ValuationPart)), []
    for event in events:
        seen += book.apply([event])
    assert published(seen) == published(book_of(*events, part=ValuationPart).results())


def test_a_quote_on_a_busy_day_republishes_only_its_issuer():
    rng, names = np.random.default_rng(0), [f"I{n}" for n in range(60)]
    events = [*curve(DAY), *(one for name in names for one in bonds(name))]
    for date in (DAY, NEXT):
        events += [one for name in names for one in quoted(date, rng.normal(0.06, 2e-4), name)]
    book = book_of(*events, part=ValuationPart)
    held = published(book.results())
    sent = published(book.apply([at_yield(NEXT, "I7-2040", 0.061)]))
    assert {key for _, key in sent} == {f"I7-{year}" for year in YEARS}
    whole = book_of(*events, at_yield(NEXT, "I7-2040", 0.061), part=ValuationPart)
    assert held | sent == published(whole.results())


def test_results_that_wait_are_all_published_as_the_market_moves():
    rng, names = random.Random(0), [f"I{n}" for n in range(70)]
    events = [*curve(DAY), *(one for name in names for one in bonds(name))]
    events += [one for name in names for one in quoted(DAY, 0.06, name)]
    book = Book(SETTINGS)
    seen = book.apply(events)
    for step, name in enumerate(names[:25]):
        events += (news := quoted(NEXT, rng.gauss(0.061 + step / 5000, 2e-4), name))
        seen += book._apply_urgent([*map(parse_event, news)])
        seen += book._take_unpublished() if step % 3 else []
    seen += book.apply([])
    assert published(seen) == published(Book(SETTINGS).apply(events))


def test_past_marks_are_those_that_the_book_published():
    events = [event for event in busy_market(2) if event.get("bond") != "NEW"]
    day, tracker = "2024-02-13", book_of(*events)._part(ValuationPart).tracker
    then = book_of(*(event for event in events if event["date"] <= day))
    ordinal, names = dt.date.fromisoformat(day).toordinal(), ["ACME-2029", "BOLT-2029", "ECHO-2031"]
    rows, inputs = np.array([tracker.bonds.rows[name] for name in names]), tracker.curves.inputs
    terms = tracker.bonds.terms_on(rows, np.full(len(rows), ordinal))
    marks = tracker.curves.past().marks(
        rows, terms, ordinal, inputs.markets.on(ordinal), ordinal, True
    )
    assert marks["clean"].tolist() == [then.get("bond", name).clean for name in names]


def test_hidden_real_prices_are_found_within_their_errors(tidy, published_files):
    curves = read_events(published_files / "yield-curve-rates-1990-2024.csv").events
    (ig, ig_prices), (hy, hy_prices) = real.fund(tidy, "ig"), real.fund(tidy, "hy")
    april, may = (real.on(ig_prices, day) for day in ("2024-04-25", "2024-05-03"))
    found = {
        (0.28, 1.2): real.hide([*real.on(curves, "2024-05-03"), *ig], may, [0])["issuer"],
        (1.1, 7.5): real.hide([*real.on(curves, "2023-05-12"), *hy], hy_prices, [0])["issuer"],
        (0.1, 0.29): real.requote([*real.on(curves, "2024-04-25", "2024-05-03"), *ig], april, may),
    }
    for (median, tail), pairs in found.items():
        score = real.score(pairs)
        assert score.bonds > 200
        assert score.median <= median and score.tail <= tail
        assert 0.85 <= score.in_band <= 0.96


def test_the_grade_models_band_holds_about_nine_real_prices_in_ten(tidy, published_files):
    curves = read_events(published_files / "yield-curve-rates-1990-2024.csv").events
    known, prices = real.euro_bonds(tidy)
    truth = real.values([*known, *prices])
    euro = real.errors(real.values([*known, *real.median_spreads(known, truth)]), truth, prices)
    for pairs in (euro, *real.through_the_cycle(tidy, curves, step=7).values()):
        assert 0.82 <= real.score(pairs).in_band <= 0.95
