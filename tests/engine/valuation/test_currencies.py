"""Which curve discounts which bond, and how a portfolio converts."""

import pytest
from creditstream.engine import Settings, what_if
from creditstream.engine.valuation.curves.choice import is_named_as_short_rate
from creditstream.engine.valuation.curves.levels import currency_pair
from support.events import bond, book_of, clock, curve, quote, rating

DAY, NEXT = "2024-05-02", "2024-05-03"
QUICK = Settings(valuation={"scenarios": 1000})
DOLLARS = [
    quote(DAY, "10Y", 0.045),
    {"type": "spread", "date": DAY, "grade": "BBB", "value": 0.011},
    rating(DAY, "BBB"),
    bond(DAY, maturity="2034-05-03", currency="USD", holding=1e6),
]


def declare(series, **terms):
    return {"type": "curve", "date": NEXT, "series": series} | terms


def level(series, value, date=DAY):
    return {"type": "rate", "date": date, "series": series, "value": value}


@pytest.mark.parametrize(
    ("name", "date"), [("Bund", NEXT), ("AAA", NEXT), ("AAA", "2020-01-02"), ("UST real", DAY)]
)
def test_a_second_curve_does_not_take_over(name, date):
    book = book_of(*DOLLARS, quote(NEXT, "10Y", 0.045), clock("2024-05-04"))
    book.apply([quote(date, "10Y", 0.025, name)])
    result = book.get("bond", "ACME-30")
    assert (result.curve, result.clean) == ("UST", pytest.approx(94.76, abs=0.01))
    assert f"ambiguous: UST is used, and not {name}" in result.note
    book.apply([declare(name, discounts=False)])
    assert book.get("bond", "ACME-30").note is None


def test_the_choice_goes_by_declaration_and_then_by_age():
    events = [bond(DAY, issuer=None), *curve(DAY, 0.03, "Z"), *curve(NEXT, 0.04, "A")]

    def chosen(*more, **valuation):
        return book_of(*events, *more, settings=Settings(valuation=valuation)).results("bond")[0]

    assert chosen().curve == "Z"
    assert chosen(declare("Z", currency="EUR")).curve == "A"
    assert chosen(declare("Z", currency="USD"), declare("A", currency="USD")).curve == "Z"
    for sure in (chosen(declare("A", discounts=True)), chosen(curve="A")):
        assert (sure.curve, sure.note) == ("A", None)


def test_a_foreign_short_rate_does_not_take_over_from_an_old_curve():
    result = book_of(*DOLLARS, level("SONIA", 0.01, "2024-09-02")).get("bond", "ACME-30")
    assert result.curve == "UST"
    assert (
        "does not suggest"
        in book_of(DOLLARS[-1] | {"issuer": None}, level("SONIA", 0.01)).results("bond")[0].note
    )


def test_a_declaration_changes_how_quotes_are_read():
    book = book_of(quote(DAY, "1Y", 0.02), quote(DAY, "30Y", 0.05))
    (zero,) = book.apply([declare("UST", quotes="zero")])
    assert (zero.quotes, zero.currency, zero.discounts) == ("zero", "USD", True)
    assert zero.zero["30Y"] == pytest.approx(0.05, abs=1e-15)


YEN = [bond(DAY, "samurai", currency="JPY", holding=1e8), quote(DAY, "10Y", 0.01, "JGB")]


def test_a_foreign_bond_is_discounted_in_its_own_currency():
    book = book_of(*DOLLARS, *YEN)
    assert book.get("bond", "samurai").status == "other_currency"
    book.apply([declare("JGB", currency="JPY")])
    result = book.get("bond", "samurai")
    assert (result.curve, result.currency) == ("JGB", "JPY") and "in USD, not JPY" in result.note
    assert result.spread == pytest.approx(0.011, abs=0.001)
    assert result.market_value == pytest.approx(result.dirty * 1e6)
    sent = book.apply([quote(NEXT, "10Y", 0.011, "JGB")])
    assert [result.key for result in sent] == ["JGB", "ACME", "samurai"]  # ACME for its exposure


@pytest.mark.parametrize(
    "rates",
    [{"USDJPY": 150}, {"JPY/USD": 1 / 150}, {"DEXJPUS": 150}, {"EURJPY": 165, "EURUSD": 1.1}],
)
def test_a_portfolio_converts_or_names_what_it_cannot(rates):
    book = book_of(*DOLLARS, *YEN, declare("JGB", currency="JPY"), settings=QUICK)
    dollars, yen = (book.get("bond", name).market_value for name in ("ACME-30", "samurai"))
    partial = book.get("portfolio", "main")
    assert (partial.status, partial.value) == ("partial", pytest.approx(dollars))
    assert "JPY 100,000,000 of face" in partial.note and "samurai" in partial.note
    book.apply([level(series, value) for series, value in rates.items()])
    whole = book.get("portfolio", "main")
    assert (whole.status, whole.value) == ("ok", pytest.approx(dollars + yen / 150))
    assert 1.4 < whole.expected_loss / partial.expected_loss < 2
    scenario = what_if(book, curve_shift=0.01)
    profit = sum(change.profit for change in scenario.bonds)
    assert profit == pytest.approx(scenario.after.value - whole.value)
    book.apply([clock("2024-06-03")])
    assert "stale rate" in book.get("portfolio", "main").note


def test_the_federal_reserves_names_give_the_direction():
    assert [*map(currency_pair, ["DEXUSEU", "DEXSZUS"])] == [("EUR", "USD"), ("USD", "CHF")]


def test_a_declared_currency_alone_does_not_take_over_in_silence():
    events = [bond(DAY, issuer=None), *curve(DAY, 0.04, "GOVT")]
    book = book_of(*events, *curve(NEXT, 0.01, "TIPS"), declare("TIPS", currency="USD"))
    assert book.get("bond", "ACME-30").curve == "GOVT"
    book.apply([*curve(NEXT, 0.03, "SWAP"), declare("SWAP", currency="USD", quotes="swap")])
    assert "SWAP is used, and not GOVT." in book.get("bond", "ACME-30").note


def test_short_rates_are_known_by_names_that_run_together():
    names = ["FedFundsEffective", "SOFRAVG", "DailySonia", "SONIAFixing", "UKTBILL", "ESTRON"]
    assert all(map(is_named_as_short_rate, names))
    assert not any(map(is_named_as_short_rate, ["MAESTRO", "Smithsonian", "NetBilling"]))


def test_a_quoted_holding_that_counts_in_value_is_not_said_to_be_left_out():
    price = {"type": "price", "date": DAY, "bond": "samurai", "clean": 99.0}
    book = book_of(*DOLLARS, YEN[0], price, level("USDJPY", 150), settings=QUICK)
    portfolio = book.get("portfolio", "main")
    assert (portfolio.bonds, portfolio.left_out) == (2, 0)
    assert "left out" not in portfolio.note and "no curve" in portfolio.note


@pytest.mark.parametrize("name", ["USTREASURY-REALYIELD", "UstRealYields", "DFII", "BundYields"])
def test_real_or_foreign_yields_are_known_by_names_that_run_together(name):
    book = book_of(bond(DAY, issuer=None), *curve(DAY, 0.01, name), *curve(NEXT, 0.04, "GOVT"))
    assert book.get("bond", "ACME-30").curve == "GOVT"
