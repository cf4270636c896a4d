"""Risk in a crisis, and on real files."""

import json

import pytest
from creditstream.adapters import read_events
from creditstream.adapters.cli.main import app
from creditstream.engine import Settings, what_if
from support.events import bond, book_of, curve, quote, rating
from typer.testing import CliRunner


@pytest.mark.parametrize("grade", ["B", "CCC", "CC", "C"])
@pytest.mark.parametrize(
    "recovery",
    [
        {},
        {"recovery": 0.7},
        {"recovery_by_grade": {"B": 0.45, "CCC": 0.3}},
        {"recovery_by_grade": {"CCC": 0.2, "C": 0.7, "D": 0.6}},
    ],
)
def test_default_is_no_gain_at_the_spreads_of_march_2009(grade, recovery):
    day, quotes = "2009-03-02", {"B": 0.1591, "CCC": 0.3511}
    book = book_of(
        quote(day, "5Y", 0.02),
        *({"type": "spread", "date": day, "grade": g, "value": v} for g, v in quotes.items()),
        *(rating(day, grade), bond(day, coupon=0.08, maturity="2014-03-02", holding=1e6)),
        settings=Settings(valuation=recovery | {"scenarios": 2000, "confidence": 0.5}),
    )
    result = book.get("portfolio", "main")
    assert result.expected_loss > 0.02 * result.value and result.default_var >= 0
    assert 100 * result.recovery < 0.9 * book.get("bond", "ACME-30").clean
    assert what_if(book, downgrade={"ACME": "D"}).bonds[0].profit < 0
    cut = what_if(book, downgrade={"ACME": 1})
    gains = any(one.change > 0 for one in cut.bonds)
    assert gains == ("gain from a downgrade: 1" in (cut.note or ""))
    is_inverted = "C" in recovery.get("recovery_by_grade", {})
    assert gains == (is_inverted and grade in ("CC", "C"))


@pytest.mark.parametrize("grades", [["A", "BBB"], ["BB", "B", "CCC"], ["CCC"]])
def test_risk_is_higher_in_february_2009_than_in_june_2005(tidy, grades):
    spreads, shares = read_events(tidy / "grade-spreads-monthly.csv").events, []
    for day in ("2005-06-30", "2009-02-28"):
        events = [*(event for event in spreads if str(event.date) <= day), *curve(day)]
        for number in range(60):
            name, maturity = f"I{number}", f"{int(day[:4]) + 2 + number % 8}-06-15"
            events += [rating(day, grades[number % len(grades)], name)]
            events += [bond(day, name, name, coupon=0.07, maturity=maturity, holding=1e6)]
        result = book_of(*events).get("portfolio", "main")
        figures = result.default_expected_loss, result.expected_loss, result.credit_var
        shares.append([figure / result.value for figure in figures])
    calm, crisis = shares
    assert crisis[0] >= 2 * calm[0] and crisis[1] > calm[1] and crisis[2] > calm[2]


def test_a_funds_holdings_and_the_treasury_curve_give_its_value_and_a_var(published_files):
    names = "hyg_holdings_2023-05-12.xlsx", "yield-curve-rates-1990-2024.csv"
    command = ["replay", *(str(published_files / name) for name in names), "--to", "2023-05-12"]
    lines = map(json.loads, CliRunner().invoke(app, [*command, "--json"]).stdout.splitlines())
    (result,) = (one for one in lines if one["kind"] == "portfolio")
    assert result["value"] == pytest.approx(14_789_004_247, rel=0.01) and result["left_out"] == 0
    assert 0 < result["spread_var"] < result["credit_var"] < 0.2 * result["value"]
    assert "the rating that their spread implies: 1,200" in result["note"]


@pytest.mark.parametrize(("flags", "is_warned"), [([], True), (["--to", "2024-01-02"], False)])
def test_a_curve_that_outlasts_the_prices_brings_the_flag_to_use(flags, is_warned, tmp_path):
    price = {"type": "price", "date": "2024-01-02", "bond": "ACME-30", "clean": 99}
    events = [*curve("2024-01-02"), bond("2024-01-02"), price, *curve("2024-12-02")]
    (path := tmp_path / "events.json").write_text(json.dumps(events))
    said = CliRunner().invoke(app, ["replay", str(path), "--json", *flags]).output
    assert ("give --to 2024-01-02" in said) == is_warned
