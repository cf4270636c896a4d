import json

import pytest
from creditstream.adapters import read_scenarios
from creditstream.adapters.cli.main import app
from creditstream.engine import CreditstreamError, Settings, parse_result, what_if
from support.events import bond, book_of, curve, position, published, rating
from typer.testing import CliRunner

DAY = "2024-01-05"
POSTED = Settings(valuation={"quality": "posted", "scenarios": 2000})


def market(grade="BBB", level=0.03, spread=0.016):
    quotes = {"BBB": spread, "B": spread + 0.03} if spread else {}
    return [
        *curve(DAY, level),
        *({"type": "spread", "date": DAY, "grade": g, "value": v} for g, v in quotes.items()),
        *(rating(DAY, grade), bond(DAY, holding=1e6)),
        *(rating(DAY, "B", "OTHER"), bond(DAY, "OTHER-30", "OTHER", holding=2e6)),
    ]


@pytest.mark.parametrize(
    ("scenario", "happened"),
    [
        ({"downgrade": {"ACME": 3}}, {"grade": "BB"}),
        ({"downgrade": {"ACME": "Ba2"}}, {"grade": "BB"}),
        ({"downgrade": {"ACME": "D"}}, {"grade": "D"}),
        ({"curve_shift": 0.01}, {"level": 0.04}),
        ({"spread_shift": 0.005}, {"spread": 0.021}),
        ({"spread_shift": {"Baa2": 0.005, "B": 0.005}}, {"spread": 0.021}),
    ],
)
def test_a_scenario_gives_what_its_events_would_and_changes_nothing(scenario, happened):
    book = book_of(*market(), settings=POSTED)
    before = published(book.results())
    outcome = what_if(book, **scenario)
    assert published(book.results()) == before and book.apply([]) == []
    real = book_of(*market(**happened), settings=POSTED)
    assert len(outcome.bonds) == (1 if "downgrade" in scenario else 2)
    for change in outcome.bonds:
        assert change.before == book.get("bond", change.before.key)
        assert change.after.dirty == pytest.approx(real.get("bond", change.after.key).dirty)
    assert outcome.before == book.get("portfolio", "main")
    assert outcome.after.credit_var == pytest.approx(real.get("portfolio", "main").credit_var)
    profit = sum(change.profit for change in outcome.bonds)
    assert outcome.after.value - outcome.before.value == pytest.approx(profit)


def test_spreads_widen_even_with_no_quotes():
    for change in what_if(book_of(*market(spread=None)), spread_shift=0.01).bonds:
        assert change.after.spread - change.before.spread == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        ({"downgrade": {"NOBODY": 1}}, "no bond issued by NOBODY"),
        ({"downgrade": {"ACME": "NR"}}, "is a withdrawal"),
        ({"downgrade": {"ACME": "junk"}}, "junk"),
        ({"curve_shift": 50}, "not a decimal"),
        ({"curve_shift": float("nan")}, "not a decimal"),
        ({"spread_shift": {"AA": 0.01}}, "no spread quote for AA"),
        ({"downgrade_sector": {"Energy": 1}}, "no bond's issuer is in Energy"),
        ({"replay": ("2020-01-01", DAY)}, "they run from 2024-01 to 2024-01"),
        ({"replay": (DAY, "2020-01-01")}, "is not after"),
        ({"replay": DAY}, "not two dates"),
        ({"horizon": 0}, "is not from 0.04 to 10 years"),
        ({"portfolio": "fund"}, "the book has main"),
    ],
)
def test_a_mistake_is_named(scenario, reason):
    with pytest.raises(CreditstreamError, match=reason):
        what_if(book_of(*market()), **scenario)


def spreads(date, **by_grade):
    return [{"type": "spread", "date": date, "grade": g, "value": v} for g, v in by_grade.items()]


def described(issuer, **fields):
    return {"type": "issuer", "date": DAY, "issuer": issuer} | fields


