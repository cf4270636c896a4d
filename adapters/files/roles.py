"""The roles that a column can play: the fields of events, by how their cells are read."""

from collections.abc import Collection

from ...engine.events import EVENT_TYPES, NOTE_TYPES, usual_fields

FIELDS = {
    kind: {field.alias or name: field for name, field in model.model_fields.items()}
    for kind, model in EVENT_TYPES.items()
    if kind not in NOTE_TYPES
}
#: The next call or put, as a list of holdings gives it.
OPTIONS = ("call_date", "call_price", "put_date", "put_price")
ROLES = {role for fields in FIELDS.values() for role in fields}.union(OPTIONS)

DATES = ("date", "maturity", "issue", "first_coupon", "period_end", "floats_from")
DATES += ("call_date", "put_date")
NAMES = ("issuer", "agency", "sector", "series", "name")
#: In decimals, percent or basis points.
SCALED = ("value", "coupon", "recovery", "yield", "margin", "make_whole")
ACCOUNTS = ("assets", "liabilities", "short_debt", "long_debt", "ebit", "interest")
PRICES = ("clean", "yield", "bid", "ask")
NUMBERS = (*SCALED, *ACCOUNTS, "amount", "holding", "market_cap", "clean", "bid", "ask")
NUMBERS += ("call_price", "put_price", "face")
#: An event is still of use without these, and other files use their names for other things.
EXTRAS = ("watch", "outlook", "currency", "recovery", "first_coupon", "end_of_month")
EXTRAS += ("settlement_days", "time", "market_cap", "period_end", "seniority", "calendar")
EXTRAS += ("calls", "puts", "make_whole", "index", "margin", "floats_from", "perpetual")
EXTRAS += ("call_style", "snapshot")
#: Only a list of issuers has these. Elsewhere a country may be the issuer itself.
OF_ISSUERS = ("aliases", "parent", "country")
#: Everyday words. A column of such a name is no field unless the row's type has it.
INCIDENTAL = frozenset(
    (*ACCOUNTS, *PRICES, "time", "market_cap", "period_end", "instrument", "quotes", "discounts")
) | {"seniority", "calendar", "calls", "puts", "make_whole", "index", "margin", "perpetual"}.union(
    OPTIONS, OF_ISSUERS, ("face", "portfolio", "lot", "snapshot")
)


def lacking(kind: str, present: Collection[str]) -> set[str]:
    """The roles that a table of this kind needs beside those present."""
    absent = usual_fields(kind).difference(present)
    if "margin" in present:
        absent.discard("coupon")
    return absent - {"maturity"} if "perpetual" in present else absent


def has_content(kind: str, present: set[str]) -> bool:
    """Whether these roles say anything, for the types whose content is all optional."""
    if kind == "price":
        return bool(present & {"clean", "yield"}) or present >= {"bid", "ask"}
    return kind != "accounts" or bool(present.intersection(ACCOUNTS))
