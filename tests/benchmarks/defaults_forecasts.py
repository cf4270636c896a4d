"""Year-ahead forecasts of defaults, out of sample, with and without covariates.

Arguments: a list of bankruptcies from 1980, and the FRED-MD file.
"""

import datetime as dt
import sys

import numpy as np
from creditstream.adapters import read_events
from creditstream.engine import Settings, fit_defaults

START = dt.date(1980, 1, 1)
YEARS = range(1995, 2020)
SERIES = ["INDPRO:growth", "S&P 500:growth", "TB3MS"]
MODELS = {
    "Poisson": Settings(defaults={"sources": [], "covariates": []}),
    "without covariates": Settings(defaults={"covariates": []}),
    "with covariates": Settings(defaults={"covariates": SERIES}),
}


def main(defaults_file, macro_file):
    defaults = read_events(defaults_file, expect="default").events
    names = ",".join(series.partition(":")[0] for series in SERIES)
    macro = read_events(macro_file, type="covariate", columns={"series": names}).events
    scores = {name: [] for name in MODELS}
    print("| Year | Defaults | " + " | ".join(MODELS) + " |")
    for year in YEARS:
        actual, cells = sum(event.date.year == year for event in defaults), []
        for name, settings in MODELS.items():
            fit = fit_defaults(
                defaults + macro,
                settings,
                start=START,
                end=dt.date(year - 1, 12, 31),
                intervals=False,
            )
            mean, low, high = fit.forecast.mean, *map(fit.forecast.quantiles.get, ("0.05", "0.95"))
            held = low <= actual <= high
            scores[name].append((held, abs(mean - actual), high - low, fit.status == "ok"))
            cells.append(f"{mean:.0f} ({low} to {high}){'' if held else ' missed'}")
        print(f"| {year} | {actual} | " + " | ".join(cells) + " |", flush=True)
    for name, rows in scores.items():
        held, error, width, ok = np.sum(rows, axis=0)
        print(
            f"{name}: {held:.0f} of {len(rows)} held, mean absolute error {error / len(rows):.1f}, "
            f"mean width {width / len(rows):.0f}, status ok in {ok:.0f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