def test_a_sector_is_cut_as_its_issuers_would_be_and_none_is_raised():
    sector = [described(name, sector="Energy") for name in ("ACME", "OTHER", "UNRATED")]
    more = [rating(DAY, "A", "BANK", sector="Banks"), bond(DAY, "BANK-30", "BANK", holding=1e6)]
    book = book_of(*market(), *sector, *more, bond(DAY, "U", "UNRATED"), settings=POSTED)
    cut = what_if(book, downgrade_sector={"energy": 2})
    by_name = what_if(book, downgrade={"ACME": 2, "OTHER": 2})
    assert (cut.bonds, cut.after) == (by_name.bonds, by_name.after) and len(cut.bonds) == 2
    assert "unrated or in default: 1" in cut.note
    assert [*cut.after.by_grade] == ["A", "BB", "CCC"]
    assert cut.after.default_expected_loss > 2 * cut.before.default_expected_loss
    capped = what_if(book, downgrade_sector={"Energy": "BB"})
    assert [one.after.key for one in capped.bonds] == ["ACME-30"]


def test_a_few_cuts_in_a_large_book_give_what_a_whole_simulation_would():
    def held(first):
        grades = [first, *["BB"] * 29]
        events = [rating(DAY, one, f"I{n}", sector=f"S{n % 3}") for n, one in enumerate(grades)]
        events += [bond(DAY, f"I{n}", f"I{n}", holding=1e6) for n in range(30)]
        return book_of(*curve(DAY), *events, settings=POSTED)

    book, real = held("BB"), held("CCC").get("portfolio", "main")
    after = what_if(book, downgrade={"I0": "CCC"}).after
    for figure in ("credit_var", "expected_shortfall", "default_var"):
        assert getattr(after, figure) == pytest.approx(getattr(real, figure), rel=1e-4)
    book.apply([rating(DAY, "CCC", "I0", sector="S0")])
    assert what_if(book, curve_shift=0.01).before == real


def test_a_parents_default_reaches_its_subsidiaries():
    book = book_of(*market(), described("ACME", parent="MID"), described("MID", parent="TOP"))
    (change,) = what_if(book, downgrade={"TOP": "D"}).bonds
    assert (change.after.key, change.after.status) == ("ACME-30", "defaulted")


def test_a_replay_adds_the_past_moves_of_each_grade():
    past = [*spreads("2008-09-12", BBB=0.03, B=0.08), *spreads("2008-12-15", BBB=0.07, B=0.19)]
    book = book_of(*past, *market(), settings=POSTED)
    replayed = what_if(book, replay=("2008-09-14", "2008-12-31"))
    shifted = what_if(book, spread_shift={"BBB": 0.04, "B": 0.11})
    assert replayed.after.value == pytest.approx(shifted.after.value)
    assert "grades by +400 to +1,100 bp" in replayed.note
    calm, crisis = (
        one.default_expected_loss / one.value for one in (replayed.before, replayed.after)
    )
    assert crisis > 1.5 * calm
    rally = what_if(book, replay=("2008-12-15", DAY))
    assert all(0 < one.after.spread < 0.3 * one.before.spread for one in rally.bonds)


def test_a_replay_gives_a_quoted_issuer_its_own_move():
    cds = [
        {"type": "issuer_spread", "date": date, "issuer": issuer, "value": value}
        for issuer, values in {"ACME": (0.01, 0.04), "X": (0.01, 0.02), "Y": (0.01, 0.015)}.items()
        for date, value in zip(("2023-03-01", "2023-03-20"), values, strict=True)
    ]
    names = "ACME-30", "OTHER-30"
    prices = [{"type": "price", "date": DAY, "bond": name, "clean": 97} for name in names]
    book = book_of(*cds, *market(spread=None), *prices, settings=POSTED)
    outcome = what_if(book, replay=("2023-03-01", "2023-03-20"))
    moves = {one.after.key: one.after.oas - one.before.oas for one in outcome.bonds}
    assert moves == pytest.approx({"ACME-30": 0.03, "OTHER-30": 0.01})
    book.apply([cds[0] | {"date": "2023-02-01", "value": 0.5}])
    rally = what_if(book, replay=("2023-02-01", "2023-03-01")).bonds
    (own,) = (one for one in rally if one.after.key == "ACME-30")
    assert own.after.oas == pytest.approx(own.before.oas / 10)


