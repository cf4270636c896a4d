"""A whole equicorrelation fit, against one evaluation of its dense likelihood by scipy."""

import numpy as np
from benchmarks.harness import Line, agree, race
from creditstream.engine.models.correlation import fit_panel, simulate_panel
from scipy import linalg, stats


def measure(options):
    names, periods = (20, 40) if options.tiny else (500, 250)
    panel = simulate_panel(np.linspace(3, 7, names), periods, sigma=1, rho=0.25, kappa=1, mu=5)

    def ours():
        return fit_panel(panel, "mean-reverting")

    found = ours()

    def dense(prepare):
        covariance = np.full((names, names), found.s * found.rho)
        np.fill_diagonal(covariance, found.s)
        residuals = panel[1:] - found.a * panel[:-1] - found.b
        return stats.multivariate_normal.logpdf(residuals, cov=prepare(covariance)).sum()

    def factored(covariance):
        root = linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        return stats.Covariance.from_cholesky(root)

    rivals = {
        "one scipy likelihood, given the matrix": lambda: dense(np.asarray),
        "one scipy likelihood, by Cholesky": lambda: dense(factored),
    }
    for name, rival in rivals.items():
        agree(name, found.loglik, rival(), relative=1e-11)
    our_time, *times = race(options, ours, *rivals.values())
    work = f"Whole equicorrelation fit, {names} names x {periods} periods"
    for name, their_time in zip(rivals, times, strict=True):
        yield Line(work, name, our_time, their_time, target=50, per="call")
