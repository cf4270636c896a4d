"""Rows for one bond on one day: its positions, lots to add up, or the dates of its calls."""

from collections import defaultdict
from collections.abc import Collection

from ...engine.errors import InvalidEvent
from ...engine.events import Bond, Event, Position, parse_event
from .cells import is_time
from .contents import is_commentary
from .dates import is_date
from .file_report import rows_on
from .names import flag, listed, words_of
from .numbers import has_no_value, is_number
from .position_columns import owner_columns, owner_named
from .values import Values

_OWNERS = {"account", "acct", "book", "desk", "fund", "lot", "portfolio"}
_TRADED = {"trade", "purchase", "acquisition", "acquired", "open", "opened"}


def is_snapshot(values: Values) -> bool:
    """Whether a day's rows are all of a bond's lots. Those dated when they were bought add up."""
    return not _TRADED.intersection(words_of(values.heading("date")))


class Lots:
    """``columns`` name the portfolio and the lot of each bond's holding.

    A lot is never named by its place in the file: a later file would then add to this one.
    """

    def __init__(self, values: Values) -> None:
        self._values, self._report, self._table = values, values.report, values.table
        request, self.columns = values.request, dict[str, int]()
        #: The fields that make a position of each line's holding.
        self._owners: dict[int, dict[str, str]] = {}
        named = request.columns.keys() | request.constants.keys()
        asked = named & {"portfolio", "lot"}
        if "holding" in values.layout.roles and (asked or not (request.lots or request.type)):
            self._find_owners(asked)

    def _find_owners(self, asked: set[str]) -> None:
        report, request = self._report, self._values.request
        columns = owner_columns(self._table, request)
        given = {r: request.constants[r] for r in ("portfolio", "lot") if r in request.constants}
        if not (columns or given):
            return
        read = zip(report.events, report.lines, strict=True)
        rows = rows_on(self._table, {line for event, line in read if _has_face(event)})
        if "portfolio" in columns and "portfolio" not in asked:
            accounts = sorted({row.at(columns["portfolio"]) for row in rows.values()})
            name = self._table.header.cells[columns["portfolio"]]
            is_own = name != "portfolio" and self._values.layout.native
            if len(accounts) < 2 or is_own or {"book", "desk"}.intersection(words_of(name)):
                del columns["portfolio"]
                report.doubts += [
                    f"what {name} gives to {listed(accounts, most=3)} is held in the book's own "
                    f"portfolio; for a portfolio each, give {flag('portfolio', name)}"
                ] * any(accounts)
        if not (asked or "portfolio" in columns) and is_snapshot(self._values):
            return  # One day's lots in the book's own portfolio are the bond's holding.
        self.columns = columns
        for line, row in rows.items() if columns or given else ():
            own = {
                r: owner_named(t) for r, i in columns.items() if not has_no_value(t := row.at(i))
            }
            self._owners[line] = given | own

    def sum(self, used: Collection[int]) -> None:
        """In the events' own fields a second row corrects the first, unless a column parts them."""
        report, table, choice = self._report, self._table, self._values.request.lots
        repeated = self._repeated() if choice != "last" else []
        self._check_purchases()
        if not repeated:
            return
        rows = rows_on(table, {report.lines[place] for group in repeated for place in group})
        spare, summed, unsummed, merged = table.spare(used), [], [], set()
        advice = "if the rows are repeats, give --column lots=last"
        for group in repeated:
            lots = [e for place in group if isinstance(e := report.events[place], Bond | Position)]
            own = [rows[report.lines[place]] for place in group]
            parting = (i for i in spare if _parts(table.header.cells[i], [r.at(i) for r in own]))
            parted = next((table.header.cells[index] for index in parting), None)
            is_schedule = len(set(map(_options, lots))) > 1
            if not (is_schedule or choice or parted or not self._values.layout.native):
                unsummed += [lots[0].bond] if _face(lots[0]) else []
                continue
            try:
                report.events[group[0]] = _merged(lots)
            except InvalidEvent:
                continue  # They stay apart, and are reported as rows that disagree.
            merged.update(id(report.events[place]) for place in group[1:])
            if sum(map(bool, _faces(lots))) > 1:
                if parted and not (summed or self.columns):
                    advice += f", or if they are accounts, {flag('portfolio', parted)}"
                summed.append(lots[0].bond)
        report.keep(lambda event: id(event) not in merged)
        if summed:
            report.doubts.append(
                f"the lots of {len(summed):,} bonds are summed into one holding each: "
                f"{listed(summed, most=3)}; {advice}"
            )
        if unsummed:
            report.doubts.append(
                f"{len(unsummed):,} bonds have several rows a day, of which one stands: "
                f"{listed(unsummed, most=3)}; if the rows are lots, give --column lots=sum"
            )

    def _check_purchases(self) -> None:
        """With no lot to tell them apart, a later purchase replaces an earlier one."""
        if is_snapshot(self._values) or "lot" in self.columns or "lot" in self._values.layout.roles:
            return
        days: dict[tuple[str, object], set[object]] = defaultdict(set)
        for event, line in zip(self._report.events, self._report.lines, strict=True):
            if isinstance(event, Bond | Position) and _face(event):
                owner = self._owners.get(line, vars(event)).get("portfolio")
                days[event.bond, owner].add(event.date)
        if bonds := sorted({bond for (bond, _), dates in days.items() if len(dates) > 1}):
            name = self._values.heading("date")
            self._report.doubts.append(
                f"the face of the latest {name} stands for {listed(bonds, most=3)}; if the rows "
                f"are purchases that add up, give {flag('lot', name)}"
            )

    def _repeated(self) -> list[list[int]]:
        """The places of the events that are of one holding and day."""
        groups: dict[object, list[int]] = defaultdict(list)
        for place, event in enumerate(self._report.events):
            if event.id or event.retracted:
                continue
            if isinstance(event, Bond) and not event.removed:
                owner = self._owners.get(self._report.lines[place], {}).items()
                groups[event.bond, event.date, event.coupon, event.maturity, *owner].append(place)
            elif isinstance(event, Position) and self._values.layout.kind:
                groups[event.bond, event.date, event.portfolio, event.lot].append(place)
        return [group for group in groups.values() if len(group) > 1]

    def make_positions(self) -> None:
        """Move each holding that has an owner from the bond's terms to a position."""
        report, terms = self._report, set[Event]()
        if not self._owners:
            return
        read = list(zip(report.events, report.lines, strict=True))
        del report.events[:], report.lines[:]
        shared = {"type": "position", "snapshot": is_snapshot(self._values)}
        for event, line in read:
            if not (isinstance(event, Bond) and _has_face(event)):
                report.add(event, line)
                continue
            if (bond := event.model_copy(update={"holding": None})) not in terms:
                terms.add(bond)
                report.add(bond, line)
            own = {"date": bond.date, "bond": bond.bond, "face": event.holding}
            own |= {role: text[:512] for role, text in self._owners.get(line, {}).items()}
            report.add(parse_event(shared | own), line)
        names = self._table.header.cells
        report.remarks += [f"{role} from {names[i]}" for role, i in self.columns.items()]
        accounts = sorted({owner.get("portfolio", "") for owner in self._owners.values()} - {""})
        if "portfolio" in self.columns and "portfolio" not in self._values.request.columns:
            report.doubts.append(
                f"each account is a portfolio: {listed(accounts, most=3)}; to hold them all in "
                "the book's own, give --column lots=sum"
            )


