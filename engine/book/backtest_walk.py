"""Steps a book through a history for the backtest, and notes what it said at each month's end."""

import datetime as dt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.new_facts import NewFacts
from ..dates import period_start
from ..early_warning.features import THEMES
from ..early_warning.forecaster import HORIZON
from ..early_warning.part import EarlyWarningPart
from ..early_warning.rule_scores import Rated
from ..early_warning.track_records import Table
from ..models.arrays import Floats, Ints
from ..point_in_time.part import PointInTimePart
from ..ratings.agency_ratings import IssuerDays
from ..ratings.part import RatingsPart
from ..ratings.rating_rules import AGENCY, COUNT, SECTOR, WITHDRAWN
from ..results import Alert
from ..scale import DEFAULT, LOWEST_INVESTMENT_GRADE
from ..settings import RatingSettings, Settings
from .backtest_cohorts import Cohorts
from .book import Book
from .parts import event_types_of, with_inputs, with_prices

_PARTS = with_inputs(PointInTimePart)
TYPES = event_types_of(with_inputs(EarlyWarningPart))
UNKNOWN = WITHDRAWN
_RECENT_DAYS = 730


class Forecasts(NamedTuple):
    """A row for each live rating at a month's end, by issuer and agency.

    ``model``, ``chain`` (rows, 2): the chances of a downgrade, and of leaving investment grade.
    ``without`` (rows, themes - 1): the model's first chance with each theme left out.
    ``later``: the notch 12 months on, or UNKNOWN.
    """

    issuer: NDArray[np.object_]
    agency: NDArray[np.object_]
    notch: Ints
    no_recent_cut: NDArray[np.bool_]
    model: Floats
    chain: Floats
    without: Floats
    later: Ints


class Walk:
    """Runs a book with the warnings and PDs, and one with the plain chain."""

    def __init__(self, settings: Settings, months: range, now: int, has_prices: bool) -> None:
        self._book = Book(settings, _parts=with_prices(_PARTS) if has_prices else _PARTS)
        plain = Settings(ratings=RatingSettings(model="chain"), limits=settings.limits)
        self._chain_book = Book(plain, _parts=(RatingsPart,))
        self._months = months
        self.cohorts = Cohorts(self._book, months, now)
        self.one_alert = settings.surveillance.one_alert and (
            "downgrade_risk" in settings.surveillance.rules
        )
        self.forecasts: dict[int, Forecasts] = {}
        self.rated: dict[int, dict[str, Rated]] = {}
        #: By forecast month, the share of rated issuers with a warning.
        self.flagged: list[float] = []
        #: How many closed months were missing data, and the last one that was not.
        self.missing = self.last_observed = 0

    @property
    def alerts(self) -> list[Alert]:
        return [alert for alert in self._book.results("alert") if isinstance(alert, Alert)]

    @property
    def has_survivors_only(self) -> bool:
        return self._warnings.tracker.ratings.matrices.suspicion is not None

    def take(self, month: int, facts: NewFacts, closes: bool) -> None:
        next_month = period_start(month + 1)
        month_end = next_month - dt.timedelta(days=1)
        self._book._replay(facts, month_end)
        if month < self._months.stop:
            self._chain_book._replay(NewFacts(facts), month_end)
            self._note(month, month_end.toordinal())
            self.cohorts.form(month)
        if closes:
            self._book._replay([], next_month)
            if self._warnings.tracker.ratings.feed.missed:
                self.missing += 1
            else:
                self.last_observed = month
                self._resolve(self.forecasts.get(month - HORIZON))
                self.cohorts.resolve(month)

    @property
    def _warnings(self) -> EarlyWarningPart:
        return self._book._part(EarlyWarningPart)

    def _everyone(self) -> tuple[list[str], IssuerDays, Table, Ints, NDArray[np.object_]]:
        """The issuers by name, their entries, and each rating's record, issuer and agency."""
        tracker = self._warnings.tracker
        agency_ratings = tracker.ratings.agency_ratings
        names = sorted(agency_ratings.issuers)
        entries = agency_ratings.standing(agency_ratings.find(names))
        owners = np.arange(len(names)).repeat(entries.issuer_rows[:, COUNT])
        agencies = np.array(agency_ratings.agencies.names, object)[entries.rating_rows[:, AGENCY]]
        return names, entries, tracker.downgrades.present.take(entries.places), owners, agencies

    def _note(self, month: int, today: int) -> None:
        tracker = self._warnings.tracker
        names, entries, table, owners, agencies = self._everyone()
        best, last_cut = np.full(len(names), DEFAULT), np.zeros(len(names), np.int64)
        np.minimum.at(best, owners[table["stands"]], table["notch"][table["stands"]])
        np.maximum.at(last_cut, owners, table["cut_on"])
        sectors, rated = tracker.ratings.agency_ratings.sectors.names, (best < DEFAULT).nonzero()[0]
        self.rated[month] = {
            names[one]: Rated(
                sectors[entries.issuer_rows[one, SECTOR]] or None,
                best.item(one) <= LOWEST_INVESTMENT_GRADE,
            )
            for one in rated.tolist()
        }
        if month not in self._months:
            return
        view = tracker.view(numbers := tracker.signals.number(names))
        if len(rated):
            raised, _ = tracker.conditions.standing(numbers[rated])
            self.flagged.append(sum(map(any, raised)) / len(rated))
        live = np.flatnonzero((table["notch"] >= 0) & (table["notch"] < DEFAULT))
        live = live[np.lexsort((agencies[live].astype(str), owners[live]))]
        without = [
            tracker.downgrades.again(entries, table, view, theme)["risk"][live]
            for theme in range(1, len(THEMES))
        ]
        notches = table["notch"][live].astype(np.int64)
        self.forecasts[month] = Forecasts(
            np.array(names, object)[owners[live]],
            agencies[live],
            notches,
            today - last_cut[owners[live]] >= _RECENT_DAYS,
            np.column_stack([table["risk"][live], table["fallen"][live]]),
            self._chain_chances()[notches],
            np.column_stack(without),
            np.full(len(live), UNKNOWN),
        )

    def _chain_chances(self) -> Floats:
        """(21, 2), by notch."""
        moves = self._chain_book._part(RatingsPart).tracker.matrices.learned.one_year[:DEFAULT]
        lower, fallen = np.triu(moves, 1), moves[:, LOWEST_INVESTMENT_GRADE + 1 :]
        return np.column_stack([lower.sum(axis=1), fallen.sum(axis=1)])

    def _resolve(self, made: Forecasts | None) -> None:
        if made:
            names, _, table, owners, agencies = self._everyone()
            ratings = zip(np.array(names, object)[owners], agencies, strict=True)
            notches = dict(zip(ratings, table["notch"].tolist(), strict=True))
            made.later[:] = [notches[one] for one in zip(made.issuer, made.agency, strict=True)]
