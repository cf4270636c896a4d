"""Tells a history of survivors from one that can teach how often issuers fail.

A file of the companies that exist today leaves out those that defaulted, and the downgrades on
their way there. So neither its default rates nor its migration can be believed.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from ..models.arrays import Floats
from ..models.hmm import Counts
from .model_spec import ModelSpec
from .regimes import Parameters, with_tilt_of

STATUS = "survivors"
ISSUER_NOTE = "The rating history looks like one of survivors, so its PD rests on the prior."

_IMPLAUSIBLE, _UNLIKELY = 0.01, 0.1
# The shares of the expected number below which a count may be implausible, however exact it is.
_FEW_DEFAULTS, _FEW_DOWNGRADES, _FEW_WITHDRAWALS = 0.5, 0.25, 0.3
_LEEWAY = 1.5  # times those, to lift the suspicion: one default should not turn it on and off
# A grade's history is set aside at the first of these shares of the prior's PD, and stands at the
# second. One in which ratings hardly move may not lower a PD at all.
_TRUSTED, _TRUSTED_IF_FROZEN = (0.5, 0.75), (0.9, 1.0)
_WITHDRAWALS_A_YEAR = 0.05  # S&P withdraws from 3% of AAA ratings a year to 15% of CCC
_FEWEST_RATING_YEARS = 500.0  # before withdrawals count: many feeds report none
# The issuers expected to default, and to be cut, before a book is judged: a small one may be quiet.
_FEWEST_DEFAULTS, _FEWEST_DOWNGRADES = 4.0, 20.0
# The cycle moves a year's rate by this share, as a standard deviation. A phase lasts two years.
_DEFAULT_SWING, _OTHER_SWING, _PHASE_YEARS = 0.7, 0.4, 2.0


class Suspicion(NamedTuple):
    """The counts seen and expected. A pair of zeros is no part of the case."""

    defaults: float = 0.0
    expected_defaults: float = 0.0
    downgrades: float = 0.0
    expected_downgrades: float = 0.0
    withdrawals: float = 0.0
    expected_withdrawals: float = 0.0

    @property
    def note(self) -> str:
        names = "defaults", "downgrades", "withdrawn ratings"
        pairs = zip(names, self[::2], self[1::2], strict=True)
        counts = " and ".join(
            f"{name} ({seen:,.0f}, against {usual:,.{usual < 10:d}f} expected)"
            for name, seen, usual in pairs
            if usual
        )
        return (
            f"The history has implausibly few {counts}, as if it held only survivors. So the prior "
            "is kept for each grade whose PD it would cut sharply. If it is "
            "complete, set ratings.survivors_guard to false."
        )


class History(NamedTuple):
    """The ratings that stand withdrawn, those observed in all periods, and the periods.

    ``agencies`` rate the average issuer, and so repeat one default or downgrade that many times.
    """

    withdrawals: int
    observations: int
    periods: int
    agencies: float = 1.0


def suspicion_of(
    spec: ModelSpec, counts: Counts, history: History, before: Suspicion | None = None
) -> Suspicion | None:
    """None if the history may be complete. What was suspect ``before`` takes more to clear."""
    if not spec.settings.guards_against_survivors:
        return None
    phases = max(history.periods / spec.per_year / _PHASE_YEARS, 1.0)
    agencies = max(history.agencies, 1.0)
    few_defaults, few_downgrades, few_withdrawals = map(bool, (before or Suspicion())[1::2])

    def chance(seen: float, expected: float, swing: float) -> float:
        # A Poisson count whose rate is drawn from a gamma law is negative binomial.
        shape, seen, expected = phases / swing**2, seen / agencies, expected / agencies
        return float(betainc(shape, seen + 1, shape / (shape + expected)))

    def too_few(seen: float, expected: float, share: float, swing: float, was: bool) -> bool:
        if seen >= share * (_LEEWAY if was else 1.0) * expected:
            return False
        return chance(seen, expected, swing) < (_UNLIKELY if was else _IMPLAUSIBLE)

    seen = counts.jumps[:-1]
    expected = seen.sum(axis=1, keepdims=True) * spec.prior_transition[:-1]
    grades = np.arange(len(counts.jumps)) // len(spec.prior.mode.mix)
    lower = grades > grades[:-1, None]
    defaults = float(seen[:, -1].sum()), float(expected[:, -1].sum())
    downgrades = float(seen[lower].sum()), float(expected[lower].sum())
    years = history.observations / spec.per_year
    withdrawals = float(history.withdrawals), _WITHDRAWALS_A_YEAR * years

    can_tell = few_downgrades or downgrades[1] >= _FEWEST_DOWNGRADES * agencies
    # A few months can be far quieter than any year.
    few = _FEW_DOWNGRADES * min(history.periods / spec.per_year, 1.0)
    is_frozen = can_tell and too_few(*downgrades, few, _OTHER_SWING, few_downgrades)
    # Where so few defaults are only unlikely, a history that nobody leaves gives itself away.
    is_unlikely = (
        defaults[1] >= _FEWEST_DEFAULTS * agencies and chance(*defaults, _DEFAULT_SWING) < _UNLIKELY
    )
    nobody_leaves = (
        years >= _FEWEST_RATING_YEARS
        and defaults[0] < _FEW_DEFAULTS * (_LEEWAY if few_defaults else 1.0) * defaults[1]
        and (few_defaults or is_unlikely)
        and too_few(*withdrawals, _FEW_WITHDRAWALS, _OTHER_SWING, few_withdrawals)
    )
    nobody_fails = nobody_leaves or too_few(*defaults, _FEW_DEFAULTS, _DEFAULT_SWING, few_defaults)
    if not (nobody_fails or is_frozen):
        return None
    cases = (defaults, nobody_fails), (downgrades, is_frozen), (withdrawals, nobody_leaves)
    return Suspicion(*(count * counts_too for pair, counts_too in cases for count in pair))


def guarded_parameters(
    spec: ModelSpec, learned: Parameters, suspicion: Suspicion
) -> tuple[Parameters, Floats]:
    """A blend with the book's prior, and the share (K,) of each grade's rates that is learned.

    Survivors can show that default is likelier than was thought, but not that it is much rarer.
    """

    def pds(step: Floats) -> Floats:
        year = np.linalg.matrix_power(step, spec.per_year)
        by_state = np.array([year[:-1, -1], np.linalg.matrix_power(year, 5)[:-1, -1]])
        return by_state.reshape(2, spec.default, -1) @ spec.prior.mode.mix

    is_frozen = suspicion.expected_downgrades > 0
    shares = (pds(learned.transition()) / pds(spec.prior_transition)).min(axis=0)
    trust = np.interp(shares, _TRUSTED_IF_FROZEN if is_frozen else _TRUSTED, (0.0, 1.0))
    # All grades share the regimes, of which a frozen history says nothing.
    regimes = spec.prior.mode if is_frozen else learned
    usual, own = (with_tilt_of(one, regimes) for one in (spec.prior.mode, learned))
    moves = usual.moves + trust[:, None] * (own.moves - usual.moves)
    default = usual.default + trust[:, None] * (own.default - usual.default)
    return own._replace(moves=moves, default=default), trust
