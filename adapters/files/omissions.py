"""Holdings that a later list leaves out. A list may be partial, so they are said and not closed."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from ...engine.events import Bond, Position
from .file_report import FileReport
from .names import listed

#: A bond and its portfolio.
_Holding = tuple[str, str | None]


def check_omissions(reports: Sequence[FileReport]) -> None:
    lists: dict[tuple[dt.date, int], dict[_Holding, float]] = defaultdict(dict)
    ends: dict[str, dt.date] = {}
    for number, report in enumerate(reports):
        for event in report.events if report.place == "line" else ():
            if isinstance(event, Bond):
                ends[event.bond] = event.date if event.removed else event.maturity or dt.date.max
            if isinstance(event, Bond | Position) and not event.retracted:
                face = event.holding if isinstance(event, Bond) else event.face
                faces, key = lists[event.date, number], (event.bond, vars(event).get("portfolio"))
                if face is not None:
                    faces[key] = faces.get(key, 0) + face
    in_order = sorted(at for at in lists if lists[at])
    first = {key: day for day, n in in_order[::-1] for key in lists[day, n]}
    stated = {key: (*at, face) for at in in_order for key, face in lists[at].items()}
    for number, day in {number: day for day, number in in_order}.items():
        own = lists[day, number]
        restated = {key[1] for key in own if first[key] < day}
        entered = {key[0] for key in own if first[key] == day}
        omitted = {
            (bond, portfolio): face
            for (bond, portfolio), (since, source, face) in stated.items()
            if face and source != number and since < day < ends.get(bond, dt.date.max)
            if portfolio in restated or bond in entered
        }
        if omitted:
            named = (f"{bond}{f' in {p}' * bool(p)} ({n:,.0f})" for (bond, p), n in omitted.items())
            stated = {key: last for key, last in stated.items() if key not in omitted}
            reports[number].doubts.append(
                f"leaves out {len(omitted):,} earlier holdings, which still count: "
                f"{listed(named, most=3)}; give a face of 0 to any that were sold or moved"
            )
