"""Drives the rating HMM: one filter for each issuer and agency, and one pool that learns."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..dates import PERIODS_A_YEAR, period_start
from ..events import Default, Event, Rating, subject_of
from ..models.arrays import Floats
from ..models.hmm import MISSING, Hmm
from ..models.hmm.filtering import filter_step
from ..models.hmm.pool import Pool
from ..models.migration import notch_generator, rating_model, retune
from ..results import IssuerResult, MigrationResult
from ..scale import DEFAULT, GRADES, notch_of
from ..settings import RatingSettings
from ..snapshot import Snapshot
from .matrices import PD_YEARS, Matrices
from .postings import Action, Postings, post

POOL = "all"
_HORIZONS = tuple(map(str, PD_YEARS))


class Credit(NamedTuple):
    """An issuer as valuation needs it. ``quality`` is given survival; None if unknown."""

    as_of: dt.date
    postings: Postings
    quality: Floats | None
    downgrade: dict[str, float | None]
    matrices: Matrices


class RatingTracker:
    """A period's observation is the rating that stands at its end."""

    def __init__(self, settings: RatingSettings) -> None:
        self._settings = settings
        self._prior = rating_model(notch_generator(), 1 / PERIODS_A_YEAR, settings.noise)
        self._weight = settings.prior_years * PERIODS_A_YEAR
        self.open(0, None)

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        self._pool = Pool(len(GRADES), len(GRADES), self._settings.lag)
        self._model = self._prior
        self._exposure = np.zeros(DEFAULT)
        self._settled: dict[str, Postings] = {}
        chains: list[tuple[str, str]] = []
        if snapshot:
            data, arrays = snapshot
            self._pool.restore(arrays)
            self._model = Hmm(self._prior.initial, arrays["transition"], arrays["emission"])
            self._exposure = arrays["exposure"]
            self._settled = {name: Postings.from_data(row) for name, row in data["issuers"].items()}
            chains = [(issuer, agency) for issuer, agency in data["chains"]]
        self._begin(period, chains)

    def save(self) -> Snapshot:
        issuers = {name: postings.to_data() for name, postings in self._settled.items()}
        arrays = {
            "transition": self._model.transition,
            "emission": self._model.emission,
            "exposure": self._exposure,
        }
        return Snapshot(
            {"issuers": issuers, "chains": list(self._rows)}, self._pool.save() | arrays
        )

    def update(self, events: Iterable[Event]) -> None:
        touched = set()
        for event in events:
            if isinstance(event, Rating | Default):
                self._facts.setdefault(event.issuer, {})[event.date, subject_of(event)] = event
                touched.add(event.issuer)
        for issuer in touched:
            actions = post(self._settled.get(issuer, Postings()), self._facts[issuer].values())
            self._provisional[issuer] = actions[-1].after
            self._actions[issuer] = actions
            self._credit.pop(issuer, None)
        self._changed |= touched

    def close(self) -> None:
        ended = {issuer for issuer in self._provisional if self._defaulted_this_period(issuer)}
        # Sorted, so that the pool adds chains up in the same order however events arrived.
        born = [
            (issuer, agency)
            for issuer, postings in sorted(self._provisional.items())
            if not postings.in_default
            for agency, symbol in postings.ratings.items()
            if self._row(issuer, agency) is None and _observation(symbol) != MISSING
        ]
        self._settled |= self._provisional
        chains = [*self._rows, *born]
        ending = [issuer in ended for issuer, _ in self._rows] + [False] * len(born)
        observed = [
            DEFAULT if ends else _observation(self._settled[issuer].ratings[agency])
            for (issuer, agency), ends in zip(chains, ending, strict=True)
        ]
        counts = self._pool.close(self._model, observed, ending)
        default_weight = self._settings.default_prior_years * PERIODS_A_YEAR
        self._model = retune(self._prior, counts, self._weight, default_weight)
        self._exposure = counts.occupation[:-1]
        living = [chain for chain, ends in zip(chains, ending, strict=True) if not ends]
        self._begin(self._period + 1, living)

    def take_actions(self) -> dict[str, list[Action]]:
        """All of the open period's actions, for each issuer updated since the last call."""
        actions, self._actions = self._actions, {}
        return actions

    def take_changes(self) -> tuple[list[str], list[str]]:
        """The pools and the issuers that have changed since the last call."""
        retuned, changed = self._retuned, self._changed
        self._retuned, self._changed = False, set()
        return ([POOL], self.issuers()) if retuned else ([], sorted(changed))

    def issuers(self) -> list[str]:
        return sorted(self._settled.keys() | self._provisional.keys())

    @property
    def matrices(self) -> Matrices:
        # Lazy: a replay passes through many periods and publishes only the last.
        if self._matrices is None:
            self._matrices = Matrices(self._model, self._exposure + self._weight)
        return self._matrices

    def credit(self, issuer: str) -> Credit | None:
        if issuer not in self._credit:
            postings = self._provisional.get(issuer) or self._settled.get(issuer)
            if postings is None:
                return None
            self._credit[issuer] = self._assess(issuer, postings)
        return self._credit[issuer]

    def issuer_result(self, issuer: str) -> IssuerResult | None:
        credit = self.credit(issuer)
        if credit is None:
            return None
        postings = credit.postings
        status, note = "ok", None
        quality: list[float | None] = [None] * len(GRADES)
        pd: list[float | None] = [None] * len(PD_YEARS)
        if postings.in_default:
            status, note = "defaulted", f"In default since {postings.defaults[-1]}."
            quality, pd = [*[0.0] * DEFAULT, 1.0], [1.0] * len(PD_YEARS)
        elif credit.quality is None:
            status, note = "unrated", "No rating has stood at a month end, and none stands now."
        else:
            quality = [*credit.quality.tolist(), 0.0]
            pd = np.minimum((self.matrices.default * credit.quality).sum(axis=1), 1.0).tolist()
            if all(risk is None for risk in credit.downgrade.values()):
                status, note = "withdrawn", "All ratings are withdrawn; quality is projected."
        return IssuerResult(
            key=issuer,
            as_of=credit.as_of,
            status=status,
            note=note,
            sector=postings.sector,
            ratings=postings.ratings,
            quality=dict(zip(GRADES, quality, strict=True)),
            pd=dict(zip(_HORIZONS, pd, strict=True)),
            downgrade=credit.downgrade,
        )

    def migration_result(self, pool: str) -> MigrationResult | None:
        if pool != POOL or not (self._settled or self._provisional):
            return None
        warm = self._exposure.sum() >= self._weight
        return MigrationResult(
            key=POOL,
            as_of=period_start(self._period),
            status="ok" if warm else "warming_up",
            note=None if warm else "Few rating-months so far: the matrices are mostly the prior.",
            grades=list(GRADES),
            transition=self.matrices.one_year.tolist(),
            emission=self._model.emission.tolist(),
            loglik=self._pool.loglik,
            n=self._pool.observations,
            repair_distance=self.matrices.repair_distance,
        )

    def _begin(self, period: int, chains: list[tuple[str, str]]) -> None:
        self._period = period
        self._rows = {chain: row for row, chain in enumerate(chains)}
        self._facts: dict[str, dict[object, Rating | Default]] = {}
        self._provisional: dict[str, Postings] = {}
        self._actions: dict[str, list[Action]] = {}
        self._credit: dict[str, Credit] = {}
        self._matrices: Matrices | None = None
        self._changed: set[str] = set()
        self._retuned = True

    def _defaulted_this_period(self, issuer: str) -> bool:
        postings = self._provisional.get(issuer)
        return bool(
            postings and postings.defaults and postings.defaults[-1] >= period_start(self._period)
        )

    def _row(self, issuer: str, agency: str) -> int | None:
        """The pool's row for a chain of the issuer's present life."""
        return None if self._defaulted_this_period(issuer) else self._rows.get((issuer, agency))

    def _assess(self, issuer: str, postings: Postings) -> Credit:
        """The provisional filter: as if the period closed with the ratings that stand now."""
        as_of = max(postings.as_of, period_start(self._period))
        downgrade: dict[str, float | None] = dict.fromkeys(postings.ratings)
        observed = {agency: _observation(symbol) for agency, symbol in postings.ratings.items()}
        agencies = [agency for agency, notch in observed.items() if notch != MISSING] or [
            agency for agency in observed if self._row(issuer, agency) is not None
        ]
        if postings.in_default or not agencies:
            return Credit(as_of, postings, None, downgrade, self.matrices)

        previous = np.zeros((len(agencies), len(GRADES)))
        for index, agency in enumerate(agencies):
            if (row := self._row(issuer, agency)) is not None:
                previous[index] = self._pool.posterior[row]
        ratings = [observed[agency] for agency in agencies]
        alive = filter_step(self._model, previous, ratings).posterior[:, :-1]
        alive = alive / alive.sum(axis=1, keepdims=True)
        for agency, notch, quality in zip(agencies, ratings, alive, strict=True):
            if notch != MISSING:
                downgrade[agency] = min(float((self.matrices.lower[notch] * quality).sum()), 1.0)
        return Credit(as_of, postings, alive.mean(axis=0), downgrade, self.matrices)


def _observation(symbol: str) -> int:
    """For an issuer that is not in default, so a D is left over from its earlier life."""
    notch = notch_of(symbol)
    return MISSING if notch is None or notch == DEFAULT else notch
