import datetime as dt
import random

import pytest
from creditstream.engine import Book, what_if
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.portfolio.part import PortfolioPart
from creditstream.engine.valuation import bulk_report
from support.events import bond, curve, default, position, rating

DAY = dt.date(2024, 3, 20)


@pytest.mark.parametrize("is_quoted", [False, True])
def test_results_made_together_equal_those_made_one_at_a_time(is_quoted, monkeypatch):
    rng = random.Random(0)
    events = [*curve(DAY), {"type": "spread", "date": DAY, "grade": "BBB", "value": 0.015}]
    events += [rating(DAY, grade, grade) for grade in ("A", "BB", "CCC")]
    events += [default(DAY, "GONE"), *curve(DAY, 0.02, "BUND")]
    events.append({"type": "curve", "date": DAY, "series": "BUND", "currency": "EUR"})
    for number in range(200):
        name, issuer = (
            f"B{number}",
            rng.choice(["A", "BB", "CCC", "GONE", "UNRATED", None, f"NEW{number % 9}"]),
        )
        extra = [{}, {}, {"holding": 1e6}, {"settlement_days": 2}, {"features": ["sinking_fund"]}]
        extra += [{"rating": "B"}, {"seniority": "junior"}, {"currency": "EUR"}, {"coupon": 0}]
        maturity = DAY + dt.timedelta(rng.randrange(-100, 5000))
        events.append(bond(DAY, name, issuer, maturity=maturity, **rng.choice(extra)))
        if rng.random() < 0.2:
            events.append(position(DAY, 5e5, name, portfolio="other"))
        if is_quoted and rng.random() < 0.5:
            date, clean = DAY + dt.timedelta(rng.choice([0, 9])), rng.choice([99.0, 98.0, 9.9])
            events.append({"type": "price", "date": date, "bond": name, "clean": clean})
    copies, unchecked = [], bulk_report.unchecked
    monkeypatch.setattr(bulk_report, "unchecked", lambda *one: copies.append(1) or unchecked(*one))
    book = Book(_parts=with_inputs(PortfolioPart))
    together = [result for result in book.apply(events) if result.kind == "bond"]
    assert len(together) == 200 and len(copies) > 20
    for result in together:
        alone = book.get("bond", result.key)
        assert result == alone and result.to_json() == alone.to_json()

    scenario, made = {"curve_shift": 0.01, "downgrade": {"A": 4, "CCC": "D"}}, len(copies)
    outcome = what_if(book, **scenario).model_dump_json()
    monkeypatch.setattr(bulk_report, "_FEWEST", 1000)
    assert len(copies) > made + 20 and outcome == what_if(book, **scenario).model_dump_json()
