"""One day of the filter, in a book's own terms: its quotes, and the issuers that they touch."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...core.new_facts import NewFacts
from ...models.arrays import Floats, Ints
from ...models.tables import with_room
from ..instruments.spread_pricer import select
from .cds_quotes import bond_spreads
from .first_prices import aged_half_width, confirmed, doubts, held_spreads
from .inputs import DayInputs
from .model.curve_filter import SMALLEST_QUORUM, Close, CurveFilter, Issuers
from .model.records import CDS, ESTIMATES, UNCONFIRMED, Records, no_marks, no_quotes
from .points import by_issuer
from .quoted import as_sent, bullet_half_width, implied, is_mute, share_of_bullet

_NONE = np.zeros(0, np.int64)


class Closed(NamedTuple):
    """The filter after a day with quotes, and each point's ``LAST_QUOTE`` by then.
    ``peers_on`` (currencies,) is the last day on which quotes showed each market as a whole."""

    state: Close
    last: Records
    peers_on: Ints


class QuoteDay:
    """``last`` is by point, and includes today's quotes. With none, it may hold ``only`` some
    issuers' points."""

    def __init__(
        self,
        inputs: DayInputs,
        closed: Closed,
        day: int,
        quotes: NewFacts,
        only: Ints | None = None,
    ) -> None:
        self.day, self._inputs, self._points = day, inputs, inputs.points
        self.filter = CurveFilter(closed.state, day, inputs.index_moves(closed.state.day, day))
        self.last, self.last_quoted = closed.last.copy(), closed.state.day
        self._closed = closed
        self._sectors = len(closed.state.sums.sectors)
        #: By point: its issuer plus one, or 0 if it is on no curve; and whether it is estimated.
        self._owner, self._is_estimated = _NONE, np.zeros(0, np.bool_)
        self._estimates, self._has_jump = np.zeros(0, ESTIMATES), np.zeros(0, np.bool_)
        #: By point: the spread of its issuer's first price while that is in doubt, or NaN.
        self.held = np.zeros(0)
        self._file(quotes)
        self._load(self._points.everything() if only is None else only)

    def update(self, quotes: NewFacts, points: Ints, issuers: Collection[int]) -> tuple[Ints, bool]:
        """Take quotes of this day, and the points and issuers whose terms have changed.

        Return the points that were read again, and whether the shared factors moved all the rest.
        """
        before = self.filter.shared
        was_quoted, touched = self.last_quoted, np.append(points, self._file(quotes))
        issuers = {*issuers, *self._points.issuers_of(touched).tolist()} - {-1}
        theirs = self._points.of_issuers(issuers, also=touched)
        self._load(theirs)
        if was_quoted == self.last_quoted and self.filter.shared.same_as(before):
            return theirs, False
        self._is_estimated[:] = False
        return theirs, True

    @property
    def peers_on(self) -> Ints:
        """By currency. One issuer's quote does not make old peers fresh, unless there are hardly
        any others. A currency with hardly any rests on the rest."""
        issuers, is_seen = self._closed.state.issuers, self.filter.shared.moves.observed > 0
        is_seen |= issuers.sum() < SMALLEST_QUORUM
        days = np.where(is_seen, self.last_quoted, self._closed.peers_on)
        return np.where(issuers < SMALLEST_QUORUM, days.max(), days)

    def issuers_of(self, points: Ints) -> Ints:
        """-1 for a point that is on no curve."""
        return self._owner[points] - 1

    def members(self, issuers: Collection[int]) -> Issuers:
        points = self._points.ever_of(issuers)
        owners = self.issuers_of(points)
        wanted = [owner in issuers for owner in owners.tolist()]
        return by_issuer(points, np.where(wanted, owners, -1))

    def estimates(self, points: Ints) -> Records:
        """``ESTIMATES`` of points that are on a curve."""
        if len(wanted := points[~self._is_estimated[points]]):
            members = self.members(set(self.issuers_of(wanted).tolist()))
            found = self._estimates[members.rows] = self.filter.estimate(members)
            jumps = np.logical_or.reduceat(found["flag"] == UNCONFIRMED, members.starts[:-1])
            self._has_jump[members.rows] = jumps.repeat(np.diff(members.starts))
            self._is_estimated[members.rows] = True
        return self._estimates[points]

    def has_unconfirmed(self, points: Ints) -> np.ndarray:
        """Whether the issuer of each point, once estimated, has a jump that awaits confirmation."""
        return self._has_jump[points]

    def close(self) -> tuple[Closed, dict[str, float]]:
        """Also the spread of each issuer that had a bond's price accepted."""
        points = self._points.everything()
        points = points[points < len(self._owner)]
        everyone = by_issuer(points, self.issuers_of(points))
        state, spreads = self.filter.close(everyone)
        state.marks[: len(self._owner)][self._owner[: len(state.marks)] == 0] = no_marks(1)
        peers_on = self.peers_on
        currencies = self.filter.terms["currency"][everyone.rows]
        for currency in np.unique(currencies).tolist():
            # Issuers that are quoted in turn show the market too: take the median issuer's day.
            days = np.where(currencies == currency, state.marks["changed_on"][everyone.rows], 0)
            days = np.maximum.reduceat(days, everyone.starts[:-1])
            if (days > 0).sum() >= min(SMALLEST_QUORUM, max(state.issuers.sum(), 1)):
                peers_on[currency] = max(peers_on[currency], np.median(days[days > 0]))
        return Closed(state, self.last, peers_on), self._by_name(everyone, spreads)

    def _by_name(self, everyone: Issuers, spreads: Floats) -> dict[str, float]:
        known = np.flatnonzero(~np.isnan(spreads))
        issuers = self.issuers_of(everyone.rows[everyone.starts[known]]).tolist()
        names = map(self._points.issuers.names.__getitem__, issuers)
        return dict(zip(names, spreads[known].tolist(), strict=True))

    def _file(self, quotes: NewFacts) -> Ints:
        found = [(self._points.quoted_in(some), as_sent(some)) for some in quotes.columns.values()]
        self.last = with_room(self.last, len(self._points))
        for points, sent in found:
            self.last[points], self.last_quoted = sent, self.day
        return np.concatenate([_NONE, *(points for points, _ in found)])

    def _load(self, points: Ints) -> None:
        """Read the terms and today's quotes of whole issuers, in order of name."""
        inputs, day, last = self._inputs, self.day, self.last[points]
        rows = self._points.table["bond"][points]
        bonds = np.flatnonzero(rows >= 0)
        terms = inputs.bonds.terms_on(rows[bonds], np.full(len(bonds), day))
        curve_terms, issuers = inputs.curve_terms(points, terms, last["day"], day)

        quotes, is_quoted = no_quotes(len(points)), last["day"] == day
        if len(priced := bonds[is_quoted[bonds]]):
            terms, pricer = terms[is_quoted[bonds]], inputs.pricer(day)
            clean, spreads = implied(last[priced], terms, day, pricer, inputs.bonds.lists)
            last["clean"][priced], last["spread"][priced] = clean, spreads
            chosen = select(terms, np.arange(len(terms)), np.full(len(terms), day))
            share = share_of_bullet(chosen, curve_terms[priced], spreads, pricer)
            quotes["half_width"][priced] = bullet_half_width(last["half_width"][priced], share)
            last["is_mute"][priced] = is_mute(curve_terms["years"][priced], share, spreads)
            self.last[points[priced]] = last[priced]
        if len(swaps := np.flatnonzero(is_quoted & (curve_terms["kind"] == CDS))):
            last["spread"][swaps] = self._cds_spreads(points[swaps], curve_terms[swaps])
            self.last[points[swaps]] = last[swaps]
        is_quoted &= ~last["is_mute"]
        quotes["spread"][is_quoted], quotes["as_sent"] = last["spread"][is_quoted], last["sent"]

        self._make_room()
        self._screen_first_prices(points, curve_terms, issuers, quotes)
        before = by_issuer(points, self.issuers_of(points))
        with self.filter.changing(before, by_issuer(points, issuers)):
            self.filter.terms[points], self.filter.quotes[points] = curve_terms, quotes
        self._owner[points], self._is_estimated[points] = issuers + 1, False

    def _screen_first_prices(
        self, points: Ints, terms: Records, issuers: Ints, quotes: Records
    ) -> None:
        """Take those in doubt out of today's ``quotes``, and add earlier ones now confirmed."""
        before, marks = np.zeros(len(points), self.last.dtype), self._closed.state.marks
        is_old = points < min(len(self._closed.last), len(marks))
        before[is_old] = self._closed.last[points[is_old]]
        marked = issuers[is_old][~np.isnan(marks["level"][points[is_old]])]
        last = self.last[points]
        last["doubt"], self.held[points] = (
            np.where(last["day"] < self.day, before["doubt"], 0),
            np.nan,
        )
        places = np.flatnonzero((issuers >= 0) & (last["day"] > 0) & ~np.isin(issuers, marked))
        if len(places):
            places = np.flatnonzero(np.isin(issuers, issuers[places]))
            _, owner = np.unique(issuers[places], return_inverse=True)
            now, spreads = last[places], self._inputs.pricer(self.day).market.spreads
            now["spread"][now["is_mute"]] = np.nan
            now["doubt"] += doubts(
                terms[places], owner, (before[places], now), self.filter, spreads
            )
            late = places[confirmed(owner, now, self.day)]
            self.held[points[places]] = held_spreads(owner, now, self.day)
            last["doubt"][places] = now["doubt"]
            quotes["spread"][last["doubt"] != 0] = np.nan
            quotes["spread"][late], last["doubt"][late] = last["spread"][late], 0.0
            quotes["half_width"][late] = aged_half_width(last[late], self.day)
        self.last[points] = last

    def _cds_spreads(self, points: Ints, terms: Records) -> Floats:
        settings, sent = self._inputs.settings, self.last["sent"][points]
        discounting = self._inputs.pricer(self.day).market.discounting.get(settings.currency)
        tenors = [self._points.subjects[point][1] for point in points.tolist()]
        issuers = self._points.table["issuer"][points]
        curve = discounting.curve if discounting else None
        return bond_spreads(terms, issuers, tenors, sent, self.day, curve, settings.recovery)

    def _make_room(self) -> None:
        rows, sectors = len(self._points), len(self._inputs.standings.sectors)
        if rows > len(self.filter.terms) or sectors > self._sectors:
            self._sectors = max(self._sectors, 2 * sectors if sectors > self._sectors else 0)
            self.filter.make_room(rows + rows // 8 + 8, self._sectors)
        self._owner, self._estimates = (
            with_room(self._owner, rows),
            with_room(self._estimates, rows),
        )
        self._is_estimated = with_room(self._is_estimated, rows)
        self._has_jump, self.held = with_room(self._has_jump, rows), with_room(self.held, rows)
