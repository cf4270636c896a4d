"""What each row of a table of ratings rates: the issuer or an instrument, and on which scale."""

import re
from collections import Counter, defaultdict
from functools import lru_cache
from typing import NamedTuple

from .cells import seniority_of
from .contents import (
    holds,
    is_commentary,
    is_security,
    is_text,
    labels_in,
    names_debt,
    share_of,
)
from .currencies import is_currency
from .names import agency_named
from .numbers import has_no_value
from .publishers import ISSUER_SOURCES, SENIOR_SOURCES, are_source_codes
from .ratings import is_rating, is_short_term
from .unused import check_varying
from .values import Values

_SCOPE_NAMES = {"currency", "ratingtype", "ratingsubtype", "ratingtypeterm", "ratingterm", "term"}
_SCOPES = {
    "short": r"\bshort|short$|\bst\b|commercial paper",
    "national": r"\bnational (scale|long|short|rating)|^national$|\bnatl\b",
    "local": r"\blocal\b|\bdomestic\b|\blc\b|^(lc|std)long$",
    "foreign": r"\bforeign\b|\bfc\b|^fclong$",
    "own": r"\bissuer|obligor|\bidr\b|\bicr\b|corp(orate)? family|\bcfr\b",
    "other": r"^(instrument|issue|security|debt|program(me)?)$|viability|support rating|deposit"
    r"|baseline|financial strength|counterparty risk|recovery rating",
}
_SCOPE_VALUES = re.compile(
    r"(short|long)[ _-]?term|\b(lt|st|lc|fc|idr|icr)\b|(local|foreign|domestic) currency"
    r"|^(fc|lc|std)(long|short)$|^(global|national)( scale)?$"
    r"|^(short|long|local|foreign|domestic|issuer|obligor|instrument|issue)( (credit )?rating)?$",
    re.I,
)
# A label of these words alone gives a scale or a currency, and names nothing that is rated.
_NO_SUBJECT = re.compile(
    r"(long|short|term|lt|st|local|foreign|domestic|currency|lc|fc|global|scale|credit|rating|\W)*",
    re.I,
)
# On both a long-term and a short-term scale.
_EITHER = {"B", "C", "D", "NR", "WD", "WR"}
SHORT = "short-term ratings"


class Scope(NamedTuple):
    """``instrument`` is empty for a rating of the issuer. ``unfit`` is why a row is of no use."""

    words: frozenset[str]
    instrument: str
    unfit: str | None


