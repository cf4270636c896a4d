"""Portfolio risk on real spreads: a calm against a crisis, and how often spread VaR is exceeded.

python tests/benchmarks/portfolio_risk.py grade-spreads-monthly.csv CDS.xlsx DAILY_SPREADS...
"""

import datetime as dt
import sys

import numpy as np
from creditstream.adapters import read_events
from creditstream.engine import Settings
from creditstream.engine.core.facts import FactStore
from creditstream.engine.core.new_facts import NewFacts
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.portfolio.spread_history import OF_GRADES, OF_GROUP, read_panel
from creditstream.engine.portfolio.spread_risk import loss_at_quantile, score_of
from creditstream.engine.portfolio.spread_volatility import VolatilityTracker
from support.events import bond, book_of, curve, rating

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
DURATION, DAYS = 4.5, 10


def crisis(spreads):
    for day in ("2005-06-30", "2009-02-28"):
        events = [*(event for event in spreads if str(event.date) <= day), *curve(day)]
        for number in range(200):
            name, maturity = f"I{number}", f"{int(day[:4]) + 2 + number % 9}-06-15"
            events += [rating(day, GRADES[number % len(GRADES)], name)]
            events += [bond(day, name, name, coupon=0.06, maturity=maturity, holding=1e6)]
        result = book_of(*events).get("portfolio", "main")
        names = "default_expected_loss", "expected_loss", "credit_var"
        print(day, {name: f"{getattr(result, name) / result.value:.2%}" for name in names})


def exceedances(events, types, unit):
    """Every third day, on equal amounts of each name. An index has no own move in it."""
    facts, group = FactStore(MemoryStore()), getattr(events[0], "group", None)
    facts.admit(events)
    days, _, spreads = read_panel(facts, types, facts.periods(types), group)
    tracker, exceeded = (
        VolatilityTracker(facts, Settings(valuation={"spread_group": group}).valuation),
        [],
    )
    for now in range(250, len(days) - DAYS, 3):
        tracker.update(NewFacts(), dt.date.fromordinal(days[now]))
        sigma, rho, *_ = tracker.estimate()
        sigma, rho = (sigma, rho) if group else (sigma * rho**0.5, 1.0)
        before, after = spreads[[now, now + DAYS]] * unit
        before, after = (one[np.isfinite(before + after)] for one in (before, after))
        holdings = np.ones(len(before)), DURATION * before, np.arange(len(before))
        var = loss_at_quantile(*holdings, sigma * (DAYS / 252) ** 0.5, rho, score_of(0.99))
        exceeded.append(-np.expm1(-DURATION * (after - before)).sum() > var)
    print(f"{types[0]}: exceeded on {np.mean(exceeded):.1%} of {len(exceeded):,} days")


def main(monthly, cds, *daily):
    crisis(read_events(monthly).events)
    exceedances(read_events(cds).events, OF_GROUP, 1e-4)
    exceedances(read_events(*daily).events, OF_GRADES, 1.0)


if __name__ == "__main__":
    main(*sys.argv[1:])
