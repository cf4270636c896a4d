"""What a bond's holders recover on: its face, or for a deep-discount bond its accreted value.

A zero-coupon bond's claim accretes along its own grade's zero curve. With survival S and recovery
δ it is then worth S^(1 - δ) of the default-free bond, which it can never exceed. A bond that pays
less than ``DEEP_DISCOUNT`` of its grade's par coupon is a mix of that zero and of the bond that
pays just so much, so the price is continuous in the coupon and higher coupons are not affected.
"""

import math

from ...models.arrays import kernel

DEEP_DISCOUNT = 0.5
#: Distress does not make an ordinary bond a deep-discount one: from this coupon up, only the
#: default-free par coupon counts.
ORDINARY_COUPON = 0.04
#: With no quote to meet, recovery on face stands while the default-free price is well above it.
#: It gives way to the accreted value between these prices.
_ON_FACE_FROM, _ACCRETED_TO = 50.0, 30.0
#: The rows of ``Premia.claim``.
CLAIM_ROWS = 4
LEVEL, BY_COUPON, ACCRETED, LAST_TENOR = range(CLAIM_ROWS)


@kernel
def ordinary_weight(coupon: float, risky: tuple[float, float], sure: tuple[float, float]) -> float:
    """1 for an ordinary bond, falling with the coupon to 0 for a zero.

    Each pair holds the values, for 1 of face, of the coupons less accrued and of the principal:
    ``risky`` with default and recovery on face, and ``sure`` with no default.
    """
    if coupon <= 0.0:
        return 0.0
    weight = _over_threshold(*risky)
    if weight < 1.0:
        weight = max(weight, min(coupon / ORDINARY_COUPON, _over_threshold(*sure)))
    return weight


@kernel
def face_weight(default_free: float) -> float:
    """The least ``ordinary_weight`` where there are no quotes, from the clean price per 100."""
    return min((default_free - _ACCRETED_TO) / (_ON_FACE_FROM - _ACCRETED_TO), 1.0)


@kernel
def face_share(level: float, by_coupon: float, coupon: float) -> float:
    """The share of face on which an ordinary bond recovers."""
    return min(max(level + by_coupon * coupon, 0.0), 2.0)


@kernel
def accreted_share(
    accreted: float, recovery: float, survival: float, quoted_survival: float, quoted_part: float
) -> float:
    """The share of accreted value on which a zero recovers, past its grade's last quoted tenor.

    Survivors of a low grade migrate upward, so its long spreads would fall far below the quote.
    The share is cut, as far as to nothing, to hold the spread. ``quoted_part`` is the last tenor
    over the bond's term, and ``quoted_survival`` is to that tenor. ``recovery`` is the grade's.
    """
    if not (0.0 < survival < 1.0 and quoted_part > 0.0 and recovery > 0.0):
        return accreted
    fading = math.log(quoted_survival) / (quoted_part * math.log(survival))
    return min(accreted, max(1.0 - (1.0 - recovery * accreted) * fading, 0.0) / recovery)


@kernel
def zero_recovery_value(discount: float, survival: float, recovery: float) -> float:
    """The present value of ``recovery`` on a zero's accreted value, for 1 of face."""
    return discount * (survival ** (1.0 - min(recovery, 1.0)) - survival)


@kernel
def _over_threshold(coupons: float, principal: float) -> float:
    """The coupon over ``DEEP_DISCOUNT`` of the par coupon, from 0 to 1."""
    threshold = DEEP_DISCOUNT * (1.0 - principal)
    return 1.0 if coupons >= threshold or threshold <= 0.0 else max(coupons, 0.0) / threshold
