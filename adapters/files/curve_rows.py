"""Tables with a whole curve in each row, beside the name of its issuer or its market."""

import statistics

from ...engine.errors import CreditstreamError
from .columns import Layout, candidates, named_roles
from .contents import holds, is_text
from .currencies import market_of
from .curves import SPREADS
from .layouts import layout_of
from .names import flag
from .numbers import Numbers, is_number
from .ratings import surely_ratings
from .request import Request
from .table import Table
from .tenors import curves_among
from .turned import melt
from .units import HIGHEST_YIELD, sizes

_MARKETS = {"country", "countryname", "sovereign", "name"}


def melt_curves(table: Table, request: Request) -> tuple[Table, Layout] | None:
    """The table with a row for each tenor, if it is of this kind."""
    if request.type not in (None, "rate", "issuer_spread", "spread"):
        return None
    if request.type in (None, "rate") and (melted := _melt_markets(table, request)):
        return melted
    dated = table.dated_columns() or candidates(table, "rate", "date", {})
    labels = [index for index in table.spare(dated) if is_text(table.sampled(index))]
    named = named_roles(table, request)
    issuers = [named["issuer"]] if "issuer" in named else candidates(table, "share", "issuer", {})
    numbers = {i: table.header.cells[i] for i in table.spare([*dated, *labels, *issuers])}
    points = curves_among(numbers)
    varying = [i for i in labels if len({row.at(i) for row in table.rows()}) > 1] if points else []
    repeats = dated and len({*table.sampled(dated[0])}) < len(table.sampled(dated[0]))
    if not varying and {table.keys[i] for i in issuers} <= _MARKETS - {"name"}:
        issuers = issuers if table.says(SPREADS) or request.type == "issuer_spread" else []
    if not points or not (issuers or (varying and (repeats or not dated))):
        return None
    stems = list(dict.fromkeys(point.stem for point in points.values()))
    stem = next((s for word in ("mid", "spread") for s in stems if word in s.lower()), stems[0])
    tenors = {index: point.tenor for index, point in points.items() if point.stem == stem}
    unit = "".join(table.header.cells[min(tenors)].partition("(")[1:])
    kind = request.type or ("issuer_spread" if table.says(SPREADS) else "rate")
    grades = [index for index in labels if surely_ratings(table.sampled(index))]
    if grades and not issuers and request.type != "rate":
        if not request.type and kind == "rate":
            raise CreditstreamError(
                "has a curve for each grade; give --type spread if they are spreads, "
                "or --type rate if they are yields"
            )
        kind, named = "spread", named | {"grade": grades[0]}
    texts = [text for index in tenors for text in table.sampled(index)]
    usual = statistics.median(sizes(texts, Numbers(texts, table.source.delimiter, None)) or [0])
    unlike_yields = usual > HIGHEST_YIELD or {table.keys[i] for i in issuers} - _MARKETS
    if not request.type and kind == "rate" and issuers and unlike_yields:
        raise CreditstreamError(
            f"has a curve for each {table.header.cells[issuers[0]]}; give --type issuer_spread "
            "if they are credit spreads, or --type rate if they are yields"
        )
    melted = melt(table, tenors, "Tenor", f"{stem} {unit}".strip() or "Value")
    width = len(melted.header.cells)
    named = {
        role: named[role] for role in ("date", "issuer", "series", "time", "grade") if role in named
    }
    if kind == "rate" and "series" not in named:
        named["series"] = (varying or issuers)[0]
    layout = layout_of(melted, kind, named | {"tenor": width - 2, "value": width - 1}, request)
    return (melted, layout) if layout else None


def _melt_markets(table: Table, request: Request) -> tuple[Table, Layout] | None:
    """For one day's curves side by side, with the tenors down the rows."""
    terms = candidates(table, "rate", "tenor", {})
    curves = {index: table.header.cells[index] for index in table.spare(terms)}
    if len(terms) != 1 or not curves or table.says(SPREADS):
        return None
    if not all(holds(table.sampled(index), is_number) for index in curves):
        return None
    names = [*curves.values()]
    if len(names) > 1 and not request.type and not all(map(market_of, names)):
        raise CreditstreamError(
            f"has several columns beside its tenors; give {flag('value', names[0])} to read one, "
            "or --type rate if each is a curve"
        )
    melted = melt(table, curves, "Curve", "Rate")
    width = len(melted.header.cells)
    named = {"tenor": terms[0], "series": width - 2, "value": width - 1}
    layout = layout_of(melted, "rate", named, request)
    return (melted, layout) if layout else None
