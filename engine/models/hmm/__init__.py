"""A hidden Markov model with any number of hidden states (N) and ratings (M).

Matrices have a row per *from* state. A rating is an index below M, or ``MISSING``.

>>> model = Hmm([0.5, 0.5], [[0.9, 0.1], [0.1, 0.9]], [[0.8, 0.2], [0.2, 0.8]])
>>> filter_path(model, [0, MISSING]).posterior.round(2).tolist()
[[0.8, 0.2], [0.74, 0.26]]
"""

from .batch import Expectation, HmmFit, expected_counts, fit_hmm
from .filtering import Filtered, filter_path
from .model import MISSING, Counts, Hmm, maximise
from .recursions import recursive_counts
from .smoothing import Smoother, smooth_path

__all__ = [
    "MISSING", "Counts", "Expectation", "Filtered", "Hmm", "HmmFit", "Smoother",
    "expected_counts", "filter_path", "fit_hmm", "maximise", "recursive_counts", "smooth_path",
]  # fmt: skip
