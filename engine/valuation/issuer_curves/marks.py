"""Bonds' marks: the clean prices that quotes give them, and what each rests on."""

from statistics import median

import numpy as np

from ...dates import DAYS_A_YEAR
from ...models.arrays import Ints
from ..bonds.cashflows import Terms
from ..bonds.fixed import CLEAN, Bonds
from ..instruments.spread_pricer import SpreadPricer, select
from .day import QuoteDay
from .first_prices import SLIP
from .inputs import DayInputs
from .model.log_spread import PRICE_NOISE, SPREAD_UNIT, Z90
from .model.marks import FRESH_DAYS
from .model.records import GRADE, ISSUER, OUTLIER, PEERS, QUOTE, STALE, UNCONFIRMED, Records
from .quoted import MUTE_YEARS, share_of_bullet

#: ``clean`` is NaN where the basis is ``GRADE``, and ``model_clean`` where only the grade model has
#: another view. ``quoted_on`` is the day of the bond's own last price, and ``informed_on`` that of
#: the newest quote behind the mark. A price that stands ``apart`` informs no other bond.
#: It is ``doubted`` while another of its issuer's quotes is unconfirmed. If that is a first price,
#: ``if_confirmed`` is the bond's value at the same spread.
#: ``before_default`` is what the market last paid for a bond that has since defaulted.
MARK = np.dtype(
    [(name, "f8") for name in ("clean", "se", "model_clean", "before_default", "if_confirmed")]
    + [("quoted_on", "i4"), ("informed_on", "i4"), ("basis", "i1"), ("flag", "i1")]
    + [("apart", "?"), ("doubted", "?")]
)
UNUSABLE = STALE + 1  # a flag beyond the filter's
_LEAST_SPREAD = 0.0001  # so that an estimate is never worth more than its default-free twin
#: Daily deviations: of a yield, of a spread, and of a spread as a share of itself.
_YIELD_DRIFT, _SPREAD_DRIFT, _RELATIVE_DRIFT = 0.0007, 0.0001, 0.02
#: In default, as shares of the price: a day's drift, and the scatter among bonds of one rank.
_DEFAULTED_DRIFT, _DEFAULTED_SCATTER = 0.04, 0.1
_LONGEST_DURATION = 15.0
_SLIP_POINTS = 30.0


def unmarked(count: int) -> Records:
    marks = np.zeros(count, MARK)
    marks["clean"] = marks["se"] = marks["model_clean"] = marks["before_default"] = np.nan
    marks["basis"], marks["if_confirmed"] = GRADE, np.nan
    return marks


_NONE = unmarked(1)
_NONE_BYTES = _NONE.tobytes()


def no_marks(count: int) -> Records:
    """Read-only, and at no cost."""
    return np.ndarray(count, MARK, _NONE_BYTES, strides=(0,))


def marks_of(rows: Ints, terms: Terms, day: QuoteDay, inputs: DayInputs) -> Records:
    """For these ``rows`` (bonds,) of the ``BondTable``, whose ``terms`` (bonds,) say which have
    defaulted."""
    marks, points, pricer = unmarked(len(rows)), inputs.points.of_bond[rows], inputs.valuer(day.day)
    bonds = select(terms, np.arange(len(rows)), np.full(len(rows), day.day))
    last = day.last[points]
    if len(places := np.flatnonzero(day.issuers_of(points) >= 0)):
        marks[places] = _from_curves(bonds.take(places), points[places], day, pricer)
    marks["quoted_on"] = last["day"]

    age, has_spread = day.day - last["day"], ~np.isnan(last["spread"]) & ~last["is_mute"]
    is_best = np.isnan(marks["clean"]) | (marks["basis"] == PEERS) | (age <= FRESH_DAYS)
    is_best &= np.isnan(marks["clean"]) | (age <= inputs.settings.stale_quote_days)
    apart = np.where(has_spread, day.issuers_of(points) < 0, is_best)
    if len(places := np.flatnonzero(apart & (last["day"] > 0) & ~np.isnan(last["clean"]))):
        model = marks["model_clean"][places]
        marks[places] = _from_own_price(bonds.take(places), last[places], day.day, pricer)
        marks["model_clean"][places] = model
    for place in terms["defaulted"].nonzero()[0].tolist():
        marks[place] = _in_default(rows.item(place), terms[[place]], day, inputs)
    if (unusable := (last["day"] > 0) & np.isnan(last["clean"])).any():
        marks["flag"][unusable] = UNUSABLE
        marks["basis"][unusable & (marks["basis"] == QUOTE)] = ISSUER
    marks[terms["removed"] | ((terms["maturity"] <= day.day) & (terms["defaulted"] == 0))] = _NONE
    return marks


