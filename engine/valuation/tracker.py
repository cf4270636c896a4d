"""Keeps a book's bond values current, repricing on demand only what a step has touched."""

from collections.abc import Callable, Collection, Iterable

import numpy as np

from ..events import Bond, Clock, Event
from ..results import BondResult
from ..settings import ValuationSettings
from ..store import Store
from ..trackers.credit import Credit
from .bonds import BondTable, with_room
from .credits import Credits
from .market import MarketTracker
from .pricing import FIGURES
from .valuer import Valuer, Values

_TABLE = "book"


class ValueTracker:
    def __init__(
        self,
        settings: ValuationSettings,
        store: Store,
        markets: MarketTracker,
        credit_of: Callable[[str], Credit | None],
    ) -> None:
        self._settings, self._store = settings, store
        self._markets, self._credit_of = markets, credit_of
        self.bonds = BondTable(settings, store)
        self._credits = Credits(settings)
        self._clock = int(store.get(_TABLE, ["clock"])[0] or 0)
        self._valuer: Valuer | None = None
        none = np.zeros(0, np.int64)
        self._values = Values(none, none, none, np.zeros((0, len(FIGURES))))
        self._unread = set(range(len(self.bonds.issuers)))
        #: The rows whose values are out of date; None for all.
        self._unpriced: set[int] | None = None

    def update(
        self, events: Iterable[Event], issuers: Iterable[str], reprice: bool
    ) -> Collection[str]:
        """Take terms and clock events, the issuers that changed and whether the market did.

        Return the bonds that need a new value.
        """
        bonds, amended = self.bonds, []
        for event in events:
            if isinstance(event, Bond):
                amended.append(event)
            elif isinstance(event, Clock) and event.date.toordinal() > self._clock:
                self._clock, reprice = event.date.toordinal(), True
                self._store.write(_TABLE, {"clock": b"%d" % self._clock})
        rows = set(bonds.update(amended)) if amended else set()
        if not bonds.names:
            return ()
        rerated = [bonds.issuer_rows[name] for name in issuers if name in bonds.issuer_rows]
        self._unread.update(rerated)
        self._unread.update(bonds.terms["issuer"][[*rows]].tolist())
        self._unread.discard(-1)
        if reprice:
            self._valuer = self._unpriced = None
            return bonds.names
        rows.update(row for issuer in rerated for row in bonds.issued[issuer])
        if self._unpriced is not None:
            self._unpriced |= rows
        return [bonds.names[row] for row in rows]

    @property
    def valuer(self) -> Valuer:
        """Reading it also brings the defaults in ``bonds.terms`` up to date."""
        if self._unread:
            self._credits.refresh(self._unread, self.bonds, self._credit_of)
            self._unread = set()
        if self._valuer is None:
            self._valuer = Valuer(self._settings, self._credits, self._markets.market, self._clock)
        return self._valuer

    def result(self, name: str) -> BondResult | None:
        row = self.bonds.rows.get(name)
        if row is None:
            return None
        valuer = self.valuer
        if self._unpriced is None or self._unpriced:
            self._reprice(valuer)
        return valuer.result(self.bonds, self.bonds.terms, row, self._values, row)

    def _reprice(self, valuer: Valuer) -> None:
        count = len(self.bonds.names)
        if self._unpriced is None:
            self._values = valuer.value(self.bonds.terms, np.arange(count))
        else:
            rows = np.array([*self._unpriced])
            self._values = Values(*(with_room(array, count) for array in self._values))  # pyright: ignore
            for array, new in zip(self._values, valuer.value(self.bonds.terms, rows), strict=True):
                array[rows] = new
        self._unpriced = set()
