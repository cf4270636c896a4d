"""Finds mistyped dates, and settles rows that conflict on the same day."""

import datetime as dt
import itertools
from collections.abc import Callable, Iterator
from operator import attrgetter

from ...engine.events import EVENT_TYPES, NOTE_TYPES, UNNAMED_AGENCY, Event, subject_of
from ...engine.messages import Unreadable
from .file_report import FileReport

_MOST_STRAYS = 3
_ANY_DATE = ("clock", *NOTE_TYPES)
#: For each class of event, what two of one day share if one replaces the other.
SLOTS = {
    model: attrgetter("type", *model._subject_fields, *({"time"} & model.model_fields.keys()))
    for model in EVENT_TYPES.values()
}

Conflict = list[tuple[Event, int]]
Explain = Callable[[list[Conflict]], str]


def reject_mistyped_dates(report: FileReport) -> None:
    """A book's date never goes back, so one mistyped year would spoil all that follows."""
    dates = sorted({event.date for event in report.events if event.type not in _ANY_DATE})
    strays: set[dt.date] = set()
    while count := _future_strays(dates, report.today):
        strays.update(dates[-count:])
        del dates[-count:]
    if strays:
        read = list(zip(report.events, report.lines, strict=True))
        del report.events[:], report.lines[:]
        for event, line in read:
            if event.date in strays and event.type not in _ANY_DATE:
                reason = (
                    f"{report.place} {line}: date: {event.date} is in the future and far from the "
                    f"file's other dates, which end on {dates[-1]}, so it is taken to be mistyped"
                )
                report.bad.append(Unreadable(event.to_json(), reason))
            else:
                report.add(event, line)
    _warn_of_isolated_dates(dates, report)


def _gaps(dates: list[dt.date]) -> list[int]:
    return [(later - earlier).days for earlier, later in itertools.pairwise(dates)]


def _future_strays(dates: list[dt.date], today: dt.date) -> int:
    """How many of the last dates lie in the future, beyond a gap unlike the file's others."""
    for count in range(1, min(_MOST_STRAYS, len(dates) // 2) + 1):
        if dates[-count] <= today + dt.timedelta(days=1):
            break
        *others, gap = _gaps(dates[: len(dates) - count + 1][-1000:])
        usual = sorted(others)[len(others) * 9 // 10] if others else 0
        if gap > max(10 * usual, 90 if len(others) >= 10 else 366):
            return count
    return 0


def _warn_of_isolated_dates(dates: list[dt.date], report: FileReport) -> None:
    gaps = _gaps(dates)
    if len(gaps) < 3:
        return
    far = max(5 * max(gaps[1:-1]), 366)
    for date, gap in ((dates[0], gaps[0]), (dates[-1], gaps[-1])):
        if gap > far:
            read = zip(report.events, report.lines, strict=True)
            line = next(line for event, line in read if event.date == date)
            report.warnings.append(
                f"{report.place} {line}: {date} is {gap:,} days from the nearest other date; "
                "it was kept, so check that it is not mistyped"
            )


def settle_conflicts(report: FileReport, explain: Explain | None = None) -> None:
    """Sort by date, so that of the rows for one subject and day the newest is applied last.

    The newest is the last in the file, or the first if the file runs newest first.
    ``explain`` is given the conflicting events with their lines, and may raise.
    """
    as_read = report.events
    events = report.events = sorted(as_read, key=lambda event: event.date)
    conflicts = list(_conflicts(events))
    if not conflicts:
        return
    cause = ""
    if explain:
        lines = dict(zip(map(id, as_read), report.lines, strict=True))
        cause = explain([[(events[p], lines[id(events[p])]) for p in ps] for ps in conflicts])
    # JSON is a stream of messages, whose order is that of arrival.
    is_table = report.place == "line"
    newest_first = is_table and _runs_newest_first(as_read)
    superseded = set()
    for places in conflicts if is_table else ():
        rows = [events[place] for place in places]
        for place, event in zip(places, rows[::-1] if newest_first else rows, strict=True):
            events[place] = event
        # A book ignores duplicates, so A, B, A would end on B. Keep only B, A.
        superseded |= set(places) - set({events[place]: place for place in places}.values())
    first = events[conflicts[0][0]]
    names = [name for name in subject_of(first) if name and name != UNNAMED_AGENCY]
    example = " ".join([*names, f"on {first.date}"])
    rule = "first row stands, as the file runs newest first" if newest_first else "last row stands"
    report.remarks.append(f"{len(conflicts):,} same-day conflicts, such as {example}: the {rule}")
    if is_table:
        report.doubts.append(
            f"rows disagree about one subject and day {len(conflicts):,} times, as for {example}, "
            f"and one of each stands{cause}"
        )
    report.events = [event for place, event in enumerate(events) if place not in superseded]


def _conflicts(events: list[Event]) -> Iterator[list[int]]:
    """The indices of each set of events that disagree about one subject and day."""
    for _, day in itertools.groupby(enumerate(events), key=lambda pair: pair[1].date):
        firsts: dict[object, int] = {}
        repeats: dict[int, list[int]] = {}
        for place, event in day:
            first = firsts.setdefault(SLOTS[type(event)](event), place)
            if first != place:
                repeats.setdefault(first, [first]).append(place)
        for first, places in repeats.items():
            rows = [events[place] for place in places]
            if any(row != events[first] for row in rows) and not any(row.retracted for row in rows):
                yield places


def _runs_newest_first(events: list[Event]) -> bool:
    """Whether dates descend, overall or within each subject of a file grouped by issuer."""
    steps = {(a.date < b.date) - (a.date > b.date) for a, b in itertools.pairwise(events)} - {0}
    if len(steps) < 2:
        return steps == {-1}
    last: dict[object, dt.date] = {}
    forward = back = 0
    for event in events:
        subject = event.type, subject_of(event)
        before = last.get(subject, event.date)
        forward += event.date > before
        back += event.date < before
        last[subject] = event.date
    # A few steps back are corrections added at the end, not an order.
    return back > 9 * forward + 2
