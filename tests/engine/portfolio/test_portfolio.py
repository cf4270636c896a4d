import itertools

import numpy as np
import pytest
from creditstream.engine import Book, Settings
from scipy.stats import norm
from support.events import bond, book_of, curve, default, position, rating

DAY = "2024-01-05"


def vasicek(pd, rho, confidence):
    return norm.cdf((norm.ppf(pd) + rho**0.5 * norm.ppf(confidence)) / (1 - rho) ** 0.5)


def holdings(grades, **terms):
    names = [f"I{index}" for index in range(len(grades))]
    bonds = (bond(DAY, name, name, **{"holding": 1e6} | terms) for name in names)
    return [*curve(DAY), *map(rating, itertools.repeat(DAY), grades, names), *bonds]


def portfolio(*events, **valuation):
    return book_of(*events, settings=Settings(valuation=valuation)).get("portfolio", "main")


def test_a_uniform_book_approaches_vasiceks_loss():
    settings = Settings(valuation={"named_issuers": 50, "recovery_deviation": 0})
    book = book_of(*holdings(["B"] * 3000), settings=settings)
    result, one = book.get("portfolio", "main"), book.get("bond", "I0")
    at_stake = 3000 * 1e4 * (one.dirty - 40)
    pd = book.get("issuer", "I0").pd_now["1"]
    assert result.value == pytest.approx(3000 * 1e4 * one.dirty)
    assert result.default_expected_loss == pytest.approx(at_stake * pd)
    assert result.default_var == pytest.approx(at_stake * vasicek(pd, 0.2, 0.99), rel=0.01)
    assert result.expected_loss < result.default_var < result.credit_var < result.expected_shortfall
    assert (len(result.contributions), result.others.issuer) == (50, "2,950 others")
    for figure in ("value", "expected_loss", "expected_shortfall"):
        parts = [getattr(part, figure) for part in (*result.contributions, result.others)]
        assert sum(parts) == pytest.approx(getattr(result, figure))
    law = result.distribution
    assert sum(law.probability) == pytest.approx(1)
    assert law.quantiles["0.99"] == pytest.approx(result.credit_var, rel=1e-3)
    middles = np.convolve(law.edges, [0.5, 0.5], "valid")
    assert middles @ law.probability == pytest.approx(result.expected_loss, rel=0.03)


def test_migration_loses_what_a_bond_a_year_shorter_would():
    settings = Settings(valuation={"quality": "posted"})
    book = book_of(*holdings(["A"], maturity="2034-01-04"), settings=settings)
    matrix = book.get("migration", "all")
    shorter = book_of(*holdings(matrix.grades[:-1], maturity="2033-01-04"), settings=settings)
    prices = np.array([shorter.get("bond", f"I{index}").dirty for index in range(21)])
    loss = (
        matrix.transition[5][:-1] @ (prices[5] - prices) * book.get("curve", "UST").discount["1Y"]
    )
    result = book.get("portfolio", "main")
    assert result.expected_loss - result.default_expected_loss == pytest.approx(
        1e4 * loss, rel=2e-3
    )


def test_a_bond_that_is_soon_repaid_is_at_risk_only_until_then():
    result = portfolio(*holdings(["B"], maturity="2024-04-05"))
    alone = book_of(*holdings(["B"], maturity="2024-04-05")).get("bond", "I0")
    pd = book_of(*holdings(["B"])).get("issuer", "I0").pd_now["1"]
    expected = 1e4 * (alone.dirty - 40) * (1 - (1 - pd) ** (91 / 365))
    assert result.expected_loss == pytest.approx(expected, rel=1e-3)


def test_the_seed_decides_the_simulation_and_the_error_covers_it():
    events = holdings(["A", "BBB", "BB", "B"] * 10)
    first, again, other = (portfolio(*events, seed=seed) for seed in (0, 0, 1))
    assert first == again and first.expected_loss == other.expected_loss
    gap = abs(first.expected_shortfall - other.expected_shortfall)
    assert 0 < gap < 5 * first.se["expected_shortfall"] < 0.1 * first.expected_shortfall