def is_suspect(marks: Records | np.void) -> np.ndarray:
    """Whether each value rests on a price of its own that may be wrong."""
    is_own, flag = marks["basis"] == QUOTE, marks["flag"]
    return (flag == UNCONFIRMED) | (is_own & (flag == OUTLIER)) | has_slipped(marks)


def has_slipped(marks: Records | np.void) -> np.ndarray:
    """Whether each price is so far from any other view that its decimal point is in doubt."""
    clean, model = marks["clean"], marks["model_clean"]
    is_far = (clean > SLIP * model) | (model > SLIP * clean)
    return is_far & (marks["quoted_on"] > 0) & (abs(clean - model) > _SLIP_POINTS)


def _from_curves(bonds: Bonds, points: Ints, day: QuoteDay, pricer: SpreadPricer) -> Records:
    marks, found, last = unmarked(len(points)), day.estimates(points), day.last[points]
    floored = np.maximum(found["spread"], _LEAST_SPREAD)
    spreads = np.where(found["basis"] == QUOTE, found["spread"], floored)
    model = np.maximum(found["model_spread"], _LEAST_SPREAD)
    is_quoted = (last["day"] == day.day) & ~np.isnan(last["spread"])
    for field, values in ("model_clean", model), ("clean", np.where(is_quoted, np.nan, spreads)):
        if len(known := np.flatnonzero(~np.isnan(values))):
            figures = pricer.at_spreads(bonds.take(known), values[known], measures=False)
            marks[field][known] = np.maximum(figures[:, CLEAN], 0.0)
    marks["clean"][is_quoted] = last["clean"][is_quoted]
    share = share_of_bullet(bonds, day.filter.terms[points], spreads, pricer)
    marks["se"] = np.maximum(found["se"] * share, PRICE_NOISE)
    marks["basis"] = np.where(np.isnan(marks["clean"]), GRADE, found["basis"])
    peers_on = day.peers_on[day.filter.terms["currency"][points]]
    marks["informed_on"] = np.where(found["basis"] == PEERS, peers_on, found["informed_on"])
    marks["flag"] = found["flag"]
    marks["doubted"] = day.has_unconfirmed(points) & (found["flag"] != UNCONFIRMED) & ~is_quoted
    if (is_carried := (found["flag"] == OUTLIER) & ~is_quoted).any():
        # A price that was always off its issuer's curve goes on setting its own bond's value.
        is_carried &= np.abs(spreads - last["spread"]) < np.abs(spreads - model)
        gaps = np.abs(marks["clean"] - marks["model_clean"]) / Z90
        marks["se"][is_carried] = np.fmax(marks["se"], gaps)[is_carried]
        marks["basis"][is_carried], marks["informed_on"][is_carried] = (
            QUOTE,
            last["day"][is_carried],
        )
    if len(held := np.flatnonzero(~np.isnan(day.held[points]))):
        marks[held] = _while_held(marks[held], bonds.take(held), points[held], day, pricer)
    return marks


def _while_held(
    marks: Records, bonds: Bonds, points: Ints, day: QuoteDay, pricer: SpreadPricer
) -> Records:
    """The ``marks`` of issuers whose only prices are in doubt."""
    last = day.last[points]
    usual = SPREAD_UNIT * np.sinh(np.arcsinh(last["spread"] / SPREAD_UNIT) - last["doubt"])
    own = np.flatnonzero(last["doubt"])
    spreads = np.where(last["doubt"] == 0, np.maximum(day.held[points], _LEAST_SPREAD), usual)
    other_view = pricer.at_spreads(bonds, spreads, measures=False)[:, CLEAN]
    marks["doubted"], marks["if_confirmed"] = True, other_view
    priced = _from_own_price(bonds.take(own), last[own], day.day, pricer)
    priced["se"] = np.fmax(priced["se"], np.abs(priced["clean"] - other_view[own]) / Z90)
    priced["model_clean"], priced["flag"] = marks["model_clean"][own], UNCONFIRMED
    marks[own] = priced
    return marks


