"""Signs in the values of a table that it holds more than quotes."""

import re
import statistics

from .bars import is_volume, price_field
from .columns import candidates, choose, worded
from .contents import holds, is_security
from .curves import SPREADS
from .names import SYNONYMS
from .numbers import Numbers, has_no_value, is_number
from .roles import FIELDS
from .table import Table
from .tenors import curves_among, point_in, tenor_of
from .units import HIGHEST_YIELD, sizes


def is_one_share(table: Table) -> bool:
    """Several are a group of quotes, unless the user says otherwise."""
    names, fields = candidates(table, "quote", "name", {}), table.header.filled
    volumes = [i for i in table.spare(()) if is_volume(table.header.cells[i])]
    if not (names and price_field(fields) and any({*table.sampled(i)} - {"0"} for i in volumes)):
        return False
    first = table.sample[0].at(names[0])
    return all(row.at(names[0]) in (first, "") for row in table.rows())


def has_several_bonds_a_name(table: Table) -> bool:
    bonds, names = candidates(table, "price", "bond", {}), candidates(table, "quote", "name", {})
    if not (bonds and names and holds(table.sampled(bonds[0]), is_security)):
        return False
    return len(set(table.sampled(bonds[0]))) > len(set(table.sampled(names[0])))


def names_make_curves(table: Table) -> bool:
    """Whether the names are such as ``USGG2YR`` and ``USGG10YR``, and the values yields."""
    names, values = (candidates(table, "quote", role, {}) for role in ("name", "value"))
    if not (names and values) or table.says(SPREADS):
        return False
    if not holds(table.sampled(names[0]), point_in, 0.4):
        return False
    texts = table.sampled(values[0])
    usual = statistics.median(sizes(texts, Numbers(texts, table.source.delimiter, None)) or [0])
    found = {name: name for row in table.rows() if (name := row.at(names[0]))}
    return usual < HIGHEST_YIELD and bool(curves_among(found))


def tenor_column(table: Table, kind: str, named: dict[str, int]) -> dict[str, int]:
    """A column of tenors under any name."""
    if "tenor" not in FIELDS[kind] or "tenor" in named or candidates(table, kind, "tenor", named):
        return {}
    sought = [i for role in SYNONYMS[kind] for i in candidates(table, kind, role, named)]
    spare = table.spare([*named.values(), *sought])
    found = [i for i in spare if holds(table.sampled(i)[:20], tenor_of)]
    counts = (i for i in spare if table.keys[i] in ("days", "months", "years"))
    terms = worded(table, spare, "maturity term tenor")
    terms += [index for index in counts if _varies_in_a_day(table, index)]
    found = found or [i for i in terms if holds(table.sampled(i), _is_term)]
    # "1D" in every row is how often a series is observed, and an average term is a series itself.
    kinds = {i: sum(not has_no_value(t) for t in {r.at(i) for r in table.rows()}) for i in found}
    dates = table.sampled(dated[0]) if found and (dated := table.dated_columns()) else []
    one_a_day = len(set(dates)) == len(dates) > 0
    found = [i for i in found if kinds[i] > 1 and not (i in terms and one_a_day)]
    return {"tenor": found[0]} if len(found) == 1 else {}


def rate_column(table: Table, kind: str, named: dict[str, int]) -> dict[str, int]:
    """Beside tenors, the column of numbers that is headed as some kind of rate."""
    if kind != "rate" or "value" in named or candidates(table, kind, "value", named):
        return {}
    if not ("tenor" in named or candidates(table, kind, "tenor", named)) or table.says(SPREADS):
        return {}
    found = worded(table, table.spare(named.values()), "rate rates yield yields zero taux rendite")
    found = [index for index in found if holds(table.sampled(index), is_number)]
    found = worded(table, found, "mid") or found
    return {"value": choose(table, "value", found)} if found else {}


def _varies_in_a_day(table: Table, index: int) -> bool:
    """A curve's terms do. The days over which an overnight rate accrues do not."""
    dated = table.dated_columns()[:1]
    days = [tuple(map(row.at, dated)) for row in table.sample]
    return len({*zip(days, (row.at(index) for row in table.sample), strict=True)}) > len({*days})


def _is_term(text: str) -> bool:
    return bool(re.fullmatch(r"\d{1,5}([.,]\d+)?", text))
