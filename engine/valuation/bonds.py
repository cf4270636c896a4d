"""The bonds of a book: their newest terms, and their values."""

import datetime as dt
import json
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..events import Bond, Clock, Event, load_event
from ..results import BondResult
from ..settings import ValuationSettings
from ..store import Store
from ..trackers.ratings import Credit, RatingTracker
from .bootstrap import DiscountCurve
from .cashflows import CashFlows
from .curves import CurveTracker
from .pricer import CreditGrid, Pricer

_TABLE = "bonds"
_CLOCK_TABLE = "book"


@dataclass
class _Held:
    terms: Bond
    first_seen: dt.date

    @cached_property
    def flows(self) -> CashFlows:
        return CashFlows(self.terms)


class BondTracker:
    """A bond is valued on the latest date among its terms, curve, issuer and clock events."""

    def __init__(
        self,
        settings: ValuationSettings,
        store: Store,
        curves: CurveTracker,
        ratings: RatingTracker,
    ) -> None:
        self._settings = settings
        self._store = store
        self._curves = curves
        self._ratings = ratings
        self._bonds: dict[str, _Held] = {}
        self._by_issuer: defaultdict[str | None, set[str]] = defaultdict(set)
        self._pricer: Pricer | None = None
        self._longest = 0
        clock = store.get(_CLOCK_TABLE, ["clock"])[0]
        self._clock = dt.date.fromisoformat(clock.decode()) if clock else dt.date.min
        for row in store.read(_TABLE).values():
            terms, first_seen = json.loads(row)
            event = load_event(terms)
            assert isinstance(event, Bond)
            self._hold(event, dt.date.fromisoformat(first_seen))

    def update(self, events: Iterable[Event]) -> set[str]:
        """Take terms and clock events; return the bonds that need a new value."""
        changed = set()
        clock = self._clock
        for event in events:
            if isinstance(event, Bond):
                self._hold(event, event.date)
                changed.add(event.bond)
            elif isinstance(event, Clock):
                clock = max(clock, event.date)
        self._store.write(_TABLE, {name: self._row(name) for name in changed})
        if clock == self._clock:
            return changed
        self._clock = clock
        self._store.write(_CLOCK_TABLE, {"clock": clock.isoformat().encode()})
        return self.names()

    def names(self) -> set[str]:
        return set(self._bonds)

    def issued_by(self, issuers: Iterable[str]) -> set[str]:
        return {name for issuer in issuers for name in self._by_issuer.get(issuer, ())}

    def result(self, name: str) -> BondResult | None:
        held = self._bonds.get(name)
        if held is None:
            return None
        terms, curve = held.terms, self._curves.discounting
        credit = self._ratings.credit(terms.issuer) if terms.issuer else None
        date = max(
            terms.date,
            self._clock,
            curve.result.as_of if curve else dt.date.min,
            credit.as_of if credit else dt.date.min,
        )
        quality = credit.quality if credit else None

        fields: dict[str, Any]
        if credit and (defaulted := _default_date(held, credit)):
            note = f"{terms.issuer} defaulted on {defaulted}; valued at recovery."
            fields = _fixed_value("defaulted", note, 100 * self._settings.recovery)
        elif date >= terms.maturity:
            fields = _fixed_value("matured", f"Matured on {terms.maturity}.", 0.0)
        elif curve is None or curve.discount is None:
            wanted = f" named {self._settings.curve}" if self._settings.curve else ""
            note = curve.result.note if curve else f"No par curve{wanted} has arrived."
            fields = {"status": "no_curve", "note": note}
        elif terms.issuer and quality is None:
            fields = {"status": "unrated", "note": f"{terms.issuer} has no rating."}
        else:
            value = self._pricer_for(curve.discount).value(held.flows, date.toordinal(), quality)
            numbers = value._asdict() | {"clean": value.dirty - value.accrued}
            fields = {key: number for key, number in numbers.items() if math.isfinite(number)}
            if len(fields) < len(numbers):
                fields |= {"status": "no_yield", "note": "No finite yield gives this price."}
            fields["curve"] = curve.result.key
        return BondResult(key=name, as_of=date, issuer=terms.issuer, **fields)

    def _hold(self, terms: Bond, seen: dt.date) -> None:
        if old := self._bonds.get(terms.bond):
            self._by_issuer[old.terms.issuer].discard(terms.bond)
            seen = min(seen, old.first_seen)
            if old.terms.date > terms.date:
                terms = old.terms
        self._bonds[terms.bond] = _Held(terms, seen)
        self._by_issuer[terms.issuer].add(terms.bond)
        self._longest = max(self._longest, (terms.maturity - terms.date).days)

    def _row(self, name: str) -> bytes:
        held = self._bonds[name]
        return json.dumps([held.terms.to_json(), held.first_seen.isoformat()]).encode()

    def _pricer_for(self, curve: DiscountCurve) -> Pricer:
        generator = self._ratings.matrices.generator
        grid = self._pricer.credit if self._pricer else None
        if grid is None or grid.generator is not generator or grid.days < self._longest:
            grid = CreditGrid(generator, self._settings.recovery, self._longest)
        if (
            self._pricer is None
            or self._pricer.credit is not grid
            or self._pricer.curve is not curve
        ):
            self._pricer = Pricer(curve, grid)
        return self._pricer


def _default_date(held: _Held, credit: Credit) -> dt.date | None:
    """The default that caught this bond. The issuer's new life does not revive it."""
    postings = credit.postings
    since = held.terms.issue or held.first_seen
    if postings.in_default:
        since = min(since, postings.defaults[-1])
    return next((date for date in postings.defaults if since <= date <= held.terms.maturity), None)


def _fixed_value(status: str, note: str, price: float) -> dict[str, Any]:
    return {"status": status, "note": note, "clean": price, "dirty": price, "accrued": 0.0}
