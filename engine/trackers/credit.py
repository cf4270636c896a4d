"""An issuer's credit: the mean of its agencies' filters."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from ..models.arrays import Floats
from ..models.hmm import MISSING
from ..models.regimes import REGIMES
from .chains import Readings
from .matrices import PD_YEARS, Matrices
from .postings import Postings

_HORIZONS = tuple(map(str, PD_YEARS))


class Credit(NamedTuple):
    """``quality``, ``regimes`` and ``pd`` are given survival, and None if unknown.

    ``lapsed``: every rating is withdrawn, and the settings count that as default.
    """

    as_of: dt.date
    postings: Postings
    quality: Floats | None
    downgrade: dict[str, float | None]
    matrices: Matrices
    regimes: Floats | None = None
    pd: Floats | None = None
    lapsed: bool = False


def credits_from(
    readings: Readings,
    were_rated: list[bool],
    issuers: dict[str, tuple[Postings, Matrices]],
    today: dt.date,
) -> dict[str, Credit]:
    """Over the agencies that rate each issuer now, or else over those that have withdrawn."""
    owner, rated = readings.owner, readings.notch != MISSING
    is_rated = np.bincount(owner[rated], minlength=len(issuers)) > 0
    used = np.flatnonzero(np.where(is_rated[owner], rated, readings.known))
    number = np.bincount(owner[used], minlength=len(issuers))
    means = np.zeros((len(issuers), readings.quality.shape[1] + len(REGIMES) + len(PD_YEARS)))
    if len(used):
        figures = np.hstack([readings.quality, readings.regimes, readings.pd])[used]
        some = number > 0
        means[some] = (
            np.add.reduceat(figures, (number.cumsum() - number)[some]) / number[some, None]
        )
    grades = readings.quality.shape[1]
    quality, regimes, pd = means[:, :grades], means[:, grades : grades + 3], means[:, grades + 3 :]

    risks = {issuer: dict.fromkeys(issuers[issuer][0].ratings) for issuer in issuers}
    once_rated = set()
    each = zip(
        readings.chains, rated.tolist(), readings.downgrade.tolist(), were_rated, strict=True
    )
    for (issuer, agency), stands, risk, stood in each:
        if stands:
            risks[issuer][agency] = risk
        elif stood:
            once_rated.add(issuer)

    credits, known = {}, number.tolist()
    for at, (issuer, (postings, matrices)) in enumerate(issuers.items()):
        as_of, risk = max(postings.as_of, today), risks[issuer]
        if known[at]:
            credit = Credit(as_of, postings, quality[at], risk, matrices, regimes[at], pd[at])
        else:
            credit = Credit(as_of, postings, None, risk, matrices, lapsed=issuer in once_rated)
        credits[issuer] = credit
    return credits


def fields_of(issuer: str, credit: Credit) -> dict[str, Any]:
    """The fields of an ``issuer`` result."""
    postings, grades = credit.postings, credit.matrices.grades
    status, note, regimes = "ok", None, None
    if credit.quality is not None and credit.regimes is not None and credit.pd is not None:
        quality, pd = [*credit.quality.tolist(), 0.0], credit.pd.tolist()
        if credit.matrices.design.has_regimes:
            regimes = dict(zip(REGIMES, credit.regimes.tolist(), strict=True))
        if all(risk is None for risk in credit.downgrade.values()):
            status, note = "withdrawn", "All ratings are withdrawn; quality is projected."
    elif postings.in_default or credit.lapsed:
        quality, pd = [0.0] * (len(grades) - 1) + [1.0], [1.0] * len(PD_YEARS)
        status, note = "withdrawn", "All ratings are withdrawn, which is set to count as default."
        if postings.in_default:
            status, note = "defaulted", f"In default since {postings.defaults[-1]}."
    else:
        quality, pd = [None] * len(grades), [None] * len(PD_YEARS)
        status, note = "unrated", "No rating has stood at a period's end, and none stands now."
    return {
        "key": issuer,
        "as_of": credit.as_of,
        "status": status,
        "note": note,
        "sector": postings.sector,
        "ratings": postings.ratings,
        "quality": dict(zip(grades, quality, strict=True)),
        "pd": dict(zip(_HORIZONS, pd, strict=True)),
        "downgrade": credit.downgrade,
        "regimes": regimes,
    }
