"""Callable and putable bonds against QuantLib's Hull-White tree, at equal accuracy."""

import numpy as np
from benchmarks.harness import Line, agree, cost, race
from creditstream.engine.valuation.bonds.fixed import CLEAN, DIRTY
from support.instruments import OPTION_CASES, by_quadrature, figures, peer_callable, priceable

_STEPS = (10, 15, 25, 35, 50, 70, 100, 140, 200, 280, 400, 560, 800)
#: Per 100: the most that we may miss by, and a looser allowance for the tree.
_OUR_ERROR, _LOOSE = 0.002, 0.01


def fewest_steps(case, exact, sizes):
    """For each tolerance, the first size that is within it, as the next is too. If none is, the
    largest stands in, which favours the tree."""
    errors, found = [], {}
    for steps in sizes:
        errors.append(abs(peer_callable(case, steps).dirtyPrice() - exact))
        for tolerance in (_OUR_ERROR, _LOOSE):
            if len(errors) > 1 and max(errors[-2:]) <= tolerance:
                found.setdefault(tolerance, sizes[len(errors) - 2])
        if _OUR_ERROR in found:
            break
    return [found.get(tolerance, sizes[-1]) for tolerance in (_OUR_ERROR, _LOOSE)]


def times_of(case, options):
    """Seconds a bond: our price, our OAS with every measure, and the tree at each tolerance."""
    copies, sizes = (2, _STEPS[5:7]) if options.tiny else (300, _STEPS)
    exact, (pricer, bonds) = by_quadrature(case), priceable([case] * copies)
    (ours,), spreads = figures([case]), np.full(copies, case.spread)
    agree("dirty price", ours[DIRTY], exact, absolute=_OUR_ERROR)
    trees = [peer_callable(case, steps) for steps in fewest_steps(case, exact, sizes)]
    agree("the tree's price", ours[DIRTY], trees[0].dirtyPrice(), absolute=0.05)
    clean = np.full(copies, ours[CLEAN])
    sides = (
        lambda: pricer.at_spreads(bonds, spreads, measures=False),
        lambda: pricer.at_prices(bonds, clean),
    )
    sides[1]()
    times = race(options, *sides, *(tree.recalculate for tree in trees), rounds=1)
    return [times[0] / copies, times[1] / copies, *times[2:]]


def measure(options):
    cases = [*OPTION_CASES.values()][: 1 if options.tiny else None]
    ours, measured, *theirs = np.array([times_of(case, options) for case in cases]).T
    for tolerance, peer in zip((_OUR_ERROR, _LOOSE), theirs, strict=True):
        order, name = np.argsort(peer / ours), f"QuantLib's tree within {tolerance}"
        middle, least = order[(len(order) - 1) // 2], order[0]
        work = f"The median of {len(cases)} bonds with calls or puts"
        target = 20 if tolerance == _OUR_ERROR else None
        yield Line(work, name, ours[middle], peer[middle], 20, per="bond")
        yield Line("The one that gains least", name, ours[least], peer[least], target, per="bond")
    yield cost("From a price: OAS, yields, durations and convexity, mean", measured.mean(), "bond")
