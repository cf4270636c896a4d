"""What a portfolio says of its holdings: what their values and their risk rest on."""

import datetime as dt

import numpy as np

from ..valuation.bonds.table import BondTable
from ..valuation.curves.market import exchange_rates
from ..valuation.issuer_curves.marks import is_suspect
from ..valuation.issuer_curves.model.records import GRADE, ISSUER, PEERS, QUOTE, STALE
from ..valuation.issuer_quality import UNRATED
from ..valuation.pricer import DEFAULT_FREE, BondPricer, Status
from ..valuation.report import BondReporter
from .holdings import Holdings
from .implied_ratings import distressed_notches

_MOST_NAMED = 5
_SOURCES = {QUOTE: "their own prices", ISSUER: "their issuers' quotes", PEERS: "peers' quotes"}


def holding_notes(
    held: Holdings, names: list[str], lacks_terms_from: np.ndarray, pricer: BondPricer
) -> list[str]:
    """By holding: its name, and the day from which some of its terms are not valued."""
    priced = np.isfinite(held.market_value)
    live = (held.values.status == Status.OK) & priced
    notes = [*_mark_notes(held, priced, pricer), *_currency_notes(pricer, names, held, priced)]
    if count := int((live & (lacks_terms_from <= held.values.day)).sum()):
        notes.append(f"Holdings valued without some of their terms: {count:,}.")
    return notes + _market_notes(held, live, pricer)


def omission_note(bonds: BondTable, portfolio: str, rows: np.ndarray) -> str | None:
    """Of the holdings that were left out when most of the others were last stated."""
    terms, positions, names = bonds.terms[rows], bonds.positions, bonds.names
    days = terms["date"] * (portfolio == positions.own)
    restated = days * terms["amended"]
    for place, row in enumerate(rows.tolist() if positions.lots else ()):
        day, listed = positions.stated(names[row], portfolio)
        if day:
            days[place], restated[place] = max(days[place], day), listed
    latest = int(restated.max(initial=0))
    omitted = rows[(days < latest) & (terms["maturity"] > latest)].tolist()
    if not 0 < len(omitted) < (restated == latest).sum():
        return None
    some = ", ".join(sorted(names[row][:60] for row in omitted)[:_MOST_NAMED])
    return (
        f"Holdings that were not stated with the rest on {dt.date.fromordinal(latest)}, and count "
        f"until given a face of 0: {len(omitted):,}, such as {some}."
    )


def _market_notes(held: Holdings, live: np.ndarray, pricer: BondPricer) -> list[str]:
    """For each currency, the longest that its bonds have of their curve and premia."""
    values, currencies = held.values, pricer.lists.currencies.names
    reporter, day = BondReporter(pricer), int(values.day.max())
    segment = np.where(values.marks["basis"] == GRADE, values.segment, DEFAULT_FREE)
    kinds = np.unique(segment[live] * len(currencies) + held.terms["currency"][live])
    longest: dict[str, str] = {}
    for segment, code in (divmod(kind, len(currencies)) for kind in kinds.tolist()):
        note = reporter.sources(segment, currencies[code], day)["note"] or ""
        notes = note, longest.get(currencies[code], "")
        longest[currencies[code]] = max(sorted(notes), key=len)
    return [*dict.fromkeys(longest[currency] for currency in sorted(longest))]


def _mark_notes(held: Holdings, priced: np.ndarray, pricer: BondPricer) -> list[str]:
    """What the values and the risk of the ``priced`` holdings rest on, where that is quotes."""
    values, terms = held.values, held.terms
    marks, is_marked = values.marks, priced & (values.marks["basis"] != GRADE)
    if not is_marked.any():
        return []
    counts = {source: (is_marked & (marks["basis"] == n)).sum() for n, source in _SOURCES.items()}
    listed = ", ".join(f"{count:,} from {source}" for source, count in counts.items() if count)
    is_live = is_marked & (values.status == Status.OK) & (terms["issuer"] >= 0)
    is_unrated = (pricer.qualities.segment[terms["issuer"]] == UNRATED) & (terms["rating"] < 0)
    is_old = marks["informed_on"] < values.day - pricer.settings.quiet_days
    no_curve = np.isin(values.status, (Status.NO_CURVE, Status.OTHER_CURRENCY))
    cautions = {
        "with no rating, whose risk rests on the rating that their spread implies": is_live
        & is_unrated,
        "that trade as distressed, whose risk rests on their spread and not their rating": priced
        & np.isfinite(distressed_notches(terms, values, pricer)),
        "with a price but no curve, which count in value and not in risk": is_marked & no_curve,
        "marked from stale prices": is_marked & (is_old | (marks["flag"] == STALE)),
        "marked at suspect prices": is_marked & is_suspect(marks),
    }
    notes = [
        f"Holdings {what}: {found.sum():,}." for what, found in cautions.items() if found.any()
    ]
    if newest := marks["informed_on"][is_marked & is_old].max(initial=0):
        notes.append(f"The newest of the old prices is from {dt.date.fromordinal(newest)}.")
    if (is_live & is_unrated).any() and not pricer.market.spreads:
        notes.append("With no spreads by grade, those ratings are read off the long-run means.")
    return [f"Holdings marked to market: {listed}.", *notes]


def _currency_notes(
    pricer: BondPricer, names: list[str], held: Holdings, priced: np.ndarray
) -> list[str]:
    """``names`` and ``priced`` are by holding."""
    codes, home, notes = [*pricer.lists.currencies.names], pricer.settings.currency, []
    rates = exchange_rates(pricer.market, codes)
    limit, status = held.values.day.max() - pricer.settings.quiet_days, held.values.status
    for code, number in sorted((code, n) for n, code in enumerate(codes) if n):
        own, rate = (held.terms["currency"] == number) & (status != Status.MATURED), rates[number]
        if rate and (own & priced).any():
            date = f"{'the stale rate of ' * bool(rate.day < limit)}{dt.date.fromordinal(rate.day)}"
            notes.append(f"{code} is converted at {rate.value:.6g} {home}, from {date}.")
        no_curve = own & ~priced & (status == Status.OTHER_CURRENCY)
        if len(left_out := np.flatnonzero(no_curve if rate else own)):
            wanted = [f"a curve in {code}"] * bool(no_curve.any())
            wanted += [f"a rate named {code}{home} or {home}{code}"] * (rate is None)
            faces = held.terms["holding"]
            largest = left_out[np.argsort(-np.abs(faces[left_out]), stable=True)[:_MOST_NAMED]]
            listed = ", ".join(f"{names[place][:60]} ({faces[place]:,.0f})" for place in largest)
            more = f" and {len(left_out) - len(largest):,} more" * (len(left_out) > len(largest))
            notes.append(
                f"{code} {faces[left_out].sum():,.0f} of face is left out for want of "
                f"{' and '.join(wanted)}: {listed}{more}."
            )
    return notes
