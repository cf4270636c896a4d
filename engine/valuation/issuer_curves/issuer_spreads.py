"""An issuer's spreads by tenor, for its result."""

import datetime as dt
from typing import Any

import numpy as np

from ...models.arrays import Floats
from .cds_quotes import par_spreads
from .day import QuoteDay
from .inputs import DayInputs
from .model import records as r
from .points import years_of

_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y", "30Y")
_YEARS = np.array([*map(years_of, _TENORS)])
#: The market's tests of distress are 1,000 bp and a price of 80. The curve turns gradually.
_DISTRESSED_SPREADS, _DISTRESSED_PRICES = (0.1, 0.13), (70.0, 80.0)


def issuer_fields(name: str, day: QuoteDay, inputs: DayInputs) -> dict[str, Any]:
    """The spread curve of an issuer that has a quote: of its CDS if it has only those, and
    otherwise of senior bonds near par.

    A distressed issuer's bonds share one price, so their z-spreads fade with term though its risk
    does not. Its curve is of par spreads, which allow for recovery, and is not extrapolated.
    """
    if (issuer := inputs.points.issuers.get(name)) is None:
        return {}
    points = day.members([issuer]).rows
    last, terms = day.last[points], day.filter.terms[points]
    if not (quoted := (last["day"] > 0) & ~np.isnan(last["spread"]) & (last["doubt"] == 0)).any():
        return {}
    kind = r.CDS if (terms["kind"][quoted] == r.CDS).all() else r.BOND_SPREAD
    tenors = np.repeat(terms[quoted][:1], len(_TENORS))
    tenors["kind"], tenors["seniority"] = kind, r.SENIOR
    tenors["years"], tenors["currency"] = _YEARS, terms["currency"][quoted].min()
    found = day.filter.estimate_with(points, tenors)
    if not found["informed_on"][0]:
        return {}
    own = np.flatnonzero((terms["kind"] == kind) & (found["flag"][: len(points)] == r.ACCEPTED))
    own = own[np.argsort(terms["years"][own], kind="stable")]
    # The filter holds a CDS as a bond's spread, so go back by the ratio at the quoted tenors.
    sent, held = last["sent"][own], last["spread"][own]
    ratios = np.divide(sent, held, out=np.ones(len(own)), where=(sent > 1e-6) & (held > 0))
    moved = sent + (found["spread"][own] - held) * ratios
    scale = np.interp(_YEARS, terms["years"][own], ratios) if len(own) else 1.0
    z_spreads, fields = _from_zero(found[len(points) :]), {}
    standard = z_spreads * scale

    share = np.interp(z_spreads[_TENORS.index("5Y")], _DISTRESSED_SPREADS, [0, 1])
    if share > 0 and len(prices := last["clean"][quoted & (terms["kind"] == r.BOND)]):
        share = min(share, np.interp(prices.min(), _DISTRESSED_PRICES, [1, 0]))
    if share > 0:
        first, end = terms["years"][quoted].min(), terms["years"][quoted].max()
        note = f"Distressed. No quote is longer than {end:.1f} years, so later tenors are a guess."
        if len(own):
            distressed = np.interp(_YEARS, terms["years"][own], moved)
        else:
            tenors["years"] = _YEARS.clip(first, end)
            within = _from_zero(day.filter.estimate_with(points, tenors)[len(points) :])
            distressed = par_spreads(tenors, within, inputs.settings.recovery)
            note += " These spreads allow for recovery, so they are above its bonds' own."
        standard += share * (distressed - standard)
        fields["spreads_note"] = note

    spreads = dict(zip(_TENORS, standard.tolist(), strict=True))
    for point, spread in zip(points[own].tolist(), moved.tolist(), strict=True):
        spreads[inputs.points.subjects[point][1]] = spread
    return fields | {
        "spreads": {tenor: spreads[tenor] for tenor in sorted(spreads, key=years_of)},
        "spreads_as_of": dt.date.fromordinal(found["informed_on"][0]),
    }


def _from_zero(estimates: r.Records) -> Floats:
    return np.maximum(estimates["spread"], 0.0)
