"""Which names are one issuer: a function of the ``issuer`` events and of the names in use."""

import datetime as dt
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from ..events import Event, Issuer

_CUSIP = re.compile(r"([0-9A-Z]{6})[0-9A-Z]{2}\d|US([0-9A-Z]{6})[0-9A-Z]{2}\d\d")
_PREFIX = re.compile(r"[0-9A-Z]{6}")
_BETWEEN_DIGITS = re.compile(r"(?<=\d)[\W_]+(?=\d)")
_DESCRIBED = ("name", "parent", "sector", "country")


def spelling_of(name: str) -> str:
    """Without case, spacing and punctuation, except that 1-11 is not 11-1."""
    text = _BETWEEN_DIGITS.sub("~", unicodedata.normalize("NFKC", name).casefold())
    if text.isalnum():
        return text
    return "".join(c for c in text if unicodedata.category(c)[0] not in "PZC") or name


def cusip_prefix(bond: str) -> str | None:
    """The six characters that name the issuer in a CUSIP or a US ISIN."""
    found = _CUSIP.fullmatch(bond.upper())
    return (found[1] or found[2]) if found else None


@dataclass
class Identity:
    """``issuer_of`` holds only the names that count under another, and ``aliases`` its inverse.

    ``conflicts`` gives the issuers that claim one alias, and ``profiles`` what ``issuer`` events
    say of each issuer. ``sectors`` are for the ratings of issuers whose ratings give none.
    A CUSIP prefix takes no bond from the ``firm`` issuers, which are rated or have aliases.
    """

    issuer_of: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    prefixes: dict[str, str] = field(default_factory=dict)
    conflicts: dict[str, tuple[dt.date, list[str]]] = field(default_factory=dict)
    profiles: dict[str, dict[str, Any]] = field(default_factory=dict)
    sectors: dict[str, str] = field(default_factory=dict)
    firm: set[str] = field(default_factory=set)

    def of(self, name: str) -> str:
        return self.issuer_of.get(name, name)

    def of_bond(self, prefix: str | None, name: str | None) -> str | None:
        issuer = name and self.of(name)
        return issuer if issuer in self.firm else self.prefixes.get(prefix or "", issuer)

    def joined(self, event: Event) -> Event:
        """The event under its issuer's name."""
        if event.type == "issuer" or "issuer" not in (fields := vars(event)):
            return event
        name = fields["issuer"]
        prefix = cusip_prefix(event.bond) if event.type == "bond" and self.prefixes else None
        issuer = self.of_bond(prefix, name)
        update = {} if issuer == name else {"issuer": issuer}
        if event.type == "rating" and issuer in self.sectors:
            update["sector"] = self.sectors[issuer]
        return event.model_copy(update=update) if update else event

    def described(self, issuer: str) -> dict[str, Any]:
        """Fields of the issuer's result."""
        profile = self.profiles.get(issuer, {})
        fields = {name: profile[name] for name in _DESCRIBED if name in profile}
        return fields | {"aliases": self.aliases[issuer]} if issuer in self.aliases else fields


def resolve(
    events: Iterable[Issuer], names: Set[str], records: Sequence[Set[str]], with_sector: Set[str]
) -> Identity:
    """``names`` have facts, and ``with_sector`` a rating's sector.

    ``records`` are the names that have ratings, and then those that have defaults. Spelling never
    joins two names with the same kind: Main Street Bank and Mainstreet Bank both failed.
    """
    in_order = sorted(events, key=lambda e: (not e.source, e.date, e.source or "", e.issuer))
    stated: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for event in in_order:
        stated[event.issuer] |= _given(event)
    claims: defaultdict[str, set[str]] = defaultdict(set)
    for issuer, said in stated.items():
        for alias in {*said.get("aliases", ())} - {issuer}:
            claims[alias].add(issuer)
    owners = {alias: _owners(alias, claims) for alias in claims}
    root = {alias: min(found) for alias, found in owners.items() if len(found) == 1}
    known_as: defaultdict[str, set[str]] = defaultdict(set)
    for issuer, said in stated.items():
        if others := [*said.get("aliases", ()), *filter(None, [said.get("name")])]:
            for other in (issuer, *others):
                known_as[spelling_of(other)].add(root.get(issuer, issuer))
    declared = set[str]().union(*known_as.values())
    plain = {*names, *stated} - declared - claims.keys()
    root |= _by_spelling(plain, known_as, [{root.get(n, n) for n in one} for one in records])

    found = Identity({name: issuer for name, issuer in root.items() if name != issuer})
    for name, issuer in sorted(found.issuer_of.items()):
        found.aliases.setdefault(issuer, []).append(name)
    for alias, issuers in owners.items():
        if len(issuers) > 1:
            date = max(stated[claimant]["date"] for claimant in claims[alias])
            found.conflicts[alias] = date, sorted(issuers)
        elif _PREFIX.fullmatch(alias):
            found.prefixes[alias] = root[alias]
    # What is said under the issuer's own name stands over what is said under an alias.
    for event in sorted(in_order, key=lambda e: (not e.source, e.issuer not in found.issuer_of)):
        found.profiles.setdefault(found.of(event.issuer), {}).update(_given(event))
    placed = set(map(found.of, with_sector))
    for issuer, profile in found.profiles.items():
        if "parent" in profile:
            profile["parent"] = found.of(profile["parent"])
        if "sector" in profile and issuer not in placed:
            found.sectors[issuer] = profile["sector"]
    found.firm = declared.union(*(map(found.of, one) for one in records))
    return found


def _given(event: Issuer) -> dict[str, Any]:
    return {name: value for name, value in vars(event).items() if value is not None}


def _owners(alias: str, claims: Mapping[str, Set[str]]) -> set[str]:
    """The issuers at the ends of the chains of claims. A ring goes by its first name."""

    def above(name: str) -> set[str]:
        reached, waiting = {name}, [name]
        while waiting:
            new = claims.get(waiting.pop(), set()) - reached
            reached |= new
            waiting += new
        return reached

    reach = {name: above(name) for name in above(alias)}
    return {min(ends) for name, ends in reach.items() if all(name in reach[end] for end in ends)}


def _by_spelling(
    plain: Set[str], known_as: Mapping[str, Set[str]], records: Sequence[Set[str]]
) -> dict[str, str]:
    """Join names spelt alike, unless two records of a kind would meet or there is a choice."""
    alike: defaultdict[str, set[str]] = defaultdict(set)
    for name in plain:
        alike[spelling_of(name)].add(name)
    may_join: defaultdict[str, set[str]] = defaultdict(set)
    for spelling, issuers in known_as.items():
        for issuer in issuers:
            may_join[issuer] |= {issuer, *alike.get(spelling, ())}
    joined: dict[str, str] = {}
    for spelling, names in alike.items():
        issuers, own = known_as.get(spelling, set()), [one for one in records if names & one]
        rivals = may_join[min(issuers)] if issuers else names
        if len(issuers) < 2 and all(len(rivals & one) == 1 for one in own):
            joined |= dict.fromkeys(names, min(issuers or (names & own[0] if own else names)))
    return joined
