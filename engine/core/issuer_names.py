"""The issuers' names that a book's facts use, kept up to date with who they are."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set

import numpy as np

from ..events import Event, Issuer
from .identity import Identity, cusip_prefix, resolve, spelling_of
from .new_facts import NewFacts
from .store import Store

#: The types of fact that name an issuer, besides ``issuer``.
NAMING_TYPES = ("rating", "default", "accounts", "bond", "share", "issuer_spread")
#: The names that are, or could be, one issuer with another.
ENTANGLED = "issuers:entangled"
_USES, _BONDS = "issuers:uses", "issuers:bonds"
#: It is empty in a book that was stored while a default joined no rated name.
_RULE = "issuers:rule"
_UPGRADE = "upgrade"
#: A name's use. When a fact goes it is in doubt, and is checked only once that matters.
_NAMED, _RATED, _HAS_SECTOR, _IN_DOUBT, _DEFAULTED = 1, 2, 4, 8, 16
#: ``months(type)``: the facts as they were sent, a month at a time.
Months = Callable[[str], Iterable[NewFacts]]
#: A CUSIP prefix, and the issuer that a bond with it has named.
_Bond = tuple[str, str | None]


class IssuerNames:
    """``revision`` rises whenever a name comes, goes, is first rated or is joined."""

    def __init__(self, store: Store, months: Months) -> None:
        self._store, self._months = store, months
        self._uses = {name: int(row) for name, row in store.read(_USES).items()}
        self._bonds: set[tuple[str, str | None]] = {
            tuple(json.loads(k)) for k in store.read(_BONDS)
        }
        self._entangled = set(store.read(ENTANGLED))
        self._has_rule = bool(store.read(_RULE))
        self._alike: defaultdict[str, set[str]] = defaultdict(set)
        for name in self._uses:
            self._alike[spelling_of(name)].add(name)
        self._events = self._issuer_events()
        #: The spellings of the names that can bear on the identity. Others cost no work.
        self._watched: set[str] = set()
        self.identity, self.revision = Identity(), 0
        self._resolve()

    def rated(self, among: Iterable[str] | None = None) -> set[str]:
        """The issuers that have ratings."""
        uses, aliases = self._uses, self.identity.aliases
        names = uses.keys()
        if among is not None:
            names = names & {name for one in among for name in (one, *aliases.get(one, ()))}
        self._check({name for name in names if uses[name] & _IN_DOUBT})
        return {self.identity.of(name) for name in names if uses[name] & _RATED}

    def spelt_like(self, issuer: str) -> list[str]:
        """The other issuers with a rating or a default under its spelling."""
        if issuer not in self._entangled:
            return []
        alike = self._alike.get(spelling_of(issuer), ())
        recorded = (name for name in alike if self._uses[name] & (_RATED | _DEFAULTED))
        return sorted(set(map(self.identity.of, recorded)) - {issuer})

    def catch_up(self) -> bool:
        """Learn the names of a book that was stored without them. False if it had them."""
        if self._uses:
            return False
        for type in NAMING_TYPES:
            for facts in self._months(type):
                self._note(facts, ())
        self._resolve()
        return True

    def to_keep_apart(self, date: dt.date) -> list[Issuer]:
        """Events that declare the issuers which an older version kept apart, and this would join.

        Being facts, they hold for the book's history too, and an alias overrules them.
        """
        if self._has_rule:
            return []
        named, rated, defaulted, with_sector = self._watched_uses()
        old, new = resolve(self._events, named, [rated | defaulted], with_sector), self.identity
        moved = [name for name in rated | defaulted if old.of(name) != new.of(name)]
        apart = {*moved, *map(new.of, moved)}
        return [Issuer(date=date, issuer=n, name=n, source=_UPGRADE) for n in sorted(apart)]

    def kept_apart(self) -> list[Issuer]:
        """Those events, which no journal holds."""
        return [event for event in self._events if event.source == _UPGRADE]

    def may_undo_use(self, event: Event) -> bool:
        """Whether, as a correction, it could take a name's only bond or only sector."""
        if event.type == "rating":
            return not event.sector and self._uses.get(event.issuer, 0) & _HAS_SECTOR > 0
        return event.type == "bond"

    def admit(self, facts: NewFacts, corrected: Sequence[Event], known: Iterable[str]) -> bool:
        """True if earlier facts, or the ``known`` names, now count under another name or sector."""
        if not self._has_rule:
            self._store.write(_RULE, {"defaults join": b""})
            self._has_rule = True
        earlier, bonds = self._note(facts, corrected)
        if described := bool(facts.of("issuer")):
            self._events = self._issuer_events()
        spellings = set(map(spelling_of, earlier))
        if not (
            described
            or any(one in self._watched or len(self._alike[one]) > 1 for one in spellings)
            or any(prefix in self.identity.prefixes for prefix, _ in bonds)
        ):
            return False
        old = self.identity
        self._resolve()
        new = self.identity
        before = self._uses | earlier
        moved = {name for name, _ in old.issuer_of.items() ^ new.issuer_of.items()}
        placed = {name for name, _ in old.sectors.items() ^ new.sectors.items()}
        placed.update(*(new.aliases.get(name, ()) for name in [*placed]))
        return bool(
            any(before.get(name) for name in moved)
            or (moved and not moved.isdisjoint(known))
            or any(before.get(name, 0) & _RATED for name in placed)
            or (
                (old.prefixes or new.prefixes)
                and any(old.of_bond(*one) != new.of_bond(*one) for one in self._bonds - bonds)
            )
        )

    def clear(self) -> None:
        for table in (_USES, _BONDS, ENTANGLED):
            self._store.drop(table)

    def _note(
        self, facts: NewFacts, corrected: Sequence[Event]
    ) -> tuple[dict[str, int], set[_Bond]]:
        """Return the earlier use of each name whose use changes, and the new CUSIP prefixes."""
        uses, changed = self._uses, dict[str, int]()
        for name, use in set(_uses_in(facts)):
            had = changed.get(name) or uses.get(name, 0)
            if use & ~had:
                changed[name] = had | use
        for event in (*facts.retracted, *_undone(corrected, facts)):
            if event.type in NAMING_TYPES and (name := vars(event)["issuer"]) in uses:
                changed[name] = changed.get(name, uses[name]) | _IN_DOUBT
        earlier = {name: uses.get(name, 0) for name in changed}
        for name in changed.keys() - uses.keys():
            self._alike[spelling_of(name)].add(name)
        if changed:
            self._write(changed)
            self.revision += 1
        bonds = (event for event in facts.of("bond") if event.type == "bond")
        new = {(p, bond.issuer) for bond in bonds if (p := cusip_prefix(bond.bond))} - self._bonds
        if new:
            self._bonds |= new
            self._store.write(_BONDS, dict.fromkeys(map(json.dumps, new), b""))
        return earlier, new

    def _resolve(self) -> None:
        alike = {spelling for spelling, names in self._alike.items() if len(names) > 1}
        said = {n for e in self._events for n in (e.issuer, e.name, *(e.aliases or ())) if n}
        holders = {name for prefix, name in self._bonds if name and prefix in said}
        self._watched = alike.union(map(spelling_of, said | holders))
        named, *records, with_sector = self._watched_uses()
        self.identity = found = resolve(self._events, named, records, with_sector)
        self.revision += 1
        entangled = {*found.issuer_of, *found.aliases}.union(*map(self._alike.__getitem__, alike))
        if changed := entangled ^ self._entangled:
            self._store.write(ENTANGLED, {n: b"" if n in entangled else None for n in changed})
            self._entangled = entangled

    def _watched_uses(self) -> list[set[str]]:
        """Of the watched names, those with facts, with ratings, with defaults and with sectors."""
        names = {name for spelling in self._watched for name in self._alike.get(spelling, ())}
        self._check({name for name in names if self._uses[name] & _IN_DOUBT})
        uses = _NAMED, _RATED, _DEFAULTED, _HAS_SECTOR
        return [{name for name in names if self._uses[name] & use} for use in uses]

    def _check(self, names: Set[str]) -> None:
        """Look through the facts until each name's use is borne out, or there are no more."""
        found = dict.fromkeys(names, 0)
        for type in NAMING_TYPES if names else ():
            sought = {"rating": _RATED | _HAS_SECTOR, "default": _NAMED | _DEFAULTED}.get(
                type, _NAMED
            )
            months = iter(self._months(type))
            while any(self._uses[name] & sought & ~use for name, use in found.items()):
                if (facts := next(months, None)) is None:
                    break
                for name, use in _uses_in(facts):
                    if name in found:
                        found[name] |= use
        self._write(found)

    def _write(self, uses: dict[str, int]) -> None:
        if uses:
            self._uses |= uses
            self._store.write(_USES, {name: b"%d" % use for name, use in uses.items()})

    def _issuer_events(self) -> list[Issuer]:
        return [e for facts in self._months("issuer") for e in facts if e.type == "issuer"]


def _undone(corrected: Sequence[Event], facts: NewFacts) -> Iterator[Event]:
    """The corrected ratings that gave a sector, and the bonds that have changed issuer."""
    bonds = facts.of("bond") if corrected else ()
    kept = {(e.bond, e.date, e.issuer) for e in bonds if e.type == "bond"}
    for e in corrected:
        if (e.bond, e.date, e.issuer) not in kept if e.type == "bond" else vars(e)["sector"]:
            yield e


def _uses_in(facts: NewFacts) -> Iterator[tuple[str, int]]:
    for event in facts.of("rating"):
        fields = vars(event)
        yield fields["issuer"], _NAMED | _RATED | (_HAS_SECTOR if fields["sector"] else 0)
    for event in facts.of("default", "accounts", "bond"):
        if name := vars(event)["issuer"]:
            yield name, _NAMED | (_DEFAULTED if event.type == "default" else 0)
    for type, values in facts.columns.items():
        for number in np.unique(values.subject).tolist() if type in NAMING_TYPES else ():
            yield values.subjects[number][0], _NAMED
