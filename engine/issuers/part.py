"""Alerts for names that may be one issuer, and for aliases that are at odds."""

import datetime as dt
from collections.abc import Iterator, Sequence

from ..core.alerts import raise_alert
from ..core.identity import Identity, cusip_prefix
from ..core.part import Changes, Context, Part, Step
from ..events import digest
from ..results import Alert, Result
from .matches import Matches
from .stakes import Stake, Stakes

_DEFAULTS = "defaults"
_MOST_NAMED = 3
_ADVICE = "If they are one issuer, send an issuer event with this alias."


class IssuersPart(Part):
    name = "issuers"
    version = 2
    kinds = ()
    event_types = ("issuer", "bond", "position", "rating", "default")
    sections = ()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._stakes = Stakes(context.store, context.book)
        #: The day of each issuer's latest default.
        self._defaults = {name: int(day) for name, day in context.store.read(_DEFAULTS).items()}
        self._revision: int | None = None
        self._matches: dict[str, list[str]] = {}
        self._rated: set[str] = set()
        self._of_rated = Matches(Identity())

    def advance(self, step: Step) -> Changes:
        names, alerts = self.context.facts.names, self.context.alerts
        touched, regrouped = self._stakes.update(step.new_facts)
        if self._take_defaults(step) or regrouped or names.revision != self._revision:
            self._revision = names.revision
            self._match()
            alerts.erase("aliases")
            alerts.erase("bonds")
            conflicts = names.identity.conflicts.items()
            alerts.write("aliases", {alias: [_conflict(alias, *one)] for alias, one in conflicts})
            touched = {*self._matches, *(self._stakes.bonds if names.identity.prefixes else ())}
        elif touched:
            defaulted = self._matches.keys() & self._defaults.keys()
            touched |= {name for name in defaulted if touched.intersection(self._matches[name])}
        alerts.write("bonds", {issuer: [*self._alerts(issuer)] for issuer in touched})
        return {}

    def can_undo(self, step: Step) -> bool:
        return all(event.type not in ("bond", "default") for event in step.new_facts.retracted)

    def get(self, kind: str, key: str) -> Result | None:
        return None

    def _take_defaults(self, step: Step) -> bool:
        """True if any is of an issuer with no rating."""
        later: dict[str, bytes] = {}
        for event in step.new_facts.of("default"):
            assert event.type == "default"
            if (day := event.date.toordinal()) > self._defaults.get(event.issuer, 0):
                self._defaults[event.issuer], later[event.issuer] = day, b"%d" % day
        self.context.store.write(_DEFAULTS, later)
        return bool(later.keys() - self.context.facts.names.rated(later))

    def _match(self) -> None:
        """A default that reaches no rating is matched with rated issuers. An unrated issuer of
        bonds is too, or else with a default or a plainer name. A rated one only by its spelling."""
        names, holders = self.context.facts.names, self._stakes.bonds.keys()
        identity, self._rated = names.identity, names.rated({*holders, *self._defaults})
        unrated, defaulted = holders - self._rated, self._defaults.keys() - self._rated
        self._matches = {
            name: others for name in holders & self._rated if (others := names.spelt_like(name))
        }
        if not (unrated or defaulted):
            return
        self._rated = names.rated()
        rated = self._of_rated = self._of_rated.updated(identity, self._rated)
        self._matches |= {name: found for name in defaulted if (found := rated.with_stem(name))}
        if not unrated:
            return

        def rank(name: str) -> tuple[bool, int, str]:
            return name not in identity.aliases, len(name), name

        failed = Matches(identity, defaulted)
        others = Matches(identity, unrated | identity.aliases.keys())
        for name in unrated:
            found = rated.of(name) or failed.with_stem(name)
            if found := found or {min([name, *others.of(name)], key=rank)} - {name}:
                self._matches[name] = sorted(found)

    def _alerts(self, issuer: str) -> Iterator[Alert]:
        bonds = self._stakes.bonds.get(issuer, set())
        if others := self._matches.get(issuer):
            yield self._suggestion(issuer, others, bonds)
        prefixes = self.context.facts.names.identity.prefixes
        owners = {b: prefixes.get(cusip_prefix(b) or "", issuer) for b in bonds if prefixes}
        if claimed := [bond for bond, owner in owners.items() if owner != issuer]:
            stake = self._stakes.of(claimed)
            message = (
                f"Bonds of {issuer!r} have a CUSIP prefix of "
                f"{_listed(sorted({*owners.values()} - {issuer}), 'and')}. They stay with "
                f"{issuer!r}. At stake: {stake}."
            )
            yield _of_bonds("issuer_conflict", issuer, message, stake, True)

    def _suggestion(self, issuer: str, others: list[str], bonds: set[str]) -> Alert:
        listed, is_rated = _listed(others, "or"), others[0] in self._rated
        which = ", which is rated" if is_rated else ", which defaulted"
        has_record = is_rated or others[0] in self._defaults
        which *= has_record and len(others) == 1
        if issuer in self._rated:
            said = f"is spelt like {listed}, but each has a record of its own, so they count apart"
            stake, has_record = self._stakes.of(bonds), True
        elif issuer in self._defaults:
            said = f"defaulted and has no rating, and may be {listed}{which}"
            stake = self._stakes.of(bonds.union(*(self._stakes.bonds.get(o, ()) for o in others)))
            stake = stake._replace(day=max(stake.day, self._defaults[issuer]))
        else:
            said, stake = f"has no rating, and may be {listed}{which}", self._stakes.of(bonds)
        message = f"{issuer!r} {said}. {f'At stake: {stake}. ' * bool(stake.bonds)}{_ADVICE}"
        return _of_bonds("issuer_match", issuer, message, stake, has_record)


def _conflict(alias: str, date: dt.date, issuers: Sequence[str]) -> Alert:
    message = (
        f"{alias!r} is an alias of {_listed(issuers, 'and')}, so it joins none of them. "
        "Correct one of their issuer events."
    )
    return raise_alert("issuer_conflict", alias, date, message, key=digest("alias", alias))


def _of_bonds(rule: str, issuer: str, message: str, stake: Stake, warns: bool) -> Alert:
    return raise_alert(
        rule,
        issuer,
        dt.date.fromordinal(stake.day),
        message,
        severity="warning" if warns and stake.faces else "info",
        key=digest(rule, issuer),
        amount=sum(stake.faces.values()) if len(stake.faces) < 2 else None,
    )


def _listed(names: Sequence[str], word: str) -> str:
    more = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return f" {word} ".join([*map(repr, names[:_MOST_NAMED]), *more])
