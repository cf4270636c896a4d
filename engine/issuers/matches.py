"""Names that look like one issuer. They are only ever suggested."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Set
from functools import lru_cache

from rapidfuzz import process
from rapidfuzz.distance import OSA

from ..core.identity import Identity

#: Legal forms, and what lists of holdings add to say which kind of bond it is.
_ENDINGS = {
    *("inc", "incorporated", "corp", "corporation", "co", "company", "cos", "companies", "the"),
    *("ltd", "limited", "llc", "llp", "lp", "plc", "sa", "ag", "nv", "bv", "se", "spa", "ab"),
    *("asa", "oyj", "gmbh", "sarl", "pte", "pty", "kk", "ulc", "dac", "and"),
    *("group", "holding", "holdings", "mtn", "gmtn", "emtn", "frn", "144a", "regs"),
}
#: Where a bond's description leaves its issuer's name: at a rank, a coupon or a date.
_TERMS = re.compile(
    r" (sr|jr|senior|junior|subordinated|company guar|1st lien|\d[\d. /]*%|\d+[./]\d+)(?!\w).*"
)
_LETTERS_A_SLIP = 8
_MOST_SLIPS = 2


@lru_cache(maxsize=2**16)
def stem_of(name: str) -> str:
    """The name without accents, punctuation, remarks in brackets, legal forms or bond terms."""
    if re.fullmatch(r"\d+\.0", name):
        return name[:-2]  # A code that was saved as a number.
    text = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    text = _TERMS.sub("", text.casefold()) if re.search(r"\d[./%]", text) else text.casefold()
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=.)\(.*?\)|\.", "", text))
    while len(words) > 1 and words[-1] in _ENDINGS:
        words.pop()
    return "".join(words[1:] if words[:1] == ["the"] else words) or name


class Matches:
    """Issuers by the stems of all their names."""

    def __init__(self, identity: Identity, issuers: Iterable[str] = ()) -> None:
        self._identity, self._known = identity, set[str]()
        self._issuers: dict[str, set[str]] = {}
        self._stems: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
        self._add(issuers)

    def updated(self, identity: Identity, issuers: Set[str]) -> "Matches":
        """For these issuers. One more among many costs little."""
        if identity is not self._identity or not self._known <= issuers:
            return Matches(identity, issuers)
        self._add(issuers - self._known)
        return self

    def with_stem(self, name: str) -> list[str]:
        return sorted(self._issuers.get(stem_of(name), set()) - {name})

    def of(self, name: str) -> list[str]:
        """The other issuers with its stem or, failing that, within a slip or two of it."""
        if same := self.with_stem(name):
            return same
        stem = stem_of(name)
        slips = min(len(stem) // _LETTERS_A_SLIP, _MOST_SLIPS)
        stems = self._stems.get(_block(stem), [])
        near = process.extract(stem, stems, scorer=OSA.distance, score_cutoff=slips, limit=None)
        return sorted({issuer for found, *_ in near for issuer in self._issuers[found]} - {name})

    def _add(self, issuers: Iterable[str]) -> None:
        for issuer in issuers:
            self._known.add(issuer)
            given = self._identity.profiles.get(issuer, {}).get("name", issuer)
            for stem in map(stem_of, {given, issuer, *self._identity.aliases.get(issuer, ())}):
                if stem not in self._issuers:
                    self._stems[_block(stem)].append(stem)
                self._issuers.setdefault(stem, set()).add(issuer)


def _block(stem: str) -> tuple[str, ...]:
    """A slip changes neither the first letter nor a number."""
    return stem[0], *re.findall(r"\d+", stem)