def _has_face(event: Event) -> bool:
    is_plain = isinstance(event, Bond) and not (event.id or event.retracted or event.removed)
    return is_plain and vars(event)["holding"] is not None


def _parts(heading: str, texts: list[str]) -> bool:
    """An account does. A comment, a time or a row's number differs in a correction too."""
    if len(set(texts)) < 2:
        return False
    if _OWNERS.intersection(words_of(heading)):
        return True
    measured = any(is_number(text) or is_date(text) or is_time(text) for text in texts)
    return all(texts) and not (measured or is_commentary(heading, texts))


def _options(lot: Bond | Position) -> object:
    return (lot.calls, lot.puts) if isinstance(lot, Bond) else None


def _face(lot: Bond | Position) -> float | None:
    return lot.holding if isinstance(lot, Bond) else lot.face


def _faces(lots: list[Bond | Position]) -> list[float]:
    """A row for each call repeats the face amount."""
    faces = (_face(lot) for lot in lots if _options(lot) == _options(lots[0]))
    return [face for face in faces if face is not None]


def _merged(lots: list[Bond | Position]) -> Event:
    fields, faces = {"type": lots[0].type}, _faces(lots)
    for lot in lots[::-1]:
        fields |= lot.model_dump(exclude_unset=True, exclude_none=True)
    if isinstance(lots[0], Position):
        return parse_event(fields | {"face": sum(faces)})
    options = {
        side: [each for lot in lots for each in getattr(lot, side) or ()] or None
        for side in ("calls", "puts")
    }
    return parse_event(fields | options | {"holding": sum(faces) if faces else None})
