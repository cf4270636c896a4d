"""The filter of a whole book: the state at the last close, plus the quotes of the open day."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ....models.arrays import Floats, Ints
from .estimates import estimate_issuers
from .evidence import add_quotes, close_issuers
from .kalman import loadings_of
from .market_moves import Moves, faded, fit_moves, no_move_sums, no_surprises, weekdays_between
from .marks import Today
from .peers import Peers, PeerSums, fit_peers, no_peer_sums, peer_level, peer_shape
from .records import (
    CURRENCY_COUNT,
    CURVE_TERMS,
    ESTIMATES,
    MARKS,
    QUOTES,
    Records,
    no_marks,
    no_quotes,
)

#: Shared factors wait for this share of the issuers that have marks, and a move for three.
QUORUM_SHARE, SMALLEST_QUORUM = 1 / 64, 3.0
_PRIOR_PAIRS, _PAIR_MEMORY = np.array([10.0, 20.0]), 0.9  # a correlation of one half


class Issuers(NamedTuple):
    """Issuer k has the live rows ``rows[starts[k]:starts[k + 1]]``, in the order of their names."""

    rows: Ints
    starts: Ints

    @classmethod
    def one(cls, rows: Ints) -> "Issuers":
        return cls(rows, np.array([0, len(rows)]))


class Close(NamedTuple):
    """Everything that a checkpoint needs."""

    day: int
    marks: Records  # [row]
    sums: PeerSums
    issuers: Ints  # [currency], with a mark
    surprises: Ints  # [tier, bin]
    pairs: Floats  # [opposed, alike], fading


class Shared(NamedTuple):
    peers: Peers
    moves: Moves

    def same_as(self, other: "Shared") -> bool:
        pairs = zip((*self.peers, *self.moves), (*other.peers, *other.moves), strict=True)
        return all(a is b or np.array_equal(a, b) for a, b in pairs)


def first_close(rows: int, sectors: int) -> Close:
    """The state of a book that has seen no quote."""
    issuers = np.zeros(CURRENCY_COUNT, np.int64)
    return Close(0, no_marks(rows), no_peer_sums(sectors), issuers, no_surprises(), np.zeros(2))


class CurveFilter:
    """One open day. ``terms`` [row] are as of that day; change them and ``quotes`` [row] only
    inside ``changing``. ``index_moves`` [tier] are the moves of the grade spreads since the last
    close, which stand in for the market where too few issuers are quoted to show it."""

    def __init__(self, last: Close, day: int, index_moves: Floats) -> None:
        rows = len(last.marks)
        self.terms, self.quotes = np.zeros(rows, CURVE_TERMS), no_quotes(rows)
        self.day, self._last, self._index_moves = day, last, index_moves
        opposed, alike = last.pairs + _PRIOR_PAIRS
        correlation = np.sin(np.pi * (alike / (opposed + alike) - 0.5))
        share = float(np.clip(correlation, 0.2, 0.9))
        self._today = Today(day, float(weekdays_between(last.day, day)), share)
        sectors = len(last.sums.sectors)
        self._newcomers, self._move_sums = no_peer_sums(sectors), no_move_sums(sectors)
        self._quorum = np.maximum(QUORUM_SHARE * last.issuers, SMALLEST_QUORUM)
        self._at_close = self._shared_at_close()
        self._shared: Shared | None = self._at_close

    def make_room(self, rows: int, sectors: int) -> None:
        """Grow to hold this many rows and sectors. No estimate changes. Grow by doubling."""
        last, moves = self._last, self._move_sums
        rows, sectors = max(rows - len(self.terms), 0), max(sectors - len(last.sums.sectors), 0)

        def wider(sums: PeerSums) -> PeerSums:
            return sums._replace(sectors=np.pad(sums.sectors, ((0, sectors), (0, 0))))

        self.terms = np.concatenate([self.terms, np.zeros(rows, CURVE_TERMS)], dtype=CURVE_TERMS)
        self.quotes = np.concatenate([self.quotes, no_quotes(rows)], dtype=QUOTES)
        marks = np.concatenate([last.marks, no_marks(rows)], dtype=MARKS)
        self._last = last._replace(marks=marks, sums=wider(last.sums))
        self._newcomers, more = wider(self._newcomers), ((0, 0), (0, sectors), (0, 0))
        self._move_sums = moves._replace(
            groups=np.pad(moves.groups, more), mix=np.pad(moves.mix, more)
        )
        self._shared = None
        if sectors:
            self._at_close = self._shared_at_close()

    @contextmanager
    def changing(self, issuers: Issuers, after: Issuers | None = None) -> Iterator[None]:
        """Take these issuers out of the statistics, and put them back as they are afterwards.
        ``after`` is for a change in which rows they have."""
        self._add(issuers, -1)
        try:
            yield
        finally:
            self._add(after or issuers, 1)
            self._shared = None

    @property
    def shared(self) -> Shared:
        """Fitted when first wanted. While it is the same, so are untouched issuers' estimates."""
        if self._shared is None:
            peers, sums = self._at_close.peers, self._last.sums
            if self._newcomers.issuers.sum() > QUORUM_SHARE * sums.issuers.sum():
                peers = fit_peers(PeerSums(*map(np.add, sums, self._newcomers)))
            self._shared = Shared(peers, self._fit_moves())
        return self._shared

    def hold_shared(self) -> None:
        """Until the next change, keep the shared factors as they were at the last close."""
        self._shared = self._at_close

    def estimate(self, issuers: Issuers) -> Records:
        """``ESTIMATES`` for ``issuers.rows``."""
        out = np.zeros(len(issuers.rows), ESTIMATES)
        records = self.terms, self._last.marks, self.quotes
        estimate_issuers(*records, *issuers, *self.shared, self._today, out)
        return out

    def estimate_with(self, rows: Ints, extra: Records) -> Records:
        """``ESTIMATES`` for one issuer's ``rows``, and then for unquoted ``extra`` terms."""
        terms = np.concatenate([self.terms[rows], extra], dtype=CURVE_TERMS)
        marks = np.concatenate([self._last.marks[rows], no_marks(len(extra))], dtype=MARKS)
        quotes = np.concatenate([self.quotes[rows], no_quotes(len(extra))], dtype=QUOTES)
        out, issuer = np.zeros(len(terms), ESTIMATES), Issuers.one(np.arange(len(terms)))
        estimate_issuers(terms, marks, quotes, *issuer, *self.shared, self._today, out)
        return out

    def usual(self, terms: Records) -> tuple[Floats, float]:
        """The log spreads [bond] that peers gave one issuer at the last close, and the deviation
        of their level."""
        peers = self._at_close.peers
        level, variance = peer_level(peers, terms)
        return level + peer_shape(peers, loadings_of(terms), level)[0], variance**0.5

    def close(self, everyone: Issuers) -> tuple[Close, Floats]:
        """The state after a day with a quote, and the seven-year senior spread [issuer] of each
        that had a bond's price accepted, or else NaN."""
        marks, sums = self._last.marks.copy(), no_peer_sums(len(self._last.sums.sectors))
        issuers, pairs = np.zeros(CURRENCY_COUNT, np.int64), np.zeros(2, np.int64)
        records, (peers, moves) = (self.terms, marks, self.quotes), self.shared
        spreads, counts = np.full(len(everyone.starts) - 1, np.nan), (sums, issuers, pairs)
        close_issuers(*records, *everyone, peers, moves, self._today, *counts, spreads)
        surprises = self._last.surprises.copy()
        fit_moves(self._move_sums, self._quorum, surprises)
        all_pairs = _PAIR_MEMORY * self._last.pairs + pairs
        return Close(self._today.day, marks, sums, issuers, faded(surprises), all_pairs), spreads

    def _add(self, issuers: Issuers, sign: int) -> None:
        records, sums = (
            (self.terms, self._last.marks, self.quotes),
            (self._newcomers, self._move_sums),
        )
        add_quotes(*records, *issuers, sign, *self._at_close, self._today, *sums)

    def _shared_at_close(self) -> Shared:
        last = self._last
        still = fit_moves(no_move_sums(len(last.sums.sectors)), self._quorum, last.surprises.copy())
        return Shared(fit_peers(last.sums), self._with_index(still))

    def _fit_moves(self) -> Moves:
        surprises = self._last.surprises.copy()
        return self._with_index(fit_moves(self._move_sums, self._quorum, surprises))

    def _with_index(self, moves: Moves) -> Moves:
        moves.cells[moves.observed == 0] = self._index_moves[:, None]
        return moves
