"""Tables 2 to 4 and 7 of Jones and Zanganeh (2011), ours beside theirs, as Markdown.

Tables 2 to 4 are simulated. Table 7 runs on the wide file of quotes given as the argument.
"""

# ruff: noqa: E501
import argparse
import math

import numpy as np
from creditstream.adapters import read_events
from creditstream.engine.models.correlation import fit_panel, simulate_panel

NAMES = ("kappa", "mu", "sigma", "rho")
TRUTH = {"kappa": 1.0, "mu": 5.0, "sigma": 1.0, "rho": 0.25}
THEIR_TRIALS = 500
# By table, names and steps: the mean estimates, their deviations and the mean BHHH errors.
PAPER = {
    (2, 100, 100): ((1.0030, 5.0028, .9985, .2457), (.0267, .0966, .0193, .0291), (.0277, .1039, .0203, .0288)),
    (3, 10, 50): ((1.0186, 5.0250, 1.0133, .2392), (.0932, .1660, .0403, .0502), (.1127, .1703, .0450, .0562)),
    (3, 10, 20): ((1.0233, 5.0085, .9964, .2212), (.1052, .2611, .0572, .0784), (.1544, .2816, .0782, .0985)),
    (3, 10, 10): ((1.0286, 5.0793, .9721, .2327), (.1137, .3470, .0794, .1053), (.2220, .5270, .1514, .2013)),
    (3, 10, 8): ((1.0199, 5.0678, .9660, .2088), (.1154, .3832, .0918, .1232), (.2667, .6535, .2000, .2753)),
    (3, 10, 6): ((1.0435, 5.1334, .9652, .1892), (.1207, .4361, .1106, .1321), (.4861, 2.3931, .4010, .6070)),
    (3, 10, 5): ((1.0489, 5.1747, .9547, .1365), (.1309, .5038, .1217, .1392), (5.7953, 14.6454, 8.6073, 6.7456)),
    (4, 50, 50): ((1.0025, 5.0101, 1.0016, .2433), (.0468, .1406, .0296, .0398), (.0546, .1533, .0321, .0440)),
    (4, 20, 50): ((1.0065, 5.0097, 1.0086, .2510), (.0648, .1702, .0331, .0423), (.0873, .1632, .0391, .0508)),
    (4, 5, 50): ((1.0323, 5.0346, 1.0130, .2333), (.1217, .1743, .0479, .0660), (.1532, .1860, .0589, .0729)),
    (4, 3, 50): ((1.0693, 5.0241, .9988, .2222), (.1564, .1951, .0563, .0943), (.1869, .1991, .0692, .1002)),
    (4, 2, 50): ((1.0464, 5.0673, .9831, .2515), (.1633, .2360, .0790, .1386), (.2059, .2304, .0847, .1474)),
}  # fmt: skip
METHODS = ("incomplete data", "periods removed", "names removed")
# Mean squared errors of sigma and rho by method, for an even sample and for a mixed one.
PAPER_7 = {
    "all": ((0.0006775, 0.0004646), (0.0277, 0.0140), (0.0007854, 0.0007154)),
    "mixed": ((0.0002835, 0.0002939), (0.0134, 0.0157), (0.0005973, 0.0008130)),
}


def trials(names, steps, count, rng):
    """Estimates and BHHH errors, a row for each trial."""
    # The paper's "uniform" start is read as even spacing: random starts miss its spread of kappa.
    start = np.linspace(0, 10, names)
    estimates, errors = [], []
    for _ in range(count):
        panel = simulate_panel(start, steps, per_year=4, seed=rng, **TRUTH)
        fit = fit_panel(panel, "mean-reverting", per_year=4)
        estimates.append([getattr(fit, name) for name in NAMES])
        errors.append([fit.se[name] for name in NAMES])
    return np.array(estimates, dtype=float), np.array(errors, dtype=float)


