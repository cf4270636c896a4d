"""Streaming EM: the rating model's parameters, re-estimated at the end of each period."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..models.arrays import Floats, Ints
from ..models.hmm import Counts
from ..models.hmm.online import OnlineCounts
from ..models.hmm.sparse import step_matrices
from ..settings.ratings import WHOLE_BOOK
from .matrices import Matrices
from .model_spec import ModelSpec
from .regimes import Parameters, m_step
from .survivors import History, Suspicion, suspicion_of

_SECTOR_STEPS = 5


class StreamingEm:
    """The filters of all ratings, and the parameters estimated from their expected counts.

    Every filter runs on the whole book's parameters, which ``steps`` holds. Its counts are kept
    by segment, so that each sector can have matrices of its own.
    """

    def __init__(self, spec: ModelSpec, saved: Mapping[str, NDArray[Any]] | None) -> None:
        self._spec = spec
        lag, mode = spec.settings.lag, spec.prior.mode
        self.filters = OnlineCounts(mode.hmm(), lag, spec.keep)
        # Those in force in each period of the smoothing window, then the current ones.
        self._parameters = deque([mode], maxlen=lag + 1)
        self._age = 0
        self._pooled = saved.get("pooled") if saved else None
        self.suspicion = Suspicion(*saved["suspicion"]) if saved and "suspicion" in saved else None
        if saved:
            stacks = [saved[f"learned_{name}"] for name in Parameters._fields]
            self._parameters.clear()
            self._parameters.extend(Parameters(*arrays) for arrays in zip(*stacks, strict=True))
            self._age = int(saved["age"])
            self.filters.restore(saved, [past.hmm() for past in self._parameters][:-1])
        self._adopt()

    def save(self) -> dict[str, NDArray[Any]]:
        stacks = zip(Parameters._fields, zip(*self._parameters, strict=True), strict=True)
        learned = {f"learned_{name}": np.array(stack) for name, stack in stacks}
        pooled = {} if self._pooled is None else {"pooled": self._pooled}
        suspicion = {"suspicion": np.array(self.suspicion)} if self.suspicion else {}
        return self.filters.save() | learned | pooled | suspicion | {"age": np.array(self._age)}

    def close(self, ratings: Ints, last: Ints, groups: Ints, pooled: Floats | None = None) -> None:
        """End a period: one E-step and one M-step.

        ``ratings``, ``groups`` (filters,): each filter's observation, and its segment.
        ``last`` (filters,): the default grade for a filter that ends in this period, or else
            MISSING.
        ``pooled``: other books' counts [jumps | emissions], which are used in the M-step only.
        """
        self.filters.update(self._model, ratings, last, groups)
        self._age += 1
        self._pooled = pooled
        self._parameters.append(m_step(self._parameters[-1], self._evidence(), self._spec.prior))
        self._adopt()

    def check_for_survivors(self, withdrawals: int, agencies: float) -> None:
        """After ``close``. The filters go on learning: only ``matrices`` keeps the prior."""
        history = History(withdrawals, int(self.filters.observations.sum()), self._age, agencies)
        self.suspicion = suspicion_of(self._spec, self._evidence(), history, self.suspicion)

    def matrices(self, segment: str, group: int | None = None) -> Matrices:
        """The whole book's matrices, or a sector's. ``group`` is None for one with no counts
        yet.
        """
        if segment not in self._matrices:
            spec, parameters, counted = self._spec, self._parameters[-1], self.filters.counts
            if segment == WHOLE_BOOK:
                prior, counts = spec.prior, self._evidence()
            else:
                own = np.zeros(counted.shape[1:]) if group is None else counted[group]
                prior, counts = (
                    spec.sector_prior(parameters),
                    spec.with_start(segment, own, self._age),
                )
                for _ in range(_SECTOR_STEPS):
                    parameters = m_step(parameters, counts, prior)
            learned = Matrices(segment, spec, parameters, counts, prior)
            self._matrices[segment] = learned.guarded(self.suspicion)
        return self._matrices[segment]

    def _evidence(self) -> Counts:
        counts = self.filters.counts.sum(axis=0)
        if self._pooled is not None:
            counts = counts + self._pooled
        return self._spec.with_start(WHOLE_BOOK, counts, self._age)

    def _adopt(self) -> None:
        self._model = self._parameters[-1].hmm()
        self.steps = step_matrices([self._model])
        self._matrices: dict[str, Matrices] = {}
