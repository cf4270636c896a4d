"""The light market never changes, and the full one holds what it says it does."""

import datetime as dt
import hashlib
import json
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest
from creditstream.adapters.cli.main import app
from creditstream.engine import Book, Settings, fit_defaults, simulate
from creditstream.engine.scale import notch_of
from creditstream.engine.settings.defaults import DefaultSettings
from typer.testing import CliRunner


@pytest.fixture(scope="module")
def market():
    return simulate(full=True, issuers=400, months=24, history=240)


def of(market, *types):
    return [event for event in market.events if event.type in types]


def test_the_light_market_is_the_released_one():
    events = simulate(seed=3, issuers=20, months=14).events
    text = "".join(event.to_json() for event in events)
    assert hashlib.sha256(text.encode()).hexdigest().startswith("65e59454d5704498")


@pytest.mark.parametrize("issuers, months, history", [(1, 1, 0), (2, 30, 200), (500, 2, 1)])
def test_a_full_market_of_any_size_is_seeded_and_in_order(issuers, months, history):
    size = {"issuers": issuers, "months": months, "history": history, "full": True}
    events, parameters = simulate(**size)
    assert (events, json.loads(json.dumps(parameters))) == simulate(**size)
    assert events != simulate(**size, seed=1).events
    assert [event.date for event in events] == sorted(event.date for event in events)
    bonds = [event for event in events if event.type == "bond"]
    assert len({bond.bond for bond in bonds}) == len({bond.issuer for bond in bonds}) >= issuers


def test_a_desk_holds_two_portfolios_and_its_prices_follow_the_cds():
    size = {"issuers": 30, "months": 1, "full": True}
    events, others = simulate(**size, desk=True).events, simulate(**size).events
    own = ("bond", "position", "price")
    assert [e for e in events if e.type not in own] == [e for e in others if e.type not in own]
    book = Book(Settings(valuation={"scenarios": 1000}))
    book.apply(events)
    portfolios = {one.key: one for one in book.results("portfolio")}
    assert {*portfolios} == {"Investment grade", "High yield"}
    assert all(one.value > 0 and not one.left_out for one in portfolios.values())
    cds = {e.issuer: e.value for e in events if e.type == "issuer_spread"}
    quoted = [bond for bond in book.results("bond") if bond.basis == "quote"]
    assert len(quoted) == 3 * len(cds) > 0
    assert all(0.6 < bond.spread / cds[bond.issuer] < 1.5 for bond in quoted)


def test_history_needs_the_full_market():
    with pytest.raises(ValueError, match="needs full"):
        simulate(history=3)
    assert "needs --full" in str(CliRunner().invoke(app, ["simulate", "--history", "3"]).exception)


def test_the_command_writes_every_type_of_fact():
    shown = CliRunner().invoke(app, ["simulate", "--full", "--months", "1", "--history", "24"])
    types = {json.loads(line)["type"] for line in shown.stdout.splitlines()}
    assert types == {"rate", "rating", "quote", "default", "covariate", "spread", "bond"} | {
        "share",
        "issuer_spread",
        "accounts",
    }


def test_ratings_have_momentum_and_one_agency_leads(market):
    posted, moves, first_to = {}, defaultdict(list), defaultdict(dict)
    for event in of(market, "rating"):
        chain, notch = (event.issuer, event.agency), notch_of(event.rating)
        if chain in posted:
            moves[chain].append(notch > posted[chain])
        posted[chain] = notch
        first_to[chain].setdefault(len(moves[chain]), event.date)
    pairs = Counter(pair for cuts in moves.values() for pair in pairwise(cuts))
    after_cut = pairs[True, True] / (pairs[True, True] + pairs[True, False])
    after_rise = pairs[False, True] / (pairs[False, True] + pairs[False, False])
    assert after_cut > after_rise + 0.2
    lags = [
        (dates[1] - first_to[issuer, "S&P"][1]).days
        for (issuer, agency), dates in first_to.items()
        if agency == "Fitch" and 1 in dates and 1 in first_to[issuer, "S&P"]
    ]
    assert np.median(lags) > 45


def test_nothing_follows_an_issuers_default(market):
    ended = {event.issuer: event.date for event in of(market, "default")}
    assert len(ended) == len(of(market, "default")) > 100
    assert all(one.date <= ended.get(one.issuer, dt.date.max) for one in of(market, "rating"))


def test_the_default_model_recovers_the_truth(market):
    settings = DefaultSettings(sources=("contagion",), paths=100)
    fit = fit_defaults(of(market, "default", "covariate"), settings, intervals=False)
    truth, effect = market.parameters["defaults"], fit.covariates["SIM-GROWTH"]
    assert abs(effect.coefficient - truth["coefficient"]) < 3 * effect.se < 0.2
    assert abs(fit.jump - truth["jump"]) < 3 * fit.se["jump"]


def test_a_book_finds_the_jump_the_shift_and_the_rates(market):
    book = Book()
    book.apply(e for e in of(market, "rate", "quote") if not getattr(e, "tenor", None))
    onset = dt.date.fromisoformat(market.parameters["recessions"][-1][0])
    first = {alert.rule: alert.as_of for alert in reversed(book.results("alert"))}
    assert first["rate_tail"] == onset
    assert 0 < (first["correlation_shift"] - onset).days < 90
    fit = book.get("rate", "SIM-SHORT")
    assert abs(fit.sigma - market.parameters["rates"]["SIM-SHORT"]["sigma"]) < 3 * fit.se["sigma"]
