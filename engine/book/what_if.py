"""What a book's bonds would be worth after a downgrade, a shift in the curve or wider spreads."""

import datetime as dt
from collections.abc import Mapping, Sequence

from ..errors import CreditstreamError
from ..portfolio.part import PortfolioPart
from ..portfolio.scenarios.run import run_scenario
from ..portfolio.scenarios.scenario import Scenario
from ..results.valuation import WhatIf
from .book import Book


def what_if(
    book: Book,
    *,
    downgrade: Mapping[str, int | str] | None = None,
    downgrade_sector: Mapping[str, int | str] | None = None,
    curve_shift: float = 0.0,
    spread_shift: float | Mapping[str, float] = 0.0,
    replay: Sequence[dt.date | str] | None = None,
    horizon: float | None = None,
    portfolio: str | None = None,
) -> WhatIf:
    """Value the book's bonds and portfolios under a scenario. The book is left as it was.

    ``downgrade`` gives, by issuer, a number of notches (negative for an upgrade) or a rating, such
    as ``"BB"`` or ``"D"``, and reaches its subsidiaries. ``downgrade_sector`` gives the same by
    sector. ``curve_shift`` is added to every curve quote, and ``spread_shift`` to every spread
    quote or, as a mapping, to those of some grades. Shifts are decimals. ``replay`` is two past
    dates, and adds the moves that the book's spreads made between them. ``horizon`` is that of
    credit losses, in years. ``portfolio`` leaves the others out.
    """
    identity = book._facts.names.identity
    downgrade = {identity.of(name): to for name, to in (downgrade or {}).items()}
    dates = None if replay is None else _two_dates(replay)
    scenario = Scenario(
        downgrade, downgrade_sector or {}, curve_shift, spread_shift, dates, horizon, portfolio
    )
    return run_scenario(book._part(PortfolioPart), scenario)


def _two_dates(given: Sequence[dt.date | str]) -> tuple[dt.date, dt.date]:
    try:
        start, end = (dt.date.fromisoformat(str(one)[:10]) for one in given)
    except (TypeError, ValueError):
        raise CreditstreamError(
            f"replay: {given!r:.80} is not two dates, such as 2008-09-12 and 2008-12-15"
        ) from None
    return start, end
