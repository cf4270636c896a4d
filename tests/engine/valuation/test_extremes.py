"""The edges of what may be priced. Run it with NUMBA_BOUNDSCHECK=1 after changing a kernel."""

import datetime as dt

import pytest
from creditstream.engine import Book, Settings
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.valuation.part import ValuationPart
from support.events import bond, curve, rating

DAY = dt.date(2024, 3, 20)
GRADES = ("AAA", "BBB", "CCC", "C")
CENTURY = {"maturity": "2124-03-19"}
TERMS = {
    "monthly": CENTURY | {"frequency": 12},
    "last day": {"maturity": "2024-03-21", "settlement_days": 30},
    "zero": CENTURY | {"coupon": 0, "frequency": 0},
    "short zero": {"maturity": "2024-03-21", "coupon": 0, "frequency": 0},
    "whole months": {"maturity": DAY + dt.timedelta(487)},
    "low": CENTURY | {"coupon": 0.001, "recovery": 1.0},
    "callable": CENTURY | {"calls": [{"date": "2034-03-19", "price": 100}]},
    "perpetual": {"maturity": None, "perpetual": True},
}
SPREADS = {
    "none": [],
    "usual": [("A", "5Y", 0.01), ("B", "5Y", 0.05)],
    "wild": [("AAA", "1W", 0.9), ("AAA", "50Y", -0.01), ("BB", "1Y", 0.0), ("C", "30Y", 0.99)],
}


@pytest.mark.parametrize("spreads", SPREADS)
@pytest.mark.parametrize(("scale", "recovery"), [("class", 0), ("class", 1), ("notch", 0.4)])
def test_each_bond_has_a_price_that_its_neighbours_do_not_change(scale, recovery, spreads):
    market = [*curve(DAY), *(rating(DAY, grade, grade) for grade in GRADES)]
    for grade, tenor, value in SPREADS[spreads]:
        market.append(
            {"type": "spread", "date": DAY, "grade": grade, "tenor": tenor, "value": value}
        )
    bonds = [
        bond(DAY, f"{issuer} {name}", issuer, **terms)
        for issuer in (*GRADES, None)
        for name, terms in TERMS.items()
    ]
    settings = Settings(ratings={"scale": scale}, valuation={"recovery": recovery})
    together, alone = (Book(settings, _parts=with_inputs(ValuationPart)) for _ in range(2))
    together.apply([*market, *bonds])
    alone.apply(market)
    for one in sorted(bonds, key=lambda one: str(one["maturity"])):
        (result,) = (found for found in alone.apply([one]) if found.kind == "bond")
        assert result == together.get("bond", result.key)
        assert result.dirty >= 0
        assert result.survival is None or 0 <= result.implied_survival <= 1