def test_each_portfolio_that_is_reached_is_revalued():
    held = [position(DAY, 5e6, portfolio="fund"), position(DAY, 1, "OTHER-30", portfolio="apart")]
    book = book_of(*market(), *held, settings=POSTED)
    whole, fund = (what_if(book, downgrade={"ACME": 3}, portfolio=key) for key in (None, "fund"))
    assert [one.after.key for one in whole.portfolios] == ["main", "fund"]
    assert whole.portfolios[1:] == fund.portfolios
    assert fund.bonds[0].profit == pytest.approx(fund.after.value - fund.before.value)
    assert whole.bonds[0].profit == pytest.approx(1.2 * fund.bonds[0].profit)


def test_a_horizon_gives_what_the_setting_would():
    longer = Settings(valuation=POSTED.valuation.model_dump() | {"horizon": 3})
    outcome = what_if(book_of(*market(), settings=POSTED), horizon=3)
    assert outcome.before == book_of(*market(), settings=longer).get("portfolio", "main")


def test_scenarios_are_read_from_a_file(tmp_path):
    events, file = tmp_path / "events.jsonl", tmp_path / "stress.toml"
    past = [*spreads("2008-09-12", BBB=0.03), *spreads("2008-12-15", BBB=0.07)]
    events.write_text("\n".join(map(json.dumps, [*past, *market()])))
    file.write_text(
        '[[scenario]]\nname = "Lehman"\nreplay = [2008-09-12, 2008-12-15]\n'
        '[[scenario]]\ncurve_shift = "50bp"\nspread_shift = {B = 0.01}\ndowngrade = {ACME = 2}\n'
    )
    scenarios, book = read_scenarios(file), book_of(*past, *market())
    shifts = {"curve_shift": 0.005, "spread_shift": {"B": 0.01}}
    assert scenarios["stress 2"] == shifts | {"downgrade": {"ACME": 2}}
    command = ["what-if", str(events), "--scenario", str(file)]
    lines = map(json.loads, CliRunner().invoke(app, [*command, "--json"]).stdout.splitlines())
    values = {one["scenario"]: one["value"] for one in lines if one["kind"] == "portfolio"}
    assert values == {name: what_if(book, **one).after.value for name, one in scenarios.items()}
    assert "Lehman" in CliRunner().invoke(app, command).stdout


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("curve_shift = 50", "as 50bp or 50%"),
        ("curve_shfit = 0.01", "curve_shfit: unknown field"),
        ('{"downgrade": {"ACME": 1.5}}', "neither a whole number"),
        ('[{"name": "a", "horizon": 2}, {"name": "a", "horizon": 3}]', "two scenarios are named"),
        ("curve_shift = ", "not valid TOML"),
        ("", "an empty scenario"),
    ],
)
def test_a_mistake_in_a_file_is_named(tmp_path, text, reason):
    (file := tmp_path / "scenario.txt").write_text(text)
    with pytest.raises(CreditstreamError, match=reason):
        read_scenarios(file)


def test_the_command(tmp_path):
    file = tmp_path / "events.jsonl"
    file.write_text("\n".join(map(json.dumps, market())))

    def run(*flags):
        return CliRunner().invoke(app, ["what-if", str(file), *flags])

    flags = "--downgrade", "ACME=2", "--curve-shift", "-25bp", "--spread-shift", "B=1%"
    scenario = {"downgrade": {"ACME": 2}, "curve_shift": -0.0025, "spread_shift": {"B": 0.01}}
    expected = what_if(book_of(*market()), **scenario)
    lines = run(*flags, "--json").stdout.splitlines()
    assert [*map(parse_result, lines)] == [*(b.after for b in expected.bonds), expected.after]
    assert json.loads(lines[-1])["before"]["value"] == expected.before.value
    shown = run(*flags).stdout
    assert f"{expected.bonds[0].after.clean:.3f}" in shown and "credit VaR 99%" in shown
    assert "give a scenario" in str(run().exception)
    assert "as 50bp or 50%" in str(run("--curve-shift", "50").exception)
    assert "no bonds" in str(run("--downgrade", "ACME", "--to", "2020-01-01").exception)
