"""What results say about quotes: a mark's basis and flags."""

import datetime as dt
import math
from typing import Any

import numpy as np

from ...results import BondResult
from ..curves.market import join_notes
from .day import QuoteDay
from .inputs import DayInputs
from .marks import UNUSABLE, has_slipped, is_suspect
from .model import records as r
from .model.log_spread import Z90
from .model.marks import FRESH_DAYS
from .quoted import HIGHEST_PRICE

BASES = ("quote", "issuer", "peers", "grade")
_SLIPPED = "Check the price of {} and its unit: without it the value would be {:.1f} per 100."
_FIRST = (
    "The price of {} is far from what is usual for such an issuer, and no other quote has "
    "confirmed it yet, so the issuer's other bonds do not follow it."
)
_FLAGS = {
    r.OUTLIER: "The price of {} is far from its issuer's other quotes, and does not move them.",
    r.UNCONFIRMED: "The price of {} is a jump that no other quote has confirmed yet, so its "
    "issuer's other bonds do not follow it.",
    r.STALE: "The price of {} only repeats an earlier one while the market has moved, and is not "
    "used for other bonds.",
    UNUSABLE: f"The quote of {{}} is no price from 0 to {HIGHEST_PRICE:,}, and is not used.",
}


def describe_mark(fields: dict[str, Any], mark: np.void, today: int, quiet_days: int) -> None:
    """Add to a bond's ``fields`` what its mark rests on, and anything suspect or old."""
    *_, quoted_on, informed_on, basis, flag, apart, doubted = mark.item()
    notes = []
    if basis != r.GRADE:
        fields["basis"] = BASES[basis]
    if quoted_on:
        date = fields["quoted_on"] = dt.date.fromordinal(quoted_on)
        if flag:
            is_first = apart and flag == r.UNCONFIRMED
            notes.append((_FIRST if is_first else _FLAGS[flag]).format(date))
        elif basis == r.QUOTE and quoted_on < today:
            notes.append(f"Carried from the price of {date}.")
        elif basis in (r.PEERS, r.GRADE) and fields.get("status") != "defaulted":
            notes.append(f"The price of {date} is not used: it gave no usable spread.")
        if has_slipped(mark) and (apart or not flag):
            notes.append(_SLIPPED.format(date, mark["model_clean"]))
        if is_suspect(mark):
            fields.setdefault("status", "suspect_quote")
    if doubted and math.isfinite(other := mark["if_confirmed"]):
        notes.append(f"An unconfirmed price of its issuer would put it near {other:.0f}.")
        if fields.get("se"):
            fields["se"] = max(fields["se"], float(abs(fields["clean"] - other)) / Z90)
    elif doubted:
        notes.append("Another quote of its issuer has jumped. Until confirmed, it only widens se.")
    is_old = 0 < informed_on < today - (FRESH_DAYS if basis == r.QUOTE else quiet_days)
    if is_old or (flag == r.STALE and basis == r.QUOTE):
        fields["stale"] = [*fields.get("stale", ()), "price"]
    if is_old:
        notes.append(f"Stale price: the last new quote is from {dt.date.fromordinal(informed_on)}.")
    if apart and fields.get("discounting") == "short_rate":
        notes.append("With no quoted curve, this price says nothing about other bonds.")
    fields["note"] = join_notes(*notes, fields.get("note"))


def without_terms(name: str, day: QuoteDay, inputs: DayInputs) -> BondResult | None:
    """For a bond that has a price and nothing else."""
    point = inputs.points.numbers.get((name,))
    if point is None or point >= len(day.last) or not day.last["day"][point]:
        return None
    last = day.last[point]
    date, sent = dt.date.fromordinal(last["day"]), "yield" if last["is_yield"] else "price"
    note = f"A {sent} of {last['sent']:g} has come, but no bond event with its terms. It is kept."
    return BondResult(
        key=name, as_of=date, issuer=None, status="no_terms", note=note, quoted_on=date
    )
