"""The columns that say who holds a bond, and those of a list of positions with no terms."""

import re

from .bond_columns import face_columns, has_any_terms, price_columns
from .columns import Layout, candidates, choose, date_column, worded
from .contents import holds, is_security
from .dates import is_date
from .names import plain_spaces, words_of
from .numbers import is_number
from .ratings import surely_ratings
from .request import Request
from .roles import PRICES
from .table import Table

# The widest first, since a portfolio may have several accounts.
_OWNERS = {"portfolio": ("portfolio", "fund", "account acct", "book desk"), "lot": ("lot",)}
_LABELS = {"name", "id", "no", "nr", "number", "code", "ref", "ticker", "symbol", "tax", "trading"}
_DENOMINATION = re.compile(r"1(0{0,3}|,000)([.,]0+)?")
_HELD = r"holding|\bheld\b|position|portfolio|(market|mkt) ?val"
_SIDES = {"buy", "sell", "bought", "sold", "purchase", "sale"}


def owner_columns(table: Table, request: Request) -> dict[str, int]:
    """The columns of the ``portfolio`` and the ``lot``. A fund's weight or currency is neither."""
    found = {}
    for role, ranks in _OWNERS.items():
        columns = table.positions(request.columns[role]) if role in request.columns else []
        for rank in ranks:
            fitting = (i for i in worded(table, table.spare(()), rank) if _labels(table, i, rank))
            # Whatever the order of the columns, or the next file would open other portfolios.
            columns += sorted(fitting, key=lambda i: ("name" in table.keys[i], table.keys[i]))
        if columns and role not in request.constants:
            found[role] = columns[0]
    return found


def owner_named(text: str) -> str:
    """A spreadsheet may have written account 1001 as 1001.0 or 1,001."""
    if re.fullmatch(r"\d+\.0|[1-9]\d{0,2}(,\d{3})+", text):
        return text.removesuffix(".0").replace(",", "")
    return plain_spaces(text)


def _labels(table: Table, index: int, rank: str) -> bool:
    heading, texts = table.header.cells[index], table.sampled(index)
    if "%" in heading or {*words_of(heading)} - _LABELS - {*rank.split()}:
        return False
    is_code = "book" not in rank and all(owner_named(text).isdigit() for text in texts)
    return is_code or not holds(texts, lambda text: is_number(text) or is_date(text), 0.5)


def position_layout(table: Table, named: dict[str, int], request: Request) -> Layout | None:
    """For bonds and their face amounts, with any prices."""
    asked = request.type == "position"
    if not asked and (request.type or request.expect or has_any_terms(table)):
        return None
    spare, owners = table.spare(()), owner_columns(table, request)
    codes = [named["bond"]] if "bond" in named else candidates(table, "bond", "bond", {})
    codes = codes or [i for i in spare if holds(table.sampled(i), is_security)][:1]
    faces = [named[role] for role in ("face", "holding") if role in named][:1]
    faces = faces or candidates(table, "bond", "holding", {}) or face_columns(table, spare)
    is_meant = asked or request.columns.keys() & named.keys() & {"face", "holding"}
    if not (codes and faces and (is_meant or _are_balances(table, named, faces[0], owners))):
        return None
    roles = {"bond": choose(table, "bond", codes), "face": choose(table, "face", faces)} | owners
    roles |= {r: named[r] for r in ("date", "id", "retracted", "snapshot") if r in named}
    if (date := date_column(table, "position", roles)) is not None:
        roles["date"] = date
    for role in () if asked else PRICES:
        found = [named[role]] if role in named else candidates(table, "price", role, roles)
        found = found or (price_columns(table, table.spare(roles.values())) * (role == "clean"))
        if found and not (role == "yield" and "clean" in roles):
            roles[role] = found[0]
    return Layout("position", roles, native=named.keys() >= {"date", "bond", "face"})


def _are_balances(table: Table, named: dict[str, int], face: int, owners: dict[str, int]) -> bool:
    """A position replaces the book's holding, so prices with an amount beside them give none."""
    texts, spare = table.sampled(face), table.spare(())
    if named.keys() & {"value", "rating", "amount"} or not holds(texts, is_number):
        return False
    if _lists_trades(table) and "lot" not in owners:
        return False
    if "portfolio" in owners:
        return True
    if named.get("face") != face and any(surely_ratings(table.sampled(index)) for index in spare):
        return False
    if all(map(_DENOMINATION.fullmatch, texts)) and (_has_prices(table) or "face" not in named):
        return False
    if owners or named.get("face") == face or table.says(_HELD):
        return True
    return not (_has_prices(table) or worded(table, [face], "quantity qty"))


def unread_faces(table: Table, spare: list[int]) -> list[str]:
    """The headings that may, in a list of prices, be of what is held."""
    found = [] if _lists_trades(table) else face_columns(table, spare)
    found = [i for i in found if not all(map(_DENOMINATION.fullmatch, table.sampled(i)))]
    return [table.header.cells[index] for index in found]


def _has_prices(table: Table) -> bool:
    named = any(candidates(table, "price", role, {}) for role in PRICES)
    return named or bool(price_columns(table, table.spare(())))


def _lists_trades(table: Table) -> bool:
    spare = table.spare(())
    sides = ({text.lower() for text in table.sampled(index)} for index in spare)
    is_sided = any(found == {"b", "s"} or (found and found <= _SIDES) for found in sides)
    return is_sided or bool(worded(table, spare, "trade traded trd execution default"))
