"""Holdings that cannot be valued: their list, and an alert when they are material."""

import datetime as dt
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.alert_ledger import AlertLedger
from ..core.alerts import raise_alert
from ..events import digest
from ..models.arrays import Floats, Ints
from ..models.tables import with_room
from ..results import Alert
from ..results.valuation import LeftOut
from ..settings import ValuationSettings
from ..valuation.bonds.cashflows import Terms
from ..valuation.curves.market import conversions
from ..valuation.issuer_quality import UNRATED
from ..valuation.pricer import BondPricer
from ..valuation.tracker import ValueTracker
from .faces import Faces

_RULE = "holdings_left_out"
_MOST_LISTED, _MOST_NAMED = 100, 3
_VALUED, _UNRATED, _NO_CURVE, _NO_RATE, _NO_PRICE, _NO_TERMS = range(6)
_REASONS: tuple[Any, ...] = (
    None,
    "unrated",
    "no_curve",
    "no_exchange_rate",
    "no_price",
    "no_terms",
)
_LACKING = {
    "unrated": "no rating or price",
    "no_curve": "no curve",
    "no_exchange_rate": "no exchange rate",
    "no_price": "no finite value",
    "no_terms": "no bond event",
}


class Missing(NamedTuple):
    """``size`` is the absolute face, in the book's currency where it can be converted."""

    size: float
    bond: str
    face: float
    currency: str | None
    reason: int


def lacking(terms: Terms, pricer: BondPricer) -> Ints:
    """By bond, what the grade model lacks in order to value it."""
    issuer, codes = terms["issuer"], pricer.lists.currencies.names
    is_unrated = (issuer >= 0) & (pricer.qualities.segment[issuer] == UNRATED)
    reasons = np.where(is_unrated & np.isnan(terms["notch"]), _UNRATED, _VALUED)
    has_curve = np.array([code in pricer.market.discounting for code in codes])
    reasons[~has_curve[terms["currency"]]] = _NO_CURVE
    return np.where(terms["defaulted"] > 0, _VALUED, reasons)


def missing_holdings(
    names: Sequence[str],
    terms: Terms,
    reasons: Ints,
    without_terms: Mapping[str, float],
    pricer: BondPricer,
) -> list[Missing]:
    """The largest first. The first three arguments are of the holdings that are left out."""
    codes = pricer.lists.currencies.names
    rates = conversions(pricer.market, codes)[terms["currency"]]
    reasons = np.where(reasons > 0, reasons, np.where(np.isnan(rates), _NO_RATE, _NO_PRICE))
    sizes = np.abs(terms["holding"]) * np.nan_to_num(rates, nan=1.0)
    currencies = [codes[code] for code in terms["currency"].tolist()]
    found = [*map(Missing, sizes.tolist(), names, terms["holding"].tolist(), currencies, reasons)]
    found += (Missing(abs(one), name, one, None, _NO_TERMS) for name, one in without_terms.items())
    return sorted(found, key=lambda one: (-one.size, one.bond))


def left_out_fields(missing: Sequence[Missing]) -> dict[str, Any]:
    listed = [
        LeftOut(bond=bond, face=face, currency=currency, reason=_REASONS[reason])
        for _, bond, face, currency, reason in missing[:_MOST_LISTED]
    ]
    face = math.fsum(one.size for one in missing)
    return {"left_out": len(missing), "left_out_face": face, "left_out_holdings": listed}


def describe(missing: Sequence[Missing], home: str) -> str:
    """How many there are, their face in each currency, and what they lack."""
    faces: defaultdict[str, list[float]] = defaultdict(list)
    for one in missing:
        faces[one.currency or home].append(abs(one.face))
    amounts = " and ".join(f"{code} {math.fsum(faces[code]):,.0f}" for code in sorted(faces))
    counts = sorted(Counter(_REASONS[one.reason] for one in missing).items())
    causes = ", ".join(f"{count:,} with {_LACKING[reason]}" for reason, count in counts)
    return f"{len(missing):,}, with a face of {amounts} ({causes})"


