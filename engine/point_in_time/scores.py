"""Scores one-year PDs: their ranking, and their level by year and grade."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..early_warning.forecast_scores import score
from ..models.arrays import Floats, Ints
from ..ratings.prior import LETTER_OF_NOTCH
from ..results.backtest import DefaultCount, PdScores
from ..settings.ratings import SCALES

#: The least of Basel's asset correlations for corporates, and so the strictest test.
ASSET_CORRELATION = 0.12
_DRAWS = 10_000
_BUCKETS_PER_LOG = 2  # issuers of one grade and year whose PDs are this near are drawn together
_LETTERS = tuple(SCALES["letter"])
_FEWEST_YEARS = 3


class Outcomes(NamedTuple):
    """A row for each issuer and ``year`` forecast. ``defaulted`` is 0 or 1."""

    issuer: Ints
    year: Ints
    notch: Ints
    defaulted: Floats


def score_pds(pd: Floats, outcomes: Outcomes) -> PdScores | None:
    """None if there are no rows."""
    if not (scores := score(pd, outcomes.defaulted, outcomes.issuer)):
        return None
    letters = LETTER_OF_NOTCH[outcomes.notch]
    bucket_years, bucket_letters, draws = _draw_defaults(pd, outcomes.year, letters)

    def count(rows: np.ndarray, buckets: np.ndarray) -> DefaultCount:
        return _count(pd[rows], outcomes.defaulted[rows], draws[buckets].sum(axis=0))

    by_year = {
        str(year): count(outcomes.year == year, bucket_years == year)
        for year in np.unique(outcomes.year).tolist()
    }
    return PdScores(
        **dict(scores),
        asset_correlation=ASSET_CORRELATION,
        total=_count(pd, outcomes.defaulted, draws.sum(axis=0)),
        by_year=by_year,
        by_grade={
            _LETTERS[letter]: count(letters == letter, bucket_letters == letter)
            for letter in np.unique(letters).tolist()
        },
        yearly_correlation=_correlation([*by_year.values()]),
    )


def _draw_defaults(pd: Floats, years: Ints, letters: Ints) -> tuple[Ints, Ints, Ints]:
    """Each bucket's year and letter, and its defaults (buckets, draws) if the PDs are right.

    The model is Vasicek's, with one common factor for each year.
    """
    levels = np.floor(np.log(np.maximum(pd, 1e-6)) * _BUCKETS_PER_LOG).astype(np.int64)
    keys = np.column_stack([years, letters, levels])
    buckets, members, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    thresholds = ndtri(np.minimum(np.bincount(members, pd) / sizes, 1.0))
    rng, draws = np.random.default_rng(0), np.empty((len(buckets), _DRAWS), np.int32)
    for year in np.unique(years):
        own, common = buckets[:, 0] == year, rng.standard_normal(_DRAWS)
        distances = thresholds[own, None] - np.sqrt(ASSET_CORRELATION) * common
        draws[own] = rng.binomial(
            sizes[own, None], ndtr(distances / np.sqrt(1 - ASSET_CORRELATION))
        )
    return buckets[:, 0], buckets[:, 1], draws.astype(np.int64)


def _count(pd: Floats, defaulted: Floats, draws: Ints) -> DefaultCount:
    actual = int(defaulted.sum())
    low, high = np.quantile(draws, (0.05, 0.95), method="inverted_cdf").tolist()
    tail = min(int((draws <= actual).sum()), int((draws >= actual).sum()))
    return DefaultCount(
        rows=len(pd),
        expected=float(pd.sum()),
        actual=actual,
        interval=(low, high),
        p_value=min(2 * (tail + 1) / (len(draws) + 1), 1.0),
    )


def _correlation(years: list[DefaultCount]) -> float | None:
    counts = np.array([(year.expected, year.actual) for year in years]).T
    if len(years) < _FEWEST_YEARS or not np.ptp(counts, axis=1).all():
        return None
    return float(np.corrcoef(counts)[0, 1])
