"""What each obligor's holdings would lose by the horizon in each outcome, and how likely it is."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from ..dates import DAYS_A_YEAR
from ..models.arrays import Floats, Ints
from ..point_in_time.climate import Climate
from ..point_in_time.curves import HALF_LIFE_YEARS, GradePds, PdCurves
from ..ratings.prior import transition_over
from ..settings import ValuationSettings
from ..valuation.bonds.fixed import CLEAN, DIRTY
from ..valuation.bonds.recovery import default_value
from ..valuation.curves.grade_curves import GradeModel
from ..valuation.instruments.spread_pricer import groups
from ..valuation.issuer_curves.model.records import GRADE
from ..valuation.issuer_quality import quality_of_notches
from ..valuation.pricer import BondPricer
from .copula import Exposures
from .holdings import Holdings, sums
from .implied_ratings import distressed_notches, grade_spreads
from .obligors import Obligors

DEFAULT_OUTCOMES = 12  # equal spans of the horizon, since a bond may be repaid within it
_LONG_BOND_DAYS = 1825.0  # a shorter bond's spread says less of its issuer
_MOST_OF_PRICE = 0.9  # a calm raises no recovery further
_LEAST = 1e-12


class Outlook(NamedTuple):
    """The ``horizon`` in years, and what gives the PDs until then."""

    horizon: float
    climate: Climate
    grades: GradePds

    @property
    def days(self) -> Ints:
        """The ends of the spans in which a default may fall, from 0."""
        return np.rint(np.linspace(0, self.horizon * DAYS_A_YEAR, DEFAULT_OUTCOMES + 1)).astype(int)


class Outcomes(NamedTuple):
    """``notch`` (obligors,) is NaN for one with nothing at risk. ``recovery`` is the share of the
    face expected to default that is expected back, or None if there is no such face."""

    exposures: Exposures
    notch: Floats
    recovery: float | None


class _Qualities(NamedTuple):
    """By obligor and state, as ``rated`` and ``now`` that distress is allowed for. By obligor,
    whether it ``is_rated`` itself. By holding, the ``offsets`` of its own rating in states."""

    rated: Floats
    now: Floats
    is_rated: np.ndarray
    offsets: Ints


def outcomes_of(
    held: Holdings, obligors: Obligors, pricer: BondPricer, outlook: Outlook
) -> Outcomes:
    """Default in each span, and then the live states from the worst."""
    count, states = len(obligors.names), pricer.qualities.quality.shape[1]
    probability, loss = np.zeros((2, count, DEFAULT_OUTCOMES + states))
    swing, notch = np.zeros((count, DEFAULT_OUTCOMES)), np.full(count, np.nan)
    probability[:, -1] = 1.0
    defaulting = recovered = 0.0
    for segment, places in groups(np.where(held.at_risk, held.values.segment, -1)):
        if segment < 0:
            continue
        members, owner = np.unique(held.owner[places], return_inverse=True)
        some, model = (
            held.take(places)._replace(owner=owner),
            pricer.qualities.grade_models[segment],
        )
        qualities = _qualities(some, model, pricer)
        pds = PdCurves(*(array[members] for array in obligors.pds))
        probability[members] = chances = _probabilities(qualities, pds, model, outlook)
        notch[members] = np.einsum("is,s->i", qualities.rated, model.matrices.notches)

        figures, outstanding = some.values.figures, _outstanding(some, outlook.days)
        mean = _mean_recovery(some, qualities.now, model, outlook, pricer.settings)
        # Uniform about its mean, and never above today's price, so default is never a gain.
        room = np.minimum(mean, np.clip(figures[:, CLEAN], 0.0, 100.0) - mean)
        reach = np.clip(room, 0.0, 100 * 3**0.5 * pricer.settings.recovery_deviation)
        face = some.face[:, None] * outstanding / 100
        swing[members] = _by_owner(owner, face * reach[:, None])
        in_default = _by_owner(owner, face * (figures[:, DIRTY] - mean)[:, None])
        migration = _migration_losses(some, qualities, pricer, outlook.days.item(-1))
        loss[members] = np.hstack([in_default, migration[:, ::-1]])
        expected = (np.abs(face) * chances[owner, :DEFAULT_OUTCOMES]).sum(axis=1)
        defaulting += 100 * expected.sum()
        recovered += (expected * mean).sum()
    exposures = Exposures(probability, loss, swing, obligors.family, obligors.sector)
    return Outcomes(exposures, notch, recovered / defaulting if defaulting > 0 else None)


def _qualities(held: Holdings, grade_model: GradeModel, pricer: BondPricer) -> _Qualities:
    """An unrated obligor takes the mean of its holdings' own or implied ratings, by face. A rated
    one moves to the rating that its distressed holdings imply, by their share of face."""
    terms, owner, matrices = held.terms, held.owner, grade_model.matrices
    issuer, size = terms["issuer"], np.maximum(np.abs(held.face), 1e-200)
    quality = np.zeros((owner.max() + 1, len(matrices.notches)))
    of_rated = (issuer >= 0) & (pricer.qualities.segment[issuer] >= 0)
    quality[owner[of_rated]] = pricer.qualities.quality[issuer[of_rated]]
    is_rated = quality.sum(axis=1) > 0
    if not of_rated.all():
        days = np.minimum(terms["maturity"] - held.values.day, _LONG_BOND_DAYS)
        weights = size * np.where(terms["rating"] < 0, days, _LONG_BOND_DAYS)
        means = sums(owner, weights * np.nan_to_num(terms["notch"])) / sums(owner, weights)
        quality[~is_rated] = quality_of_notches(means[~is_rated], matrices)
    offsets = np.zeros(len(issuer), np.int64)
    if (has_own := np.isfinite(terms["notch"]) & (terms["rating"] >= 0)).any():
        gaps = quality_of_notches(terms["notch"][has_own], matrices) - quality[owner[has_own]]
        offsets[has_own] = np.rint((gaps * np.arange(quality.shape[1])).sum(axis=1))
    now, implied = quality.copy(), distressed_notches(terms, held.values, pricer)
    if (low := np.isfinite(implied)).any():
        shares = size[low] / sums(owner, size)[owner[low]]
        towards = quality_of_notches(implied[low], matrices) - quality[owner[low]]
        np.add.at(now, owner[low], shares[:, None] * towards)
    return _Qualities(quality, np.maximum(now, 0.0), is_rated, offsets)


def _probabilities(
    qualities: _Qualities, pds: PdCurves, grade_model: GradeModel, outlook: Outlook
) -> Floats:
    """A rated issuer defaults with its ``pd_now``, and any other with its grade's.

    What raises the PD above that through the cycle moves the thresholds of migration as far.
    A calm does not move them, so that no gain is counted on from it.
    """
    years, matrices = outlook.days / DAYS_A_YEAR, grade_model.matrices
    has_own = qualities.is_rated & (pds.through_the_cycle[:, 0] < 1)

    def cumulative(own: PdCurves, climate: float) -> Floats:
        by_state = outlook.grades.curves(matrices.notches.tolist()).at(years, climate)
        rated, now = (np.einsum("is,sm->im", one, by_state) for one in qualities[:2])
        distress = np.maximum.accumulate(np.maximum(now - rated, 0.0), axis=1)
        pd = np.where(has_own[:, None], own.at(years, climate) + distress, now)
        return np.minimum(pd, 1 - _LEAST)

    pd = cumulative(pds, outlook.climate.shift)
    usual = cumulative(pds._replace(shift=np.zeros(len(pd))), 0.0)[:, -1:]
    shift = ndtri(np.maximum(pd[:, -1:], _LEAST)) - ndtri(np.maximum(usual, _LEAST))
    moves = transition_over(matrices.generator, years[-1])[:-1, ::-1]
    below = np.cumsum(np.einsum("is,st->it", qualities.now, moves), axis=1)
    below = ndtr(ndtri(np.clip(below / below[:, -1:], 0.0, 1.0)) + np.maximum(shift, 0.0))
    live = np.maximum(np.diff(below, axis=1), 0.0)
    live *= (1 - pd[:, -1:]) / np.maximum(live.sum(axis=1, keepdims=True), 1e-300)
    return np.hstack([np.diff(pd, axis=1), live])


def _mean_recovery(
    held: Holdings,
    quality: Floats,
    grade_model: GradeModel,
    outlook: Outlook,
    settings: ValuationSettings,
) -> Floats:
    """Per 100, by holding. A unit of the climate lowers it as a deviation of the factor would."""
    days, price = outlook.days.item(-1), held.values.figures[:, CLEAN]
    survival, recovered = grade_model.table(days)[:, days]
    defaults, recovered = np.einsum("is,ks->ki", quality, [1 - survival, recovered])
    senior = np.clip(recovered / np.maximum(defaults, 1e-300), 0.0, 1.0)[held.owner]
    left = np.mean(0.5 ** (np.arange(max(round(outlook.horizon), 1)) / HALF_LIFE_YEARS))
    fall = settings.recovery_deviation * settings.recovery_correlation**0.5
    fall *= left * outlook.climate.shift
    usual, now = (
        held.terms["recovery_scale"] * rate + held.terms["recovery_base"]
        for rate in (senior, expit(logit(senior) - 4 * fall))
    )
    # In proportion, since what a distressed bond recovers is set by its price and not by the rate.
    capped = default_value(held.terms, senior, price)
    mean = capped * now / np.maximum(usual, _LEAST)
    return np.minimum(mean, np.maximum(capped, _MOST_OF_PRICE * price))


def _outstanding(held: Holdings, days: Ints) -> Floats:
    """(holdings, spans): the share of each span for which the bond is not yet repaid."""
    term = held.terms["maturity"] - held.values.day
    return np.clip((term[:, None] - days[:-1]) / np.diff(days), 0.0, 1.0)


def _migration_losses(
    held: Holdings, qualities: _Qualities, pricer: BondPricer, days: int
) -> Floats:
    """By obligor and state: the present worth of what its holdings lose at the horizon there."""
    states, is_marked = qualities.now.shape[1], held.values.marks["basis"] != GRADE
    # Market prices have a risk premium, even in a book with no grade spreads to calibrate one.
    market = pricer.market._replace(spreads=grade_spreads(pricer.market), extra_spread=0.0)
    ahead = np.zeros((len(held.face), states))
    for lacks_premia, places in groups((is_marked & (pricer.market.spreads is None)).astype(int)):
        model = pricer.with_market(market) if lacks_premia else pricer
        for batch in model.batches(held.terms, places, held.values.take(places)):
            discount = batch.tables.discount.take(days, mode="clip")
            ahead[places[batch.places]] = model.values_by_state(batch, days) * discount
    # With recoveries by grade, a worse grade could otherwise be worth more.
    ahead = np.minimum.accumulate(ahead, axis=1)
    if qualities.offsets.any():
        shifted = np.clip(np.arange(states) + qualities.offsets[:, None], 0, states - 1)
        ahead = np.take_along_axis(ahead, shifted, axis=1)
    unmoved = (qualities.now[held.owner] * ahead).sum(axis=1)
    # A bond that trades below its grade's value has that much less to lose.
    scale = np.clip(held.values.figures[:, DIRTY] / np.maximum(unmoved, 1e-9), 0.0, 1.0)
    face = held.face * np.where(is_marked, scale, 1.0) / 100
    return _by_owner(held.owner, face[:, None] * (unmoved[:, None] - ahead))


def _by_owner(owner: Ints, amounts: Floats) -> Floats:
    return np.column_stack([sums(owner, column) for column in amounts.T])
