import numpy as np
import pytest
from creditstream.engine import Settings, what_if
from creditstream.engine.portfolio.spread_risk import loss_at_quantile
from scipy.stats import norm, t
from support.events import bond, book_of, clock, curve, rating

DAYS = np.busday_offset("2023-01-02", range(260)).astype(str).tolist()
TODAY = DAYS[-1]
QUICK = {"scenarios": 1000}
HELD = [*curve(TODAY), rating(TODAY, "BBB"), bond(TODAY, holding=1e6)]


@pytest.mark.parametrize(("count", "rho", "shorts"), [(1, 0.4, 0), (40, 0.4, 0), (40, 0.1, 12)])
def test_the_quantile_matches_a_simulation_with_full_revaluation(count, rho, shorts):
    rng, family = np.random.default_rng(0), np.arange(2 * count) // 2
    value = rng.lognormal(size=2 * count) * np.where(family < shorts, -1, 1)
    sensitivity = rng.uniform(0.02, 0.4, 2 * count)
    moves = rho**0.5 * rng.standard_normal((100_000, 1))
    moves = 0.12 * (moves + (1 - rho) ** 0.5 * rng.standard_normal((100_000, count)))
    losses = (1 - np.exp(-sensitivity * (np.exp(moves) - 1)[:, family])) @ value
    found = loss_at_quantile(value, sensitivity, family, 0.12, rho, norm.ppf(0.99))
    assert found == pytest.approx(np.quantile(losses, 0.99), rel=0.04)


def test_with_no_history_it_rests_on_the_defaults_and_says_so():
    spread = {"type": "spread", "date": TODAY, "grade": "BBB", "value": 0.02}
    book = book_of(*HELD, spread, settings=Settings(valuation=QUICK | {"spread_days": 21}))
    result, oas = book.get("portfolio", "main"), book.get("bond", "ACME-30").oas
    assert result.spread_source == "default" and "default volatility, 60%" in result.note
    widening = oas * np.expm1(t.ppf(0.99, 4) / 2**0.5 * 0.6 / 12**0.5)
    loss = -what_if(book, spread_shift=float(widening)).bonds[0].profit
    assert result.spread_var == pytest.approx(loss, rel=0.05)


def history(source, sigma, days=DAYS):
    """Simulated spreads of 20 names, with a correlation of one half."""
    rng = np.random.default_rng(0)
    steps = rng.standard_normal((len(days), 1)) + rng.standard_normal((len(days), 20))
    paths = 0.01 * np.exp((sigma * steps / 504**0.5).cumsum(axis=0))
    if source == "grades":
        spread = {"type": "spread", "grade": "BBB"}
        return [
            spread | {"date": day, "value": row.mean()}
            for day, row in zip(days, paths, strict=True)
        ]
    named = {"type": "quote", "group": "CDS"} if source == "group" else {"type": "issuer_spread"}
    field = "name" if source == "group" else "issuer"
    return [
        named | {"date": days[day], field: f"N{name}", "value": value}
        for (day, name), value in np.ndenumerate(paths)
    ]


@pytest.mark.parametrize("source", ["group", "issuers", "grades"])
def test_it_follows_the_live_volatility_and_says_when_that_has_stopped(source):
    settings = Settings(valuation=QUICK | {"spread_group": "CDS"})
    calm, wild = (
        book_of(*history(source, sigma, DAYS[-130:]), *HELD, settings=settings)
        for sigma in (0.4, 1.2)
    )
    low, high = (book.get("portfolio", "main") for book in (calm, wild))
    assert (high.spread_source, "Stale" in high.note) == (source, False)
    common = [one.spread_volatility * one.spread_rho**0.5 for one in (low, high)]
    assert common == pytest.approx([0.4 * 0.5**0.5, 1.2 * 0.5**0.5], rel=0.3)
    if source != "grades":
        assert high.spread_volatility == pytest.approx(1.2, rel=0.15)
        assert high.spread_var > 3 * low.spread_var
    wild.apply([clock("2024-02-01")])
    assert f"Stale spread volatility, from {TODAY}" in wild.get("portfolio", "main").note


def test_the_correlations_group_serves_only_where_nothing_is_known_to_be_a_spread():
    settings, days = Settings(valuation=QUICK | {"correlation_group": "CDS"}), DAYS[-30:]
    book = book_of(*history("group", 0.1, days), *HELD, settings=settings)
    guessed = book.get("portfolio", "main")
    assert guessed.spread_source == "group" and "quotes of CDS to be spreads" in guessed.note
    book.apply(history("issuers", 0.8, days))
    known = book.get("portfolio", "main")
    assert known.spread_source == "issuers" and "to be spreads" not in known.note
    assert known.spread_volatility > 4 * guessed.spread_volatility


def test_a_late_spread_revises_the_estimate_and_a_frozen_feed_gives_none():
    events, settings = history("grades", 0.8, DAYS[-60:]), Settings(valuation=QUICK)
    book = book_of(*events[:20], *events[21:], *HELD, settings=settings)
    before = book.get("portfolio", "main")
    book.apply([events[20]])
    whole = book_of(*events, *HELD, settings=settings).get("portfolio", "main")
    assert before.spread_volatility != whole.spread_volatility
    assert book.get("portfolio", "main") == whole
    frozen = book_of(*history("grades", 0.0), *HELD, settings=settings)
    assert frozen.get("portfolio", "main").spread_source == "default"
