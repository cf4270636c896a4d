"""Builds the fields of the ``issuer`` result."""

import datetime as dt
import math
from typing import Any

import numpy as np

from ..models.arrays import Ints
from ..ratings import survivors
from ..ratings.issuer_quality import OLD, fields_of, unrated_fields
from ..scale import DEFAULT, GRADES, LOWEST_INVESTMENT_GRADE
from ..signals.report import Signals, grade_of
from .alerts import Findings
from .appraisal import Appraisal
from .levels import ISSUER_RULES
from .reasons import rating_of
from .tracker import WarningTracker

_WORTH_EXPLAINING = 0.1  # about the risk of an average rating
_CONTRADICTED = 3.0  # notches


def issuer_fields(
    tracker: WarningTracker, appraisal: Appraisal, stale_note: str | None
) -> dict[str, dict[str, Any]]:
    ratings, downgrades = tracker.ratings, tracker.downgrades
    names, numbers, assessed, entries, _, view, estimates, counts = appraisal
    posted, rated = [*ratings.agency_ratings.issuer_ratings(entries)], len(assessed.day)
    found = [*fields_of(assessed, posted[:rated], ratings.spec)]
    found += (unrated_fields(ratings.spec, ratings.first_day) for _ in names[rated:])
    counts_left, has_data = iter(counts.tolist()), (view.readings.max(axis=(1, 2)) > 0).tolist()
    records = downgrades.records(entries, downgrades.present)
    each = zip(
        found, records, estimates.tolist(), *tracker.conditions.standing(numbers), strict=True
    )
    for at, (fields, own, (notch, error), raised, usual_pd) in enumerate(each):
        signals = Signals(view.readings[at], view.markets)
        findings = Findings(
            names[at], own, posted[at], usual_pd, downgrades.forecaster.base_rates, signals
        )
        _add_warnings(fields, findings, raised)
        fields["key"], notes = names[at], [fields["note"]]
        if stale_note and fields["status"] == "ok":
            fields["status"], notes = "stale", [stale_note]
        elif ratings.feed.unheard and fields["status"] == "ok" and fields["reasons"]:
            notes.append(_unheard_note(ratings.feed.unheard, ratings.first_day))
        if ratings.matrices.suspicion and fields["status"] in ("ok", "stale", "withdrawn"):
            notes.append(survivors.ISSUER_NOTE)
        fields["implied"] = _implied(fields, notch, error, ratings.spec.scale.notches)
        old = fields["old_ratings"] = []
        for agency, record in findings.records.items():
            is_outvoted = next(counts_left) < OLD and abs(record.notch - notch) >= _CONTRADICTED
            if is_outvoted or record.weight < OLD:
                old.append(agency)
                rating, day = rating_of(agency, posted[at]), dt.date.fromordinal(record.posted_on)
                notes.append(f"Fresher evidence contradicts {rating}, which dates from {day}.")
        if has_data[at]:
            fields["signals"] = signals.fields()
            fields["as_of"] = max(fields["as_of"], signals.last_date or fields["as_of"])
            notes += signals.notes()
        fields["note"] = " ".join(filter(None, notes)) or None
    return dict(zip(names, found, strict=True))


def _unheard_note(months: int, first_day: int) -> str:
    span = "month" if months == 1 else f"{months} months"
    return (
        f"The book had no rating in the {span} to {dt.date.fromordinal(first_day - 1)}. "
        "In case the feed has stopped, time alone clears no warning."
    )


def _implied(
    fields: dict[str, Any], notch: float, error: float, notches: Ints
) -> dict[str, Any] | None:
    """With no standing rating and no market data, it is the rating model's projection, if any."""
    if fields["status"] == "defaulted":
        return {"rating": GRADES[DEFAULT], "notch": DEFAULT, "se": 0.0}
    if math.isnan(notch):
        *quality, default = fields["quality"].values()
        if default != 0.0:
            return None
        notch = float(np.dot(quality, notches))
        error = math.sqrt(1.0 + float(np.dot(quality, (notches - notch) ** 2)))
    return {"rating": grade_of(notch), "notch": notch, "se": error}


def _add_warnings(fields: dict[str, Any], findings: Findings, raised: list[int]) -> None:
    risks = fields["downgrade"] = dict.fromkeys(fields["ratings"])
    fallen = fields["fallen_angel"] = risks.copy()
    flags = [rule for rule, day in zip(ISSUER_RULES, raised, strict=True) if day]
    worth_explaining, reasons = bool(flags), []
    for agency, record in findings.records.items():
        risks[agency] = record.risk
        worth_explaining |= record.risk >= _WORTH_EXPLAINING
        if record.notch <= LOWEST_INVESTMENT_GRADE:
            fallen[agency] = record.fallen
    if worth_explaining:
        likeliest = findings.of("downgrade_risk")
        reasons = [likeliest.sentence, *findings.why(likeliest.agency)]
        reasons += [findings.of(rule).sentence for rule in flags if rule != "downgrade_risk"]
    fields["flags"], fields["reasons"] = flags, reasons
