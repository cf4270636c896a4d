"""Which column plays which role."""

from typing import NamedTuple

from ...engine.errors import CreditstreamError
from .cells import is_time
from .dates import is_date
from .names import DEFAULT_DATES, SYNONYMS, flag, normalise, words_of
from .numbers import is_number
from .request import Request
from .roles import INCIDENTAL, OF_ISSUERS, ROLES
from .table import Table

SERIES_KINDS = ("rate", "quote", "covariate", "spread")


class Layout(NamedTuple):
    """The columns of a table with one event in each row.

    ``kind`` is None where a column gives each row's type. A ``native`` file has the events' own
    fields, by name or by flag, and is taken literally. ``agencies`` are columns that each hold one
    agency's ratings, with its name.
    """

    kind: str | None
    roles: dict[str, int]
    native: bool
    agencies: tuple[tuple[int, str], ...] = ()

    @property
    def used(self) -> set[int]:
        return {*self.roles.values(), *dict(self.agencies)}


def named_roles(table: Table, request: Request) -> dict[str, int]:
    """The columns that bear a role's own name, or that a flag names."""
    names = [normalise(name) for name in table.header.cells]
    if "margin" in table.keys and "index" in table.keys and "margin" not in request.columns:
        names[table.keys.index("margin")] = "margin"  # It may bear its unit: margin (bp).
    wanted = {r: normalise(name) for r, name in request.columns.items() if normalise(name) in names}
    roles = {}
    for role in sorted(ROLES if _may_list_issuers(names, request) else ROLES - {*OF_ISSUERS}):
        name = wanted.get(role, role)
        if name not in names:
            continue
        if role not in wanted and (name in wanted.values() or _is_namesake(table, role, names)):
            continue
        if names.count(name) > 1 and not _are_code_and_label(table, table.positions(name)):
            raise CreditstreamError(f"has more than one column named {name!r}")
        roles[role] = names.index(name)
    return roles


def _are_code_and_label(table: Table, columns: list[int]) -> bool:
    """SDMX gives each dimension twice, as ``TENOR`` and ``Tenor``."""
    headings = [table.header.cells[index] for index in columns]
    if len(columns) != 2 or not headings[0].isupper() or headings[1].isupper():
        return False
    pairs = {(row.at(columns[0]), row.at(columns[1])) for row in table.sample}
    is_one_to_one = len(dict(pairs)) == len({label for _, label in pairs}) == len(pairs)
    return is_one_to_one and not any(is_number(label) or is_date(label) for _, label in pairs)


def _may_list_issuers(names: list[str], request: Request) -> bool:
    if request.type:
        return request.type == "issuer"
    given = {*names, *request.columns}
    return "issuer" in given and bool(given & {"type", "aliases", "parent"})


def _is_namesake(table: Table, role: str, names: list[str]) -> bool:
    """Whether a column bears a role's name by chance, as pandas' row numbers do ``index``."""
    texts = table.sampled(names.index(role))[:20] if role in ("time", "index") else []
    if role == "time" and texts:
        return not any(map(is_time, texts)) or ("date" not in names and any(map(is_date, texts)))
    if role == "index" and texts:
        return "margin" not in names or all(map(is_number, texts))
    return (role in INCIDENTAL or role in ("outlook", "watch")) and names.count(role) > 1


def date_column(table: Table, kind: str, roles: dict[str, int]) -> int | None:
    """The date column: found by name, or else the only column of dates."""
    if "date" in roles:
        return roles["date"]
    found = candidates(table, kind, "date", roles)
    if not found and kind not in ("bond", "position", "accounts"):
        of_defaults = frozenset().union(*DEFAULT_DATES)
        found = [i for i in table.dated_columns() if table.keys[i] not in of_defaults]
        terms = worded(table, found, "maturity matures expiry expiration redemption")
        # Unless it only heads a row of tenors, as at the Bank of England.
        found = [i for i in found if i not in terms or (i == 0 and not table.says("coupon|cpn"))]
    if not found and kind == "rating":  # Then the fault in its cells is reported.
        found = worded(table, table.spare(roles.values()), "date", "maturity issue default")
        found = [index for index in found if table.sampled(index)][:1]
    return choose(table, "date", found) if found else None


def candidates(table: Table, kind: str, role: str, taken: dict[str, int]) -> list[int]:
    for rank in SYNONYMS.get(kind, {}).get(role, ()):
        found = [i for i, name in enumerate(table.keys) if name in rank and i not in taken.values()]
        if found:
            return found
    return []


def worded(table: Table, columns: list[int], wanted: str, unwanted: str = "") -> list[int]:
    """The columns whose headings have one of the ``wanted`` words, and none of the others."""
    words = {index: set(words_of(table.header.cells[index])) for index in columns}
    return [
        i for i in columns if words[i] & {*wanted.split()} and not words[i] & {*unwanted.split()}
    ]


def choose(table: Table, role: str, indices: list[int]) -> int:
    if len(indices) == 1:
        return indices[0]
    names = [table.header.cells[index] for index in indices]
    if len(set(names)) == 1:
        raise CreditstreamError(f"has more than one column named {names[0]!r}")
    flags = " or ".join(flag(role, name) for name in names[:8])
    raise CreditstreamError(f"{len(names)} columns could be the {role}; give {flags}")
