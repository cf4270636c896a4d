"""The columns of a list of holdings: terms, face amounts, prices, sectors and ratings."""

from collections.abc import Callable

from ...engine.event_fields import DAY_COUNTS
from .cells import seniority_of
from .columns import Layout, candidates, choose, worded
from .contents import holds, is_security, is_text
from .currencies import hold_currencies, is_currency
from .dates import is_date
from .holdings import read_day_count, read_frequency
from .numbers import is_number, is_price
from .rating_columns import agency_columns, rating_columns
from .request import Request
from .roles import OPTIONS, PRICES
from .table import Table


def _is_frequency(text: str) -> bool:
    return str(read_frequency(text)) in ("0", "1", "2", "3", "4", "6", "12")


def _is_day_count(text: str) -> bool:
    return read_day_count(text) in DAY_COUNTS


_NOT_FACE = "market mkt weight pct percent outstanding issued price call currency original"
_NOT_CLEAN = "dirty full gross issue cost purchase book call put strike bid ask theoretical model"
_NOT_CLEAN += " change chg previous prev prior date source yield redemption conversion return"
_NOT_CLEAN += " avg average trade entry acquisition paid"
# For each role: the words of which its heading needs one, those it must lack, and its values.
_SIGNS: dict[str, tuple[str, str, Callable[[str], object]]] = {
    "holding": ("face par nominal notional principal quantity qty held", _NOT_FACE, is_number),
    "frequency": ("frequency freq coupons payments", "reset", _is_frequency),
    "recovery": ("recovery", "", is_number),
    "call_date": ("call", "", is_date),
    "call_price": ("call", "yield spread days ytc duration", is_number),
    "put_date": ("put", "", is_date),
    "put_price": ("put", "yield spread days duration", is_number),
    "clean": ("price px kurs cours precio", _NOT_CLEAN, is_price),
    "sector": ("sector industry", "sub code", lambda text: not is_number(text)),
}
# These are known by their values alone.
_VALUES: dict[str, Callable[[str], object]] = {
    "frequency": lambda text: not is_number(text) and _is_frequency(text),
    "day_count": _is_day_count,
    "seniority": lambda text: len(text) < 40 and "%" not in text and seniority_of(text),
}
_TERMS: dict[str, tuple[str, str, Callable[[str], object]]] = {
    "bond": ("", "", is_security),
    "coupon": ("coupon cpn kupon cupón", "freq frequency per date next days", is_number),
    "maturity": ("maturity matures mat mty fälligkeit échéance vencimiento", "", is_date),
}
_MARKET = (*PRICES, "sector")


def _signed(table: Table, columns: list[int], role: str) -> list[int]:
    wanted, unwanted, test = _SIGNS[role]
    found = [i for i in worded(table, columns, wanted, unwanted) if holds(table.sampled(i), test)]
    if role != "holding":
        return found
    # A par value is a face amount, where a notional value is what it is worth.
    values = worded(table, found, "value")
    return [i for i in found if i not in values] or worded(table, values, "par face")


def face_columns(table: Table, columns: list[int]) -> list[int]:
    return _signed(table, columns, "holding")


def price_columns(table: Table, columns: list[int]) -> list[int]:
    return _signed(table, columns, "clean")


def has_any_terms(table: Table) -> bool:
    return any(
        candidates(table, "bond", role, {}) or worded(table, table.spare(()), _TERMS[role][0])
        for role in ("coupon", "maturity")
    )


def lists_holdings(table: Table) -> bool:
    """Bonds' terms with faces or prices, beside which a rating makes no history of ratings."""

    def has(role: str) -> bool:
        wanted, unwanted, test = (_TERMS | _SIGNS)[role]
        found = worded(table, table.spare(()), wanted, unwanted) if wanted else table.spare(())
        named = candidates(table, "bond", role, {})
        return bool(named) or any(holds(table.sampled(index), test) for index in found)

    is_history = candidates(table, "rating", "agency", {})
    return not is_history and all(map(has, _TERMS)) and (has("holding") or has("clean"))