def _from_own_price(bonds: Bonds, last: Records, today: int, pricer: SpreadPricer) -> Records:
    """With no issuer it keeps its spread, and with no curve its price."""
    marks, age = unmarked(len(last)), today - last["day"]
    marks["clean"], drift = last["clean"], np.full(len(last), _YIELD_DRIFT)
    if len(carried := np.flatnonzero((age > 0) & ~np.isnan(last["spread"]))):
        spreads = last["spread"][carried]
        clean = pricer.at_spreads(bonds.take(carried), spreads, measures=False)[:, CLEAN]
        marks["clean"][carried] = np.where(np.isnan(clean), last["clean"][carried], clean)
        drift[carried] = _SPREAD_DRIFT + _RELATIVE_DRIFT * np.abs(spreads)
    longest = np.where(last["is_mute"], MUTE_YEARS, _LONGEST_DURATION)
    duration = np.clip((bonds.field("maturity") - today) / DAYS_A_YEAR, 0.0, longest)
    marks["se"] = _aged_error(last, age, np.minimum(duration * drift, _DEFAULTED_DRIFT))
    marks["quoted_on"] = marks["informed_on"] = last["day"]
    marks["basis"], marks["apart"] = QUOTE, True
    return marks


def _aged_error(last: Records, age: Ints, daily_share: np.ndarray | float) -> np.ndarray:
    drifted = last["clean"] * np.minimum(daily_share * np.sqrt(age * 5 / 7), 0.6)
    return np.sqrt(PRICE_NOISE**2 + (last["half_width"] / Z90) ** 2 + drifted**2)


def _in_default(row: int, own_terms: Terms, day: QuoteDay, inputs: DayInputs) -> np.void:
    """Claims of one rank trade at one price, whatever their coupons and maturities."""
    mark, terms, points = unmarked(1)[0], inputs.bonds.terms, inputs.points
    bond, own = own_terms[0], day.last[points.of_bond[[row]]]
    issuer = points.of_issuer.item(bond["issuer"])
    rows = np.array([n for n in points.bonds_of(issuer) if n != row] if issuer >= 0 else [], int)
    is_hit = (terms["since"][rows] <= bond["defaulted"]) & (
        bond["defaulted"] <= terms["maturity"][rows]
    )
    alike = is_hit & (terms["seniority"][rows] == bond["seniority"]) & ~terms["removed"][rows]
    others = day.last[points.of_bond[rows[alike]]]
    others = others[(others["day"] > 0) & ~np.isnan(others["clean"])]
    newest, mark["quoted_on"] = others["day"].max(initial=0), own["day"][0]
    others_price = median(others["clean"][others["day"] == newest]) if newest else np.nan
    quoted_on = 0 if np.isnan(own["clean"][0]) else own["day"][0]
    if newest >= bond["defaulted"]:
        mark["clean"] = mark["model_clean"] = others_price
        mark["basis"], mark["informed_on"] = ISSUER, newest
        drifted = _aged_error(others[others["day"] == newest], day.day - newest, _DEFAULTED_DRIFT)
        mark["se"] = drifted.max() + _DEFAULTED_SCATTER * others_price
    if quoted_on >= max(newest, bond["defaulted"]):
        mark["clean"], mark["basis"], mark["informed_on"] = own["clean"][0], QUOTE, quoted_on
        mark["se"] = _aged_error(own, day.day - own["day"], _DEFAULTED_DRIFT)[0]
    if quoted_on or newest:
        mark["before_default"] = own["clean"][0] if quoted_on else others_price
    elif len(tenors := day.last[points.tenors_of(issuer)]) and tenors["day"].any():
        spread = median(tenors["spread"][tenors["day"] == tenors["day"].max()])
        bonds = select(own_terms, np.zeros(1, np.int64), np.array([day.day]))
        figures = inputs.valuer(day.day).at_spreads(bonds, np.array([spread]), measures=False)
        mark["before_default"] = figures[0, CLEAN]
    return mark
