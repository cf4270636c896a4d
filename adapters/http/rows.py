"""The few fields of each result by which a listing is searched, filtered and sorted."""

import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ...engine.scale import notch_of

_SEVERITIES = {"info": 0, "warning": 1, "critical": 2}
_notch = lru_cache(maxsize=1024)(notch_of)


class PlainRow(NamedTuple):
    key: str
    text: str
    as_of: str


class IssuerRow(NamedTuple):
    key: str
    text: str
    as_of: str
    status: str
    sector: str | None
    grade: str | None
    implied: str | None
    implied_notch: float | None
    agency: tuple[str, ...]
    flag: tuple[str, ...]
    flags: int
    rating: int | None
    downgrade: float | None
    fallen_angel: float | None
    pd: float | None
    pd5: float | None
    pd_now: float | None
    aliases: tuple[str, ...]
    exposure: float | None
    exposures: Mapping[str, float | None] | None


class BondRow(NamedTuple):
    key: str
    text: str
    as_of: str
    status: str
    issuer: str | None
    clean: float | None
    yield_: float | None
    spread: float | None
    duration: float | None
    expected_loss: float | None
    effective_duration: float | None
    basis: str | None
    coupon: float | None
    maturity: str | None
    dirty: float | None
    holding: float | None
    market_value: float | None
    holdings: Mapping[str, float] | None


class AlertRow(NamedTuple):
    key: str
    text: str
    as_of: str
    subject: str
    rule: str
    severity: str
    gravity: int
    history: bool
    clears: str | None
    #: Its issuer's, which a query fills in to sort by it.
    exposure: float | None = None


def _common(result: Mapping[str, Any], *searched: str | None) -> tuple[str, str, str]:
    text = "\n".join(filter(None, searched)).casefold()
    return result["key"], text, sys.intern(result["as_of"])


def _plain(result: Mapping[str, Any]) -> PlainRow:
    return PlainRow(*_common(result, result["key"], result.get("reason")))


def _issuer(result: Mapping[str, Any]) -> IssuerRow:
    quality, flags = result["quality"], tuple(result.get("flags", ()))
    likeliest = max(quality, key=lambda grade: quality[grade] or 0.0, default=None)
    implied = result.get("implied") or {}
    return IssuerRow(
        *_common(result, result["key"], result.get("name"), *result.get("aliases", ())),
        status=result["status"],
        sector=result["sector"],
        grade=likeliest if quality.get(likeliest) else None,
        implied=implied.get("rating"),
        implied_notch=implied.get("notch"),
        agency=tuple(result["ratings"]),
        flag=flags,
        flags=len(flags),
        rating=worst(map(_notch, result["ratings"].values())),
        downgrade=worst(result["downgrade"].values()),
        fallen_angel=worst(result.get("fallen_angel", {}).values()),
        pd=result["pd"].get("1"),
        pd5=result["pd"].get("5"),
        pd_now=(result.get("pd_now") or {}).get("1"),
        aliases=tuple(result.get("aliases", ())),
        exposure=result.get("exposure"),
        exposures=result.get("exposures") or None,
    )


def _bond(result: Mapping[str, Any]) -> BondRow:
    fields = ("status", "issuer", "clean", "yield", "spread", "duration", "expected_loss")
    fields += ("effective_duration", "basis", "coupon", "maturity", "dirty", "holding")
    values = [*map(result.get, fields), result.get("market_value"), result.get("holdings") or None]
    return BondRow._make([*_common(result, result["key"], result["issuer"]), *values])


def _alert(result: Mapping[str, Any]) -> AlertRow:
    return AlertRow(
        *_common(result, result["subject"], result["message"]),
        subject=result["subject"],
        rule=result["rule"],
        severity=result["severity"],
        gravity=_SEVERITIES.get(result["severity"], 0),
        history=result.get("history", False),
        clears=result.get("clears"),
    )


def is_held(bond: BondRow, portfolio: str | None = None) -> bool:
    return portfolio in (bond.holdings or ()) if portfolio else bool(bond.holdings or bond.holding)


def held_in(
    holdings: Mapping[str, float] | None, dirty: float | None, portfolio: str
) -> dict[str, float | None]:
    """A bond's ``holding`` and ``market_value`` in one portfolio."""
    face = (holdings or {}).get(portfolio)
    value = None if face is None or dirty is None else face * dirty / 100
    return {"holding": face, "market_value": value}


def worst(values: Any) -> Any:
    return max((value for value in values if value is not None), default=None)


class Layout(NamedTuple):
    """``sorts`` gives the row's field for each name that a request may use."""

    row: Callable[[Mapping[str, Any]], Any]
    sorts: Mapping[str, str]
    usual_sort: str = "key"
    facets: tuple[str, ...] = ()


def _sorts(*names: str, **renamed: str) -> dict[str, str]:
    return {name: name for name in ("key", "as_of", *names)} | renamed


_LAYOUTS = {
    "issuer": Layout(
        _issuer,
        _sorts("downgrade", "fallen_angel", "pd", "pd5", "rating", "sector", "flags")
        | _sorts("pd_now", "exposure", implied="implied_notch"),
        facets=("sector", "agency", "grade", "implied", "flag", "status"),
    ),
    "bond": Layout(
        _bond,
        _sorts("issuer", "clean", "spread", "duration", "effective_duration", "expected_loss")
        | _sorts("coupon", "maturity", "holding", "market_value")
        | {"yield": "yield_"},
        facets=("status", "basis"),
    ),
    "alert": Layout(
        _alert,
        _sorts("subject", "rule", "exposure", severity="gravity"),
        "-as_of",
        ("rule", "severity"),
    ),
    "rejected": Layout(_plain, _sorts(), "-as_of"),
}


def layout_of(kind: str) -> Layout:
    return _LAYOUTS.get(kind) or Layout(_plain, _sorts())
