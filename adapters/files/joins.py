"""What only the files of one command together can give, or show to be wrong."""

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

from ...engine.core.identity import spelling_of
from ...engine.events import (
    UNNAMED_AGENCY,
    Bond,
    Event,
    Issuer,
    Position,
    Rating,
    subject_of,
)
from .file_report import FileReport
from .names import listed
from .order import SLOTS
from .row_rules import UNKNOWN

_SOURCE = "holdings"


def join_ratings(reports: Sequence[FileReport]) -> None:
    """Holdings rate the issuers that no file rates, and give sectors to those that have none."""
    if not any(report.implied or report.sectors for report in reports):
        return
    ratings = [event for report in reports for event in report.events if isinstance(event, Rating)]
    rated, placed = {r.issuer for r in ratings}, {r.issuer for r in ratings if r.sector}
    known = _known_as(rated, reports)
    sectors = {name: sector for report in reports for name, sector in report.sectors.items()}
    for report in reports:
        for place, event in enumerate(report.events):
            if isinstance(event, Rating) and event.issuer in sectors and event.issuer not in placed:
                report.events[place] = event.model_copy(
                    update={"sector": sectors[event.issuer][:512]}
                )
        taken = [rating for rating in report.implied if spelling_of(rating.issuer) not in known]
        if names := sorted({rating.issuer for rating in taken}):
            report.events = sorted([*report.events, *taken], key=lambda event: event.date)
            report.doubts.append(
                f"no file rates {len(names):,} issuers, which take the rating that their senior "
                f"bonds share: {listed(names, most=3)}; to rate the bonds alone, give "
                "--column ratings=bond"
            )
        if unplaced := report.sectors.keys() - rated - {*names}:
            _add_sectors(report, unplaced)


def _known_as(rated: set[str], reports: Sequence[FileReport]) -> set[str]:
    """Every spelling of the rated issuers. A bond's rating would set one apart, or displace it."""
    known = set(map(spelling_of, rated))
    for event in (e for report in reports for e in report.events if isinstance(e, Issuer)):
        names = {*map(spelling_of, (event.issuer, event.name or event.issuer))}
        names.update(map(spelling_of, event.aliases or ()))
        if not known.isdisjoint(names):
            known |= names
    return known


def _add_sectors(report: FileReport, issuers: set[str]) -> None:
    """With a ``source``, these events replace nothing that the user has said of an issuer."""
    dates = {e.issuer: e.date for e in report.events if isinstance(e, Bond) and e.issuer}
    described = [
        Issuer(date=dates[name], issuer=name, sector=report.sectors[name][:512], source=_SOURCE)
        for name in sorted(issuers & dates.keys())
        if not name.startswith(UNKNOWN)
    ]
    report.events = sorted([*report.events, *described], key=lambda event: event.date)


def check_issuers(reports: Sequence[FileReport], bonds: Sequence[list[Bond]]) -> None:
    """Say which bonds name no issuer."""
    for report, own in zip(reports, bonds, strict=True):
        standing = [bond for bond in {bond.bond: bond for bond in own}.values() if not bond.removed]
        by_issuer: dict[str | None, list[Bond]] = defaultdict(list)
        for bond in standing:
            by_issuer[UNKNOWN if (bond.issuer or "").startswith(UNKNOWN) else bond.issuer].append(
                bond
            )
        free = [bond for bond in by_issuer.pop(None, []) if not bond.rating]
        advice = "" if "issuer" in report.roles else "; if one is named, give --column issuer=NAME"
        if free and report.place == "line":
            report.doubts.append(
                f"no issuer, so valued as default-free: {_amount(free, report)}{advice}"
            )
        if unknown := by_issuer.pop(UNKNOWN, None):
            report.doubts.append(
                f"the issuer is missing, so no rating is found: {_amount(unknown, report)}"
            )


def _amount(bonds: list[Bond], report: FileReport) -> str:
    faces, positions = Counter[str](), Counter[object]()
    for event in report.events:
        if isinstance(event, Position):
            positions[event.bond, event.date] += round(event.face)
    for bond in bonds:
        faces[bond.currency or ""] += round(bond.holding or 0) + positions[bond.bond, bond.date]
    held = " and ".join(f"{face:,} {code}".strip() for code, face in faces.items() if face)
    return listed((bond.bond for bond in bonds), most=3) + (
        f", with a face of {held}" if held else ""
    )


def check_codes(reports: Sequence[FileReport]) -> None:
    """Say where the saving of a file made two names of one. Stored books may hold them apart."""
    seen: dict[str, str] = {}
    for report in reports:
        twins = []
        for name in sorted({getattr(e, "issuer", None) or "" for e in report.events}):
            plain = unicodedata.normalize("NFC", re.sub(r"^(\d+)\.0$", r"\1", name))
            if (other := seen.setdefault(plain, name)) != name:
                twins.append(f"{name!a:.60} and {other!a:.60}")
        if twins:
            report.doubts.append(
                f"{len(twins):,} issuers are written in two ways, such as {twins[0]}, and may "
                "count apart; write them alike, or join them with aliases"
            )


def check_agreement(reports: Sequence[FileReport], paths: Sequence[str]) -> None:
    """Say where a file replaces what an earlier one gave for the same subject and day."""
    kinds = [{event.type for event in report.events} for report in reports]
    for kind, count in Counter(itertools.chain.from_iterable(kinds)).items():
        if count < 2 or kind in ("clock", "statistics"):
            continue
        seen: dict[object, tuple[Event, int]] = {}
        for number, report in enumerate(reports):
            clashes: dict[int, list[Event]] = defaultdict(list)
            for event in report.events if kind in kinds[number] else ():
                if event.type == kind and not event.retracted:
                    key = event.date, SLOTS[type(event)](event)
                    other, source = seen.get(key, (event, number))
                    seen[key] = event, number
                    if source != number and _clash(event, other):
                        clashes[source].append(event)
            for source, events in clashes.items():
                names = [n for n in subject_of(events[0]) if n and n != UNNAMED_AGENCY]
                verb = (
                    "repeats or replaces, and does not add to,"
                    if kind == "bond"
                    else "disagrees with"
                )
                report.doubts.append(
                    f"{verb} {paths[source]} in {len(events):,} {kind} events, such as "
                    f"{' '.join(names)} on {events[0].date}; the later file stands"
                )


def _clash(event: Event, other: Event) -> bool:
    if isinstance(event, Bond) and event.holding:
        return True  # Two funds' equal lots would count once.
    if isinstance(event, Rating) and isinstance(other, Rating):
        return event.rating != other.rating
    return event.model_dump(exclude={"id"}) != other.model_dump(exclude={"id"})
