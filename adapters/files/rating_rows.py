"""Selects each issuer's long-term ratings from a file that mixes in other kinds."""

import re
from collections import defaultdict

from ...engine.events import Rating
from .columns import worded
from .contents import holds, is_security, nature_of
from .instruments import InstrumentRating, stand_ins
from .names import flag, listed
from .numbers import has_no_value
from .rating_columns import marker_columns
from .rating_labels import check_labels
from .rating_scopes import Scopes
from .ratings import is_rating
from .row_rules import RowRules
from .unused import question
from .values import Fields, Values

# Rule 17g-7's classes of withdrawal.
_WITHDRAWALS = ("WD", "WE", "WO")
_OF_DEBT = "rows that name a class of debt in place of an issuer"
_CLASS_OF_DEBT = re.compile(
    r"((senior|junior) )?((un)?secured|subordinated|preferred)( (debt|notes|stock))?", re.I
)


class RatingRows(RowRules):
    """Local-currency and senior debt ratings serve only for an issuer that has no better ones."""

    def __init__(self, values: Values) -> None:
        super().__init__(values)
        position = {name: index for index, name in enumerate(self.table.keys)}
        self._action = position.get("ratingactionclass")
        # Rule 17g-7 names an obligor in one column, and an instrument's issuer in another.
        named = (self.roles.get("issuer"), position.get("issuername"))
        self._issuers = [index for index in named if index is not None]
        self._symbols = [*dict(self.layout.agencies)] or [
            self.roles[role] for role in ("rating",) if role in self.roles
        ]
        self._scopes = Scopes(values)
        self._markers = marker_columns(self.table, self.layout)
        self.used = self._scopes.used | {i for own in self._markers.values() for i in own.values()}
        self._foreign: set[str] = set()
        self._obligors: set[tuple[str, str]] = set()
        self._of_instruments: list[InstrumentRating] = []
        if self._scopes.matter:
            self._survey()
        given = self.roles.keys() | values.constants.keys()
        if "agency" not in given and "rating" in self.roles:
            self._check_one_agency()

    def _issuer(self, cells: list[str]) -> str:
        return next((cells[index] for index in self._issuers if cells[index]), "")

    def _survey(self) -> None:
        for cells in self.values.rows():
            scope = self._scopes.of(cells)
            if not (scope.unfit or scope.instrument):
                self._obligors.add((self._issuer(cells), self._scopes.agency(cells)))
                if "foreign" in scope.words:
                    self._foreign.add(self._issuer(cells))

    def _check_one_agency(self) -> None:
        """Two agencies taken for one would turn each disagreement into a rating change."""
        labels = {i: c for i, c in self._scopes.labels.items() if i not in self.used and len(c) > 1}
        named = worded(self.table, [*labels], "source src agency provider rater vendor assessor by")
        named += [index for index in labels if nature_of([*labels[index]]) == "agencies"]
        seen: dict[tuple[int, str], set[str]] = defaultdict(set)
        scales: dict[tuple[int, str], set[bool]] = defaultdict(set)
        of_issuers: dict[str, set[bool]] = defaultdict(set)
        for cells in self.values.rows():
            issuer, scale = self._issuer(cells), _is_moodys(cells[self.roles["rating"]])
            of_issuers[issuer] |= scale
            for index in labels:
                seen[index, issuer].add(cells[index])
                scales[index, cells[index]] |= scale
        mixed = [issuer for issuer, found in of_issuers.items() if len(found) > 1]
        for index, counts in labels.items():
            varies = any(len(found - {""}) > 1 for (i, _), found in seen.items() if i == index)
            follows = mixed and all(len(scales[index, text]) < 2 for text in counts)
            is_label = len(counts) <= 20 and not holds([*counts], is_rating)
            if varies and (index in named or (follows and is_label)):
                raise question(self.table, index, counts, "rating", "may tell agencies apart")
        if mixed:
            self.report.doubts.append(
                f"names no agency, yet {listed(mixed, most=3)} has ratings in both Moody's letters "
                "and others', which are read as changes of one rating"
            )

    def reason_to_skip(self, cells: list[str]) -> str | None:
        if self._scopes.matter and (reason := self._out_of_scope(cells)):
            return reason
        if not self.layout.native and _CLASS_OF_DEBT.fullmatch(self._issuer(cells)):
            return _OF_DEBT
        if self.layout.native or not self._symbols or self._is_withdrawal(cells):
            return None
        return "rows with no rating" if all(has_no_value(cells[i]) for i in self._symbols) else None

    def _out_of_scope(self, cells: list[str]) -> str | None:
        scope, issuer = self._scopes.of(cells), self._issuer(cells)
        if scope.instrument and (issuer, self._scopes.agency(cells)) in self._obligors:
            return "ratings of a rated issuer's instruments"
        if scope.unfit:
            return scope.unfit
        if "local" in scope.words and "foreign" not in scope.words and issuer in self._foreign:
            return "local-currency ratings of issuers with foreign-currency ones"
        return None

    def _is_withdrawal(self, cells: list[str]) -> bool:
        return self._action is not None and cells[self._action].upper() in _WITHDRAWALS

    def take(self, fields: Fields, cells: list[str], line: int) -> None:
        if "issuer" not in fields and (issuer := self._issuer(cells)):
            fields["issuer"] = issuer
        if ("rating" not in fields and self._is_withdrawal(cells)) or fields.get(
            "rating", ""
        ).lower().startswith("discontinued"):
            fields["rating"] = "WR"
        if self._scopes.coded:
            fields["agency"] = self._scopes.agency(cells)
        start = len(self.report.events)
        if not self.layout.agencies:
            super().take(fields, cells, line)
        for index, agency in self.layout.agencies:
            if not has_no_value(cells[index]):
                own = {role: cells[i] for role, i in self._markers[index].items()}
                own |= {"agency": agency, "rating": cells[index]}
                self._take_cell(fields | own, cells, line)
        if self._scopes.matter and (instrument := self._scopes.of(cells).instrument):
            taken = (event for event in self.report.events[start:] if isinstance(event, Rating))
            self._of_instruments += [InstrumentRating(event, instrument, line) for event in taken]

    def _take_cell(self, fields: Fields, cells: list[str], line: int) -> None:
        """One agency's bad symbol does not cost the others' ratings."""
        if is_rating(fields["rating"]):
            super().take(fields, cells, line)
        else:
            self.values.leave_out(
                fields["agency"], line, f"{fields['rating']!r:.60} is no long-term rating"
            )

    def finish(self) -> None:
        report = self.report
        if self._of_instruments:
            kept = {id(event) for event in stand_ins(self._of_instruments)}
            dropped = {id(each.rating) for each in self._of_instruments} - kept
            report.keep(lambda event: id(event) not in dropped)
            if dropped:
                report.skipped["ratings that concern one instrument alone"] += len(dropped)
            issuers = sorted({each.rating.issuer for each in self._of_instruments})
            report.doubts.append(
                f"for want of a rating of their own, {len(issuers):,} issuers take that of their "
                f"senior debt: {listed(issuers, most=3)}"
            )
        check_labels(
            self.values, {i: c for i, c in self._scopes.labels.items() if i not in self.used}
        )
        if _OF_DEBT in report.skipped:
            report.doubts.append(f"not read: {report.skipped[_OF_DEBT]:,} {_OF_DEBT}")
        left = [f"{n:,} {what}" for what, n in report.skipped.items() if "ratings" in what]
        if left:
            names = ",".join(self.table.header.cells[i] for i in sorted(self._scopes.used))
            advice = f"; if all are the issuers' own, give {flag('ignore', names)}" * bool(names)
            report.doubts.append(f"not read: {'; '.join(left)}{advice}")
        if "issuer" in self.roles and holds(self.table.sampled(self.roles["issuer"]), is_security):
            report.doubts.append("names securities, not issuers, so each is read as an issuer")


def _is_moodys(symbol: str) -> set[bool]:
    """Whether a symbol is in Moody's letters. Empty for those that all agencies write."""
    if re.match(r"(a|aa|baa|ba|b|caa)[123]", symbol, re.I):
        return {True}
    return {False} if re.match(r"BB|CC|[AB]{1,2}[+-]", symbol) else set()