class Scopes:
    """``labels`` are the unused columns with few values. ``used`` are those that give a scope.

    Scopes do not ``matter`` in a table of long-term issuer ratings alone.
    """

    def __init__(self, values: Values) -> None:
        table, roles = values.table, values.layout.roles
        self._rating, self._agency = roles.get("rating"), roles.get("agency")
        self._given = values.constants.get("agency", "")
        spare = table.spare(values.layout.used)
        texts = [
            index for index in spare if is_text(table.sampled(index)) or not table.sampled(index)
        ]
        self.labels = labels_in(values.rows(), texts)
        self._instruments = [i for i in spare if table.keys[i] == "instrumentname"]
        if not self._instruments and "issuer" in roles:
            self._instruments = _instrument_columns(values, texts)
        others = [index for index in spare if index not in self._instruments]
        self._columns = [i for i in others if self._is_scope(i, table.keys[i] in _SCOPE_NAMES)]
        #: Where some labels say that a rating is the issuer's, the rest are of something else.
        self._strict = [
            index
            for index in self._columns
            if any("own" in _read((text,))[0] for text in self.labels.get(index, ()))
        ]
        agencies = values.texts.get("agency", set()) - {""}
        self.coded = bool(agencies) and are_source_codes(values.heading("agency"), agencies)
        self._short_groups: set[tuple[int, str]] = set()
        self._moodys_letters: set[str] = set()
        self.used = {*self._columns, *self._instruments}
        symbols = values.texts.get("rating", ())
        doubtful = any(is_short_term(s) or s.upper() in ("A1", "A2", "A3") for s in symbols)
        if doubtful:
            self._survey(values)
        self.matter = bool(self.used or self.coded or doubtful)
        if not self._instruments:
            codes = [i for i in spare if holds(table.sampled(i), is_currency)]
            check_varying(values, codes)

    def _is_scope(self, index: int, is_named: bool) -> bool:
        """Whatever its name, a column of unknown codes is left to be checked as any label is."""
        counts = self.labels.get(index, Counter())
        if is_named and (len(counts) < 2 or any(any(_read((text,))) for text in counts)):
            return True
        return share_of(counts, lambda t: _SCOPE_VALUES.search(t) or seniority_of(t)) >= 0.5

    def _survey(self, values: Values) -> None:
        """Find the labels under which all ratings are short-term, so that their B and C are too."""
        if self._rating is None:
            return
        columns = [*self.labels, *([] if self._agency is None else [self._agency])]
        seen = {(cells[self._rating], *(cells[i] for i in columns)) for cells in values.rows()}
        groups = defaultdict(set)
        for symbol, *labels in seen:
            for group in zip(columns, labels, strict=True):
                groups[group].add(symbol)
            if re.match(r"(aa|baa|ba|b|caa)[123]|ca\b", symbol, re.I):
                self._moodys_letters.add(labels[-1] if self._agency is not None else self._given)
        for (index, label), symbols in groups.items():
            # A1 to A3 are Moody's long-term ratings, unless they stand beside A1+.
            either = _EITHER | ({"A1", "A2", "A3"} if "A1+" in symbols else set())
            long_term = (is_rating(s) and s.upper() not in either for s in symbols)
            is_label = label and not agency_named(label)
            if is_label and any(map(is_short_term, symbols)) and not any(long_term):
                self._short_groups.add((index, label))

    def agency(self, cells: list[str]) -> str:
        text = self._given if self._agency is None else cells[self._agency]
        return (ISSUER_SOURCES.get(text) or SENIOR_SOURCES.get(text, text)) if self.coded else text

    def of(self, cells: list[str]) -> Scope:
        said = tuple(cells[index] for index in self._columns)
        words, debt = _read(said)
        debt = debt or next((cells[i] for i in self._strict if _is_other(cells[i])), "")
        named = next((cells[index] for index in self._instruments if cells[index]), "")
        if named and re.fullmatch(r"((lt|long.term) )?(issuer|obligor)( .*rating)?", named, re.I):
            named = ""
        instrument = named or ("" if "own" in words else debt)
        unfit = None
        if self.coded and self._agency is not None:
            code = cells[self._agency]
            instrument = instrument or (code if code in SENIOR_SOURCES else "")
            if code not in ISSUER_SOURCES and code not in SENIOR_SOURCES:
                unfit = "ratings of other kinds than an issuer's long-term one"
        if "short" in words or self._is_short(cells):
            unfit = SHORT
        elif "national" in words:
            unfit = "ratings on national scales"
        elif instrument and _is_unlike_the_issuer(f"{named} {debt}"):
            unfit = "ratings of secured or subordinated debt"
        return Scope(words, instrument, unfit)

    def _is_short(self, cells: list[str]) -> bool:
        if any(cells[index] == label for index, label in self._short_groups):
            return True
        if self._rating is None or cells[self._rating].upper() not in ("A1", "A2", "A3"):
            return False
        # Only Moody's has a long-term A2, unless the file puts every agency in its letters.
        agency = self.agency(cells)
        return agency_named(agency) not in (None, "Moody's") and agency not in self._moodys_letters


def _instrument_columns(values: Values, columns: list[int]) -> list[int]:
    """Those that name securities, of which some issuer has several."""
    issuer, found = values.layout.roles["issuer"], []
    for index in columns:
        texts = values.table.sampled(index)[:50]
        told = is_commentary(values.table.header.cells[index], texts)
        if holds(texts, is_security) or (holds(texts, names_debt) and not told):
            pairs = {(cells[issuer], cells[index]) for cells in values.rows()}
            found += [index] * (len(pairs) > len({name for name, _ in pairs}))
    return found


@lru_cache(maxsize=1024)
def _read(said: tuple[str, ...]) -> tuple[frozenset[str], str]:
    """The scopes that a row's labels name, and its class of debt."""
    said = tuple(text.replace("_", " ") for text in said)
    words = {n for n, sign in _SCOPES.items() if any(re.search(sign, t, re.I) for t in said)}
    debts = (t for t in said if seniority_of(t) or re.search(_SCOPES["other"], t, re.I))
    return frozenset(words), " ".join(debts)


@lru_cache(maxsize=1024)
def _is_other(label: str) -> bool:
    is_known = _read((label,))[0] & {"own", "short", "national"} or has_no_value(label)
    return not (is_known or _NO_SUBJECT.fullmatch(label.replace("_", " ")[:100]))


@lru_cache(maxsize=4096)
def _is_unlike_the_issuer(debt: str) -> bool:
    return seniority_of(debt) not in (None, "senior") or "loan" in debt.lower()
