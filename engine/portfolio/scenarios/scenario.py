"""What a scenario may suppose."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from ...errors import CreditstreamError

#: A number of notches down, or a rating.
Action = int | str


class Scenario(NamedTuple):
    """The arguments of ``what_if``."""

    downgrade: Mapping[str, Action]
    downgrade_sector: Mapping[str, Action]
    curve_shift: float
    spread_shift: float | Mapping[str, float]
    replay: tuple[dt.date, dt.date] | None
    horizon: float | None
    portfolio: str | None


def check_shift(name: str, shift: float) -> float:
    if not abs(shift) <= 1:
        raise CreditstreamError(f"a {name} shift of {shift:g} is not a decimal from -1 to 1 (100%)")
    return shift


def some_of(names: list[str]) -> str:
    """For an error that offers a choice."""
    return ", ".join(name[:60] for name in names[:12]) + ", ..." * (len(names) > 12)