def simulation_tables(count, rng):
    print_row("Table", "Names", "Steps", "Figure", *(f"{name}: ours, theirs" for name in NAMES))
    print_row(*["---"] * 8)
    gaps, spreads = {}, []
    for (table, names, steps), theirs in PAPER.items():
        estimates, errors = trials(names, steps, count, rng)
        ours = np.nanmean(estimates, 0), np.nanstd(estimates, 0, ddof=1), np.nanmean(errors, 0)
        for title, mine, paper in zip(("mean", "deviation", "BHHH"), ours, theirs, strict=True):
            place = (table, names, steps) if title == "mean" else ("", "", "")
            print_row(
                *place, title, *(f"{a:.3f}, {b:.3f}" for a, b in zip(mine, paper, strict=True))
            )
        spreads += [*(ours[1] / theirs[1])]
        noise = np.sqrt(ours[1] ** 2 / count + np.square(theirs[1]) / THEIR_TRIALS)
        for name, gap in zip(NAMES, (ours[0] - theirs[0]) / noise, strict=True):
            gaps[f"{name} at {names} names, {steps} steps"] = gap
    beyond = [f"{cell} ({gap:+.1f})" for cell, gap in gaps.items() if abs(gap) > 3]
    print(f"\n{len(gaps) - len(beyond)} of {len(gaps)} means are within 3 simulation errors.")
    print("Beyond:", "; ".join(beyond) or "none")
    print(f"Our deviations are {min(spreads):.2f} to {max(spreads):.2f} times theirs.\n")


def month_ends(path):
    """Logs of each month's last quote, for the names that have one in every month."""
    last = {(q.date.year, q.date.month, q.name): q.value for q in read_events(path).events}
    months, names = sorted({key[:2] for key in last}), sorted({key[2] for key in last})
    panel = np.log([[last.get((*month, name), math.nan) for name in names] for month in months])
    return panel[:, ~np.isnan(panel).any(axis=0)]


def missing_data_errors(panel, share, count, rng):
    """A ``share`` of the names lose the same half of the periods."""

    def sigma_and_rho(values):
        fit = fit_panel(values, per_year=12)
        return fit.sigma, fit.rho

    periods, names = panel.shape
    estimates = []
    for _ in range(count):
        lost = rng.permutation(names) < round(share * names)
        start = rng.integers(periods - periods // 2 + 1)
        holed, shortened = panel.copy(), panel.copy()
        holed[start : start + periods // 2, lost] = np.nan
        shortened[start : start + periods // 2] = np.nan
        estimates.append([sigma_and_rho(one) for one in (holed, shortened, panel[:, ~lost])])
    return ((np.array(estimates) - sigma_and_rho(panel)) ** 2).mean(axis=0)


def missing_data_table(path, count, rng):
    panel = month_ends(path)
    by_volatility = np.argsort(np.diff(panel, axis=0).std(axis=0))
    quarter = len(by_volatility) // 4
    mixed = panel[:, [*by_volatility[:quarter], *by_volatility[-quarter:]]]
    print_row("Sample", "Method", "MSE of sigma: ours, theirs", "MSE of rho: ours, theirs")
    print_row(*["---"] * 4)
    for title, sample, share in (("all", panel, 50 / 93), ("mixed", mixed, 23 / 47)):
        errors = missing_data_errors(sample, share, count, rng)
        for method, ours, theirs in zip(METHODS, errors, PAPER_7[title], strict=True):
            cells = (f"{a:.5f}, {b:.5f}" for a, b in zip(ours, theirs, strict=True))
            print_row(f"{title}: {sample.shape[1]} names, {len(sample)} months", method, *cells)


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quotes", nargs="?", help="a file of quotes, for Table 7")
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    simulation_tables(arguments.trials, np.random.default_rng(arguments.seed))
    if arguments.quotes:
        missing_data_table(
            arguments.quotes, arguments.trials, np.random.default_rng(arguments.seed)
        )
