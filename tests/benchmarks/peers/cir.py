"""A cold fit of the CIR model with its standard errors, against pymle."""

import contextlib
import functools
import io
import itertools
import warnings

import numpy as np
from benchmarks.harness import Disagreement, Line, agree, peer, race
from creditstream.engine.models.rates import fit

_DAY = 1 / 252
_BOUNDS = [(1e-3, 50.0), (1e-4, 1.0), (1e-3, 2.0)]
#: The first is pymle's default. Each other has its method's default tolerance.
_MINIMISERS = {
    "trust-constr": {"options": {"maxiter": 250, "gtol": 1e-6, "xtol": 1e-4}},
    **{
        method: {"method": method, "tol": None, "options": {"maxiter": 1000}}
        for method in ("L-BFGS-B", "SLSQP", "Nelder-Mead")
    },
}
_NEAR_THE_TOP = 1e-3  # in ln L, which is about a twentieth of a standard error


def simulate(days, kappa=0.8, theta=0.04, sigma=0.1):
    rng, kept = np.random.default_rng(0), np.exp(-kappa * _DAY)
    scale, freedom = sigma**2 * (1 - kept) / (4 * kappa), 4 * kappa * theta / sigma**2
    rates = [theta]
    while len(rates) < days:
        rates.append(scale * rng.noncentral_chisquare(freedom, rates[-1] * kept / scale))
    return np.array(rates)


def regression_start(rates):
    """Least squares on the Euler step, weighted to equal variances."""
    root = np.sqrt(rates[:-1])
    design = np.column_stack([_DAY / root, -_DAY * root])
    (drift, kappa), squares, *_ = np.linalg.lstsq(design, np.diff(rates) / root)
    return np.array([kappa, drift / kappa, np.sqrt(squares[0] / len(root) / _DAY)])


def estimator_of(rates, method):
    model = peer("pymle.models.CIR").CIR()
    density = peer("pymle.core.TransitionDensity").ExactDensity(model)
    minimiser = peer("pymle.fit.Minimizer").ScipyMinimizer(**_MINIMISERS[method])
    return peer("pymle.fit.AnalyticalMLE").AnalyticalMLE(rates, _BOUNDS, _DAY, density, minimiser)


def their_fit(estimator, rates):
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        return estimator.estimate_params(regression_start(rates))


def errors_by_differences(cost, point):
    steps = np.diag(1e-3 * point)
    hessian = np.zeros((3, 3))
    for i, j, up, across in itertools.product(range(3), range(3), (1, -1), (1, -1)):
        hessian[i, j] += up * across * cost(point + up * steps[i] + across * steps[j])
    return 2 * steps.diagonal() * np.sqrt(np.linalg.inv(hessian).diagonal())


def measure(options):
    rates = simulate(500 if options.tiny else 2520)
    estimators = {method: estimator_of(rates, method) for method in _MINIMISERS}

    def ours():
        found = fit(rates)
        return found, found.se

    (found, errors), names = ours(), ("kappa", "theta", "sigma")
    point = np.array([getattr(found.process, name) for name in names])
    se = np.array([errors[name] for name in names])
    cost = estimators["trust-constr"].log_likelihood_negative
    agree("ln L", found.loglik, -cost(point), absolute=1e-7)
    agree("standard errors", se, errors_by_differences(cost, point), relative=1e-3)

    rivals = {}
    for method, estimator in estimators.items():
        result = their_fit(estimator, rates)
        if result.log_like > found.loglik + 1e-7:
            raise Disagreement(f"{method} found a higher likelihood than ours")
        if result.log_like > found.loglik - _NEAR_THE_TOP:
            agree(f"estimates by {method}", point / se, result.params / se, absolute=0.1)
            rivals[method] = functools.partial(their_fit, estimator, rates)
    if not rivals:
        raise Disagreement("none of pymle's minimisers reached our maximum")
    our_time, *times = race(options, ours, *rivals.values(), rounds=5)
    their_time, method = min(zip(times, rivals, strict=True))
    work = f"CIR fit with errors, {len(rates):,} days, cold"
    yield Line(work, f"pymle by {method}", our_time, their_time, target=20, per="fit")
