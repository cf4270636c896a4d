"""What kind of event the rows of a table are, if each row is one."""

from collections.abc import Iterator

from .bond_columns import complete_bond, guessed_bond_roles, lists_holdings
from .columns import SERIES_KINDS, Layout, candidates, choose, date_column, named_roles
from .curves import CDS
from .names import DEFAULT_DATES, RAW_CLOSES, SERIES_NAMES, SUBJECT_NAMES, SYNONYMS
from .position_columns import position_layout
from .rating_columns import agency_columns, complete_rating, guessed_rating_roles
from .ratings import holds_ratings
from .request import Request
from .roles import ACCOUNTS, FIELDS, has_content, lacking
from .signs import (
    has_several_bonds_a_name,
    is_one_share,
    names_make_curves,
    rate_column,
    tenor_column,
)
from .snapshots import titled_date
from .table import Table

# Most specific first. A covariate has a rate's columns, so it must be asked for.
_RECOGNISED = ("bond", "rating", "quote", "spread", "rate", "default")
_TERMS = ("bond", "coupon", "maturity")


def find_layout(table: Table, request: Request) -> Layout | None:
    named = named_roles(table, request)
    # A column named type may hold anything, such as a rating's or a bond's class.
    typed = not request.type and "type" in named
    possible = {kind for kind in FIELDS if _may_hold(kind, named)}
    if typed and any(row.at(named["type"]) in possible for row in table.rows()):
        return Layout(None, named, native=True)
    if layout := position_layout(table, named, request):
        return layout
    if kind := _native_kind(table, named, request):
        return _complete(table, Layout(kind, _own(kind, named), native=True), named, request)
    for kind, given in _kinds_to_try(table, request, named):
        if layout := layout_of(table, kind, given, request):
            return layout
    return None


def _may_hold(kind: str, named: dict[str, int]) -> bool:
    """``share`` or ``price`` in a column named type may only describe a quote."""
    if kind not in ("share", "price", "accounts", "curve", "issuer", "position"):
        return True
    return not lacking(kind, named) and has_content(kind, set(named))


def _own(kind: str, roles: dict[str, int]) -> dict[str, int]:
    return {role: i for role, i in roles.items() if role in FIELDS[kind] and role != "type"}


def _native_kind(table: Table, named: dict[str, int], request: Request) -> str | None:
    if request.type:
        given = {*named, "date"} if request.type == "issuer" else named
        whole = not lacking(request.type, given) and has_content(request.type, set(named))
        return request.type if whole else None
    if not request.expect and (kind := _marked_kind(table, named)):
        return kind
    if _lists_issuers(table, named):
        return "issuer"
    for kind in _RECOGNISED:
        # A ratings file with a misnamed column must not pass for a list of defaults.
        unexplained = len(table.header.filled) > len(named.keys() & FIELDS[kind])
        doubtful = kind == "default" and unexplained and "amount" not in named
        if kind == "default" and request.expect != "default" and not _is_dated_by_default(table):
            doubtful = doubtful or all(candidates(table, "bond", r, {}) for r in _TERMS)
        if kind == "rating" and request.expect != "rating":
            doubtful = lists_holdings(table)
        if not lacking(kind, named) and not doubtful:
            if kind == "rate" and "tenor" not in named and request.expect in ("covariate", "quote"):
                return "covariate" if request.expect == "covariate" else None
            return kind
    return None


def _lists_issuers(table: Table, named: dict[str, int]) -> bool:
    """A list of ratings, bonds or defaults may give each issuer's parent too."""
    if "issuer" not in named or named.keys() - FIELDS["issuer"].keys():
        return False
    if "aliases" in named:
        return not any(holds_ratings(table.sampled(i)) for i in table.spare(named.values()))
    return "parent" in named and len(named) == len(table.header.filled)


def _marked_kind(table: Table, named: dict[str, int]) -> str | None:
    """The kinds that one field of their own tells from quotes, which have the same shape."""
    if named.keys() & {"rating", "coupon", "maturity", "perpetual", "group", "grade", "name"}:
        return None
    if named.keys() >= {"date", "issuer", "value"} and "series" not in named:
        if "market_cap" in named:
            return "share"
        # At one tenor throughout, it is as much a panel of quotes.
        tenors = {row.at(named["tenor"]) for row in table.rows()} if "tenor" in named else set()
        return "issuer_spread" if len(tenors) > 1 or (tenors and "instrument" in named) else None
    if named.keys() >= {"date", "bond"} and "value" not in named:
        return "price" if has_content("price", set(named)) else None
    declares = named.keys() >= {"date", "series"} and named.keys() & {"quotes", "discounts"}
    return "curve" if declares and "value" not in named else None