def test_the_chosen_groups_correlation_shapes_the_tail():
    rng = np.random.default_rng(0)
    paths = (3 * rng.standard_normal((80, 1)) + rng.standard_normal((80, 8))).cumsum(axis=0)
    quotes = [
        {"type": "quote", "date": day.item(), "group": "CDS", "name": name, "value": 200 + value}
        for day, row in zip(np.busday_offset("2023-09-04", range(80)), paths, strict=True)
        for name, value in zip("abcdefgh", row, strict=True)
    ]
    book = Book(Settings(valuation={"correlation_group": "CDS"}))
    book.apply(holdings(["BB"] * 30))
    before = book._take_job()[2]()
    assert (before.rho, before.correlation_group) == (0.2, None)
    assert "CDS has no fit yet" in before.note
    book.apply(quotes)
    after = book._take_job()[2]()
    assert after.rho == book.get("correlation", "CDS").log_rho > 0.8
    assert (before.rho_source, after.rho_source) == ("default", "logs")
    assert "CDS in logs" in after.note
    assert after.credit_var > 2 * before.credit_var


def test_a_job_keeps_the_inputs_that_it_was_given():
    book = book_of(*holdings(["A", "B"]))
    expected, job = book.get("portfolio", "main"), book._take_job()[2]
    book.apply(
        [default("2024-01-08", "I0"), rating("2024-01-08", "C", "I1"), *curve("2024-01-08", 0)]
    )
    assert job() == expected != book.get("portfolio", "main")


def test_holdings_with_no_value_are_counted_and_none_gives_no_portfolio():
    unrated = bond(DAY, "X", "NOBODY", holding=5)
    result = portfolio(*holdings(["A"]), unrated, bond(DAY, "T", None, holding=-2e5))
    assert (result.status, result.bonds, result.issuers, result.left_out) == ("partial", 2, 2, 1)
    assert portfolio(*curve(DAY), unrated).status == "no_values"
    assert portfolio(*curve(DAY), bond(DAY, "T", None, holding=1)).credit_var == 0
    assert portfolio(*holdings(["A"], holding=None)) is None


def test_subsidiaries_default_with_their_parent_and_count_as_one():
    parents = [
        {"type": "issuer", "date": DAY, "issuer": f"I{number}", "parent": f"I{(number + 1) % 20}"}
        for number in range(20)  # a ring, which goes by its first name
    ]
    apart, family = portfolio(*holdings(["B"] * 20)), portfolio(*holdings(["B"] * 20), *parents)
    one = portfolio(*holdings(["B"], holding=2e7))
    assert [(part.issuer, len(part.subsidiaries)) for part in family.contributions] == [("I0", 19)]
    assert family.expected_loss == pytest.approx(apart.expected_loss)
    assert (
        family.credit_var == pytest.approx(one.credit_var) and one.credit_var > 2 * apart.credit_var
    )


def test_one_sector_is_riskier_than_many_and_the_groups_add_up():
    def in_sectors(count):
        events = holdings(["BB", "BB+", "B-"] * 20)
        events = [
            event | {"sector": f"S{int(event['issuer'][1:]) % count}"}
            if "rating" in event
            else event
            for event in events
        ]
        return portfolio(*events, bond(DAY, "T", None, holding=1e6))

    one, many = in_sectors(1), in_sectors(12)
    assert one.credit_var > 1.2 * many.credit_var and one.sector_rho == pytest.approx(0.32)
    assert [*many.by_grade] == ["default-free", "BB", "B"] and len(many.by_sector) == 13
    for figure in ("value", "expected_loss", "expected_shortfall"):
        for parts in (many.by_grade, many.by_sector):
            total = sum(getattr(part, figure) for part in parts.values())
            assert total == pytest.approx(getattr(many, figure))


@pytest.mark.parametrize("horizon", [0.25, 3, 10])
def test_defaults_follow_the_point_in_time_pd_to_the_horizon(horizon):
    spread = {"type": "spread", "date": DAY, "grade": "BB", "value": 0.07}
    events = [*holdings(["BB"], maturity="2040-06-15", coupon=0.09), spread]
    book = book_of(*events, settings=Settings(valuation={"horizon": horizon}))
    result, issuer = book.get("portfolio", "main"), book.get("issuer", "I0")
    pd = issuer.pd_now.get(str(horizon)) or 1 - (1 - issuer.pd_now["1"]) ** horizon
    assert issuer.pd_now["1"] > 1.5 * issuer.pd["1"] and 0.3 < result.recovery < 0.4
    expected = pd * (result.value - 1e6 * result.recovery)
    assert (result.horizon, result.default_expected_loss) == (
        horizon,
        pytest.approx(expected, 0.005),
    )


def test_a_job_is_owed_for_each_portfolio_that_an_event_reaches():
    held = [position(DAY, 1e6, f"I{number}", portfolio=f"P{number}") for number in range(3)]
    book = book_of(*holdings(["A", "BB", "B"], holding=None), *held)
    while book._take_job():
        pass
    book.apply([position(DAY, 2e6, "I1", portfolio="P1")])
    assert book._take_job()[1] == "P1" and book._take_job() is None