class LeftOutAlerts:
    """Finds what is left out without pricing anything, since alerts cannot wait for a job."""

    def __init__(
        self, settings: ValuationSettings, alerts: AlertLedger, values: ValueTracker, faces: Faces
    ) -> None:
        self._settings, self._alerts, self._values, self._faces = settings, alerts, values, faces
        #: By row: why a held bond has no value, and whether others' quotes could change that.
        self._reasons, self._needs_peers = np.zeros(0, np.int64), np.zeros(0, np.bool_)
        self._may_stand, self._has_curve = True, False

    def rows_that_need_peers(self) -> Ints:
        return np.flatnonzero(self._needs_peers)

    def check(self, rows: Ints) -> bool:
        """Look at these bonds again; return whether the alerts may have changed."""
        bonds, count = self._values.bonds, len(self._values.bonds.names)
        self._reasons = with_room(self._reasons, count)
        self._needs_peers = with_room(self._needs_peers, count)
        before, held = self._reasons[rows], rows[bonds.are_held(rows)]
        self._reasons[rows], self._needs_peers[rows] = _VALUED, False
        if len(held):
            pricer = self._values.pricer
            self._reasons[held] = reasons = lacking(bonds.terms[held], pricer)
            if pricer.marks and len(doubtful := held[reasons > 0]):
                marks = pricer.marks(doubtful)
                self._reasons[doubtful[~np.isnan(marks["clean"])]] = _VALUED
                self._needs_peers[doubtful] = marks["quoted_on"] == 0
        had_curve = self._has_curve
        if len(rows) or not count:
            self._has_curve = bool(self._values.pricer.market.discounting)
        return had_curve != self._has_curve or bool((before != self._reasons[rows]).any())

    def write(self, portfolios: Iterable[str], today: dt.date) -> None:
        is_foreign = len(self._values.bonds.lists.currencies) > 1
        if is_foreign or self._reasons.any() or any(self._faces.without_terms.values()):
            self._may_stand = True
            self._alerts.write(_RULE, {name: [*self._of(name, today)] for name in portfolios})
        elif self._may_stand:
            self._may_stand = False
            self._alerts.erase(_RULE)

    def _of(self, portfolio: str, today: dt.date) -> Iterator[Alert]:
        bonds, pricer, home = self._values.bonds, self._values.pricer, self._settings.currency
        if not self._has_curve:
            return  # The book values nothing yet, as the portfolio's status says.
        rows, faces = self._faces.of(portfolio)
        is_due = bonds.terms["maturity"][rows] <= today.toordinal()
        is_live = ~is_due | (bonds.terms["defaulted"][rows] > 0)
        rows, faces = rows[is_live], faces[is_live]
        rates = conversions(pricer.market, bonds.lists.currencies.names)
        valued: Floats = np.abs(faces) * rates[bonds.terms["currency"][rows]]
        is_out = (self._reasons[rows] > 0) | np.isnan(valued)
        rows, terms = rows[is_out], bonds.terms[rows[is_out]]
        terms["holding"], names = faces[is_out], [bonds.names[row] for row in rows.tolist()]
        unknown = self._faces.without_terms.get(portfolio, {})
        missing = missing_holdings(names, terms, self._reasons[rows], unknown, pricer)
        size = math.fsum(one.size for one in missing)
        whole = size + math.fsum(valued[~is_out].tolist())
        if not missing or size < self._settings.material_share * whole:
            return
        lots = (bonds.positions.lots.get(one.bond, {}) for one in missing)
        day = max([*terms["date"].tolist(), *(held.day for one in lots for held in one.values())])
        # By their own face, so that a new exchange rate does not reword the alert.
        largest = sorted(missing, key=lambda one: (-abs(one.face), one.bond))[:_MOST_NAMED]
        message = (
            f"The value and risk of portfolio {portfolio} leave out holdings that cannot be "
            f"valued: {describe(missing, home)}. The largest: "
            f"{', '.join(one.bond[:60] for one in largest)}."
        )
        is_home = all(one.currency in (None, home) for one in missing)
        yield raise_alert(
            *(_RULE, portfolio, dt.date.fromordinal(day), message),
            key=digest(_RULE, portfolio),
            amount=size if is_home else None,
            numbers={"bonds": len(missing)},
        )