def _is_dated_by_default(table: Table) -> bool:
    return any(rank.intersection(table.keys) for rank in DEFAULT_DATES)


def _kinds_to_try(
    table: Table, request: Request, named: dict[str, int]
) -> Iterator[tuple[str, dict[str, int]]]:
    """Each kind, with the roles that are already known."""
    for kind in [request.type] if request.type else _likely_kinds(table, request):
        # A history of instruments' ratings lists their terms too.
        is_history = not request.type and candidates(table, "rating", "agency", {})
        guessed = guessed_bond_roles(table, named) if kind == "bond" and not is_history else {}
        known = named | guessed | tenor_column(table, kind, named)
        yield kind, known | rate_column(table, kind, known)
    if request.type in (None, "rating"):
        yield "rating", named | guessed_rating_roles(table, named)
    if request.type:
        return
    yield "price", named
    if len(_figures(table)) > 2 or candidates(table, "accounts", "period_end", {}):
        yield "accounts", named


def _figures(table: Table) -> list[str]:
    """A list of defaulters may give their assets and debts, but hardly a full set of accounts."""
    return [role for role in ACCOUNTS if candidates(table, "accounts", role, {})]


def _likely_kinds(table: Table, request: Request) -> Iterator[str]:
    yield from ("bond", "rating")
    if request.expect in SERIES_KINDS:
        yield request.expect
    yield "spread"
    if (is_one_share(table) or {*RAW_CLOSES} & {*table.keys}) and not request.expect:
        yield "share"
    if has_several_bonds_a_name(table):
        yield "price"
    has_tenors = candidates(table, "issuer_spread", "tenor", {})
    has_tenors = has_tenors or tenor_column(table, "issuer_spread", {})
    if has_tenors and table.says(CDS):
        yield "issuer_spread"
    # An issuer's spreads by tenor are not a discount curve.
    has_series = SERIES_NAMES.intersection(table.keys) or has_tenors
    of_rates = has_series and not SUBJECT_NAMES.intersection(table.keys)
    yield "rate" if of_rates or names_make_curves(table) else "quote"
    rated = any(holds_ratings(table.sampled(i)) for i in range(len(table.keys)))
    bare = len(table.header.filled) == 2 and not table.sample[0].filled[-1][-1:].isdigit()
    periods = candidates(table, "accounts", "period_end", {})
    if periods and len(_figures(table)) > 1 and request.expect != "default":
        yield "accounts"
    if _is_dated_by_default(table) or ((request.expect == "default" or bare) and not rated):
        yield "default"


def layout_of(table: Table, kind: str, named: dict[str, int], request: Request) -> Layout | None:
    """The layout for one kind, by the names that publishers use."""
    roles = _own(kind, named)
    if kind == "bond" and "currency" not in request.columns:
        roles.pop("currency", None)  # Beside a market currency, it is the fund's.
    sought = [role for role in SYNONYMS.get(kind, ()) if role not in roles and role != "date"]
    found = {role: candidates(table, kind, role, roles) for role in sought}
    present = roles.keys() | {role for role in found if found[role]}
    agencies = agency_columns(table) if kind == "rating" and "rating" not in present else ()
    if not _suffices(kind, present | ({"rating"} if agencies else set()), request):
        return None
    dated = "date" in request.constants or titled_date(table)
    date = date_column(table, kind, roles)
    if date is not None:
        roles["date"] = date
    elif not (dated or kind in ("bond", "rating", "accounts") or "tenor" in present):
        return None
    for role, indices in found.items():
        free = [index for index in indices if index not in roles.values()]
        if free and (len(free) == 1 or role in lacking(kind, ()) or role == "issuer"):
            roles[role] = choose(table, role, free)
    return _complete(table, Layout(kind, roles, False, agencies), named, request)


def _suffices(kind: str, present: set[str], request: Request) -> bool:
    if kind in SERIES_KINDS:
        # With nothing to tell rows of one date apart, it is a table of series.
        return "value" in present and bool(
            present & {"series", "name", "grade"} or (kind == "rate" and "tenor" in present)
        )
    given = present | request.constants.keys() | {"date"}
    return not lacking(kind, given) and has_content(kind, present)


def _complete(table: Table, layout: Layout, named: dict[str, int], request: Request) -> Layout:
    if layout.kind == "bond":
        return complete_bond(table, layout, named, request)
    return complete_rating(table, layout, request) if layout.kind == "rating" else layout