def guessed_bond_roles(table: Table, named: dict[str, int]) -> dict[str, int]:
    """The terms, by single words of their headings and by their values."""
    roles: dict[str, list[int]] = {}
    for role, (wanted, unwanted, test) in _TERMS.items():
        if role not in named and not candidates(table, "bond", role, named):
            spare = table.spare(named.values())
            found = worded(table, spare, wanted, unwanted) if wanted else spare
            found = [index for index in found if holds(table.sampled(index), test)]
            if not found:
                return {}
            roles[role] = found if wanted else found[:1]
    return {role: choose(table, role, found) for role, found in roles.items()}


def complete_bond(table: Table, layout: Layout, named: dict[str, int], request: Request) -> Layout:
    roles = {r: named[r] for r in (*OPTIONS, *_MARKET) if r in named} | layout.roles
    if "rating" in roles and is_text(texts := table.sampled(roles["rating"])) != bool(texts):
        del roles["rating"]  # A score, not a symbol.

    def lacks(role: str) -> bool:
        return role not in roles and role not in request.constants

    sought = ["holding", "frequency", "day_count", "recovery", "issuer"] if layout.native else []
    for kind, role in [("bond", r) for r in sought] + [("price", r) for r in PRICES]:
        found = candidates(table, kind, role, roles)
        if role == "issuer":  # A name or a description is more likely the bond's own.
            found = worded(table, found, "issuer obligor company borrower issuername")
        if lacks(role) and found and (len(found) == 1 or role == "holding"):
            roles[role] = choose(table, role, found)
    for role in _SIGNS:
        found = _signed(table, table.spare(roles.values()), role)
        if lacks(role) and found:
            roles[role] = choose(table, role, found) if role == "holding" else found[0]
    if lacks("issuer") and not layout.native:
        spare = [i for i in table.spare(roles.values()) if is_text(table.sampled(i))]
        others = "fund portfolio account etf sector industry country type id rating index"
        found = worded(table, spare, "issuer obligor company borrower emittent", others)
        found = found or worded(table, spare, "name description", others)
        if found := found or [i for i in spare if table.keys[i] in ("holding", "holdings")]:
            roles["issuer"] = found[0]
    for role, test in _VALUES.items():
        found = [i for i in table.spare(roles.values()) if holds(table.sampled(i)[:50], test)]
        if lacks(role) and found:
            roles[role] = found[0]
    if "currency" not in request.columns.keys() | request.constants.keys():
        roles |= _currency(table, roles)
    agencies = () if "rating" in request.columns else agency_columns(table)
    rated = worded(table, rating_columns(table, table.spare(roles.values())), "rating rtg quality")
    if lacks("rating") and rated and not agencies:
        roles["rating"] = rated[0]
    # A price is surer than a yield, which may be to a call.
    unread = _MARKET if request.type else ("yield",) if "clean" in roles else ()
    return Layout(
        "bond", {r: i for r, i in roles.items() if r not in unread}, layout.native, agencies
    )


def _currency(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """Of several columns of currencies, one that never changes is the fund's."""
    others = [index for role, index in roles.items() if role != "currency"]
    found = [i for i in table.spare(others) if hold_currencies(table.sampled(i)[:50])]
    if len(found) > 1:
        columns = {index: [row.at(index) for row in table.rows()] for index in found}
        kinds = {index: set(filter(is_currency, cells)) for index, cells in columns.items()}
        found = [index for index in found if len(kinds[index]) > 1] or found
        found = worded(table, found, "local market issue security bond denomination") or found
        if roles.get("currency") in found or len({frozenset(kinds[i]) for i in found}) == 1:
            found = [roles["currency"] if roles.get("currency") in found else found[0]]
    return {"currency": choose(table, "currency", found)} if found else {}
