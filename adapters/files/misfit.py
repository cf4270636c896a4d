"""Why no layout fits a table, and which flags would make one fit."""

from ...engine.errors import CreditstreamError
from .cells import is_time
from .columns import candidates, named_roles, worded
from .contents import holds, is_security, is_text
from .legends import tenors_by_row
from .names import agency_named, flag, listed
from .numbers import is_number
from .rating_columns import agency_columns, holds_agencies, rating_columns
from .ratings import is_short_term, surely_ratings
from .request import Request
from .roles import ACCOUNTS, lacking
from .table import Table


def misfit(table: Table, request: Request) -> CreditstreamError:
    columns = listed(table.header.filled, most=30)
    if not request.type and tenors_by_row(table):
        return CreditstreamError("lists tenors and no values; give it with the file of their rates")
    named = named_roles(table, request)
    gaps = {kind: _missing(table, kind, named, request) for kind in ("bond", "rating")}
    advice = None
    if not request.type and len(gaps["bond"]) == 1 and gaps["bond"] != ["bond"]:
        return _no_column(gaps["bond"], columns)
    codes = [i for i in table.spare(()) if holds(table.sampled(i), is_security)]
    matures = worded(table, table.dated_columns(), "maturity")
    if not request.type and codes and matures and "coupon" in gaps["bond"]:
        return _no_column(["coupon"], columns)
    if request.type in (None, "rating"):
        advice = _for_ratings(table, gaps["rating"])
    if not request.type and any(candidates(table, "accounts", role, {}) for role in ACCOUNTS):
        issuer = " --column issuer==NAME" * bool(_missing(table, "accounts", named, request))
        other = "--type covariate" if issuer else "--type default if these issuers defaulted"
        advice = advice or f"give --type accounts{issuer}, or {other}"
    if not request.type:
        advice = advice or _for_series(table)
    elif not advice and (missing := _missing(table, request.type, named, request)):
        return _no_column(missing, columns)
    advice = advice or "give --type and --column ROLE=NAME"
    return CreditstreamError(f"the columns {columns} fit no kind of event; {advice}")


def _no_column(missing: list[str], columns: str) -> CreditstreamError:
    return CreditstreamError(
        f"has no column for {', '.join(missing)} among {columns}; give --column "
        f"{missing[0]}=NAME, or --column {missing[0]}==TEXT for one text in every row"
    )


def _missing(table: Table, kind: str, named: dict[str, int], request: Request) -> list[str]:
    absent = lacking(kind, named.keys() | request.constants.keys())
    if kind != "bond" and table.dated_columns():
        absent.discard("date")
    return sorted(role for role in absent if not candidates(table, kind, role, {}))


def _for_ratings(table: Table, missing: list[str]) -> str | None:
    names, columns = table.header.cells, table.spare(table.dated_columns())
    rated = [i for i in columns if surely_ratings(table.sampled(i))]
    rated = rated or candidates(table, "rating", "rating", {})
    if not rated:
        short = any(holds(table.sampled(i), is_short_term, 0.5) for i in columns)
        return "it holds short-term ratings, which are not read" if short else None
    flags = []
    if "rating" in missing and not agency_columns(table):
        flags.append(flag("rating", names[(rating_columns(table, rated) or rated)[0]]))
    if "issuer" in missing:
        others = [index for index in columns if index not in rated and _is_label(table, index)]
        markers = worded(table, others, "outlook watch action trend")
        others = [i for i in others if i not in markers and not holds_agencies(table, i)]
        others = [i for i in others if not holds(table.sampled(i), agency_named, 0.2)]
        variety = {i: len({row.at(i) for row in table.rows()}) for i in others}
        best = max(others, key=variety.__getitem__, default=None)
        flags.append("--column issuer==NAME" if best is None else flag("issuer", names[best]))
    return f"for ratings, give {' '.join(flags)}" if flags else None


def _is_label(table: Table, index: int) -> bool:
    texts = table.sampled(index)
    return is_text(texts) or holds(texts, str.isdigit)


def _for_series(table: Table) -> str | None:
    """Advice for dated rows that each name a subject and give numbers."""
    dated = table.dated_columns()
    names, columns = table.header.cells, table.spare(dated)
    labels = [i for i in columns if is_text(table.sampled(i))]
    labels = [index for index in labels if not holds(table.sampled(index), is_time)]
    numbers = [i for i in columns if holds(table.sampled(i), is_number)]
    if not (dated and labels and numbers):
        return None
    numbers.sort(key=lambda index: holds(table.sampled(index), str.isdigit, 1))
    label = max(labels, key=lambda index: len(set(table.sampled(index))))
    value = flag("value", names[next((i for i in numbers if "mid" in table.keys[i]), numbers[0])])
    advice = (
        f"for a series for each {names[label]}, give --type quote {flag('name', names[label])} "
        f"{value}; for other events, give --type and --column ROLE=NAME"
    )
    prices = worded(table, numbers, "price px pr prc")
    if prices and (codes := [i for i in labels if holds(table.sampled(i), is_security)]):
        flags = f"{flag('bond', names[codes[0]])} {flag('clean', names[prices[0]])}"
        return f"for bonds' prices, give --type price {flags}; {advice}"
    if holds(table.sampled(label), is_security):
        return f"for a curve, add the file that gives each {names[label]} its tenor; {advice}"
    return advice
