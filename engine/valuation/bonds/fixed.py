"""Kernels that value many fixed-coupon bonds at once, each independently of the others.

Prices are linear in the issuer's quality, its probabilities over rating states. So survival and
recovery are tabulated once, by state and by months from the valuation date.
"""

from typing import NamedTuple

import numpy as np

from ...dates import DAYS_A_YEAR
from ...models.arrays import Floats, Ints, kernel
from ...models.simd import LANES, broadcast, greater, load, store
from ..curves.claims import (
    ACCRETED,
    BY_COUPON,
    DEEP_DISCOUNT,
    LAST_TENOR,
    LEVEL,
    accreted_share,
    face_share,
    face_weight,
    ordinary_weight,
    zero_recovery_value,
)
from ..curves.survival import (
    ALIVE,
    FIRST_SLOPE,
    LAST_SLOPE,
    MONTH_DAYS,
    RECOVERED,
    RISE,
    START,
    cubic_at,
    survival_on,
)
from .cashflows import MOST_PAYMENTS, Terms, coupons_after
from .yields import implied_rate, street_yield

FIGURES = (
    *("clean", "dirty", "accrued", "yield_to_maturity", "spread", "duration", "dv01"),
    *("spread_duration", "oas", "yield_to_worst", "effective_duration", "convexity", "coupon"),
    *("survival", "implied_survival", "expected_loss"),
)
CLEAN, DIRTY, ACCRUED, YIELD, SPREAD, DURATION, DV01, SPREAD_DURATION = range(8)
OAS, YIELD_TO_WORST, EFFECTIVE_DURATION, CONVEXITY, COUPON = range(8, 13)
SURVIVAL, IMPLIED_SURVIVAL, EXPECTED_LOSS = range(13, len(FIGURES))
PRICES = ACCRUED + 1  # the columns that pricing alone fills
NO_STATE_VALUES = np.zeros((0, 0))


class Bonds(NamedTuple):
    """Some ``rows`` (bonds,) of ``terms``, to value on ``days`` for their ``settlements``.

    Kernels check no bounds: each must settle before it matures.
    """

    terms: Terms
    rows: Ints
    days: Ints
    settlements: Ints

    def take(self, chosen: np.ndarray) -> "Bonds":
        return Bonds(self.terms, self.rows[chosen], self.days[chosen], self.settlements[chosen])

    def field(self, name: str) -> np.ndarray:
        return self.terms[name][self.rows]

    def longest(self) -> int:
        """The most days to a maturity."""
        return int((self.field("maturity") - self.days).max())


class PricingTables(NamedTuple):
    """What prices any bond in one market.

    discount: (days + 1,) default-free discount factors.
    cubics: risk-neutral survival and recovery, from ``monthly_cubics``.
    by_month, weights: their ``discounted_sums``.
    claim: (months, CLAIM_ROWS, states) as in ``Premia``.
    """

    discount: Floats
    cubics: Floats
    by_month: Floats
    weights: Floats
    claim: Floats


@kernel
def price_bonds(
    bonds: Bonds,
    credits: Ints,
    quality: Floats,
    tables: PricingTables,
    out: Floats,
    state_values: Floats,
) -> None:
    """Clean price, dirty price and accrued interest, per 100.

    credits: (bonds,) each one's row of ``quality``, or -1 to use state 0 of the tables.
    quality: (credits, states) probabilities.
    tables: must reach the longest maturity.
    out: (bonds, at least PRICES) receives the prices.
    state_values: (bonds or 0, states) receives the value on the valuation day in each state.

    One function, since passing the tables to another for each bond costs a third of the time.
    """
    terms, rows, dates, settlements = bonds
    discount, cubics, by_month, weights, claim = tables
    days, amounts = np.zeros(MOST_PAYMENTS, np.int64), np.zeros(MOST_PAYMENTS)
    states, columns = claim.shape[2], cubics.shape[3]
    # The coupons' value; at maturity, survival; and until then, the present value of a default and
    # of what it recovers.
    values, at_term, so_far = np.zeros(columns), np.zeros(columns), np.zeros((2, columns))
    for index in range(len(rows)):
        bond, today = terms[rows[index]], dates[index]
        # Most issuers can be in only a few neighbouring states, and the rest need no value.
        issuer, first, end = credits[index], 0, states
        if issuer >= 0 and index >= len(state_values):
            while first < end and quality[issuer, first] == 0.0:
                first += 1
            while first < end and quality[issuer, end - 1] == 0.0:
                end -= 1
        possible = range(np.uint64(first), np.uint64(end))

        settles, sure = settlements[index], 0.0
        count, accrued = coupons_after(bond, settles, days, amounts)
        term, coupon = np.uint64(bond["maturity"] - today), float(bond["coupon"])
        for start in range(first, end, LANES):
            at, vector, sure = min(start, columns - LANES), broadcast(0.0), 0.0
            for k in range(count):  # the last is at maturity
                day = np.uint64(days[k] - today)
                month, rise, leaving, arriving = cubic_at(int(day))
                survival = load(cubics, (month, ALIVE, START, at))
                survival += broadcast(rise) * load(cubics, (month, ALIVE, RISE, at))
                survival += broadcast(leaving) * load(cubics, (month, ALIVE, FIRST_SLOPE, at))
                survival += broadcast(arriving) * load(cubics, (month, ALIVE, LAST_SLOPE, at))
                survival, present = greater(broadcast(0.0), survival), amounts[k] * discount[day]
                store(at_term, (at,), survival)
                vector += broadcast(present) * survival
                sure += present
            store(values, (at,), vector)
            month = cubic_at(int(term))[0]
            for table in range(2):
                vector = load(by_month, (month, table, at))
                for row in range(RISE, LAST_SLOPE + 1):
                    lanes = broadcast(weights[term, row - RISE])
                    vector += lanes * load(cubics, (month, table, row, at))
                store(so_far, (table, at), vector)

        scale, base = bond["recovery_scale"], bond["recovery_base"]
        if bond["rating"] >= 0 and scale > 0.0:
            scale, base = 1.0, 0.0  # its own rating already allows for its seniority
        months = min(term / MONTH_DAYS, len(claim) - 1.0)
        early, late = np.uint64(months), np.uint64(min(months + 1.0, len(claim) - 1.0))
        part, redemption = months - early, discount[term]
        default_free = sure + 100.0 * redemption
        for state in possible:
            level, by_coupon = claim[early, LEVEL, state], claim[early, BY_COUPON, state]
            level += part * (claim[late, LEVEL, state] - level)
            by_coupon += part * (claim[late, BY_COUPON, state] - by_coupon)
            alive, in_full = at_term[state], max(-so_far[ALIVE, state], 0.0)
            at_own_rate = max(so_far[RECOVERED, state], 0.0)
            on_face = scale * at_own_rate + base * in_full
            recovered = on_face * face_share(level, by_coupon, coupon)
            risky = 0.01 * (values[state] - accrued), redemption * alive + on_face
            if (risky[0] < DEEP_DISCOUNT * (1.0 - risky[1]) or coupon == 0.0) and in_full > 0.0:
                weight = ordinary_weight(coupon, risky, (0.01 * (sure - accrued), redemption))
                if claim[0, LAST_TENOR, state] == 0.0:
                    weight = max(weight, face_weight(default_free - accrued))
                if weight < 1.0:
                    share = claim[early, ACCRETED, state]
                    share += part * (claim[late, ACCRETED, state] - share)
                    quoted = np.uint64(min(claim[0, LAST_TENOR, state] * MONTH_DAYS, term))
                    usual = at_own_rate / in_full
                    when_quoted = survival_on(cubics, int(quoted), state)
                    share = accreted_share(share, usual, alive, when_quoted, quoted / term)
                    recovered = (1.0 - weight) * zero_recovery_value(
                        redemption, alive, share * on_face / in_full
                    )
                    if weight > 0.0:
                        share = face_share(level, by_coupon, coupon / weight)
                        recovered += weight * on_face * share
            value = values[state] + 100.0 * (redemption * alive + recovered)
            values[state] = min(value, default_free)

        dirty = values[0]
        if issuer >= 0:
            dirty = 0.0
            for state in possible:
                dirty += quality[issuer, state] * values[state]
        for state in range(states if index < len(state_values) else 0):
            state_values[index, state] = values[state]
        dirty /= discount[settles - today]
        out[index, CLEAN], out[index, DIRTY], out[index, ACCRUED] = dirty - accrued, dirty, accrued


@kernel
def price_at_spreads(bonds: Bonds, discount: Floats, spreads: Floats, out: Floats) -> None:
    """Prices into ``out`` (bonds, at least PRICES), at z-spreads (bonds,) over ``discount``."""
    terms, rows, dates, settlements = bonds
    days, amounts = np.zeros(MOST_PAYMENTS, np.int64), np.zeros(MOST_PAYMENTS)
    for index in range(len(rows)):
        today, settles, dirty = dates[index], settlements[index], 0.0
        count, accrued = coupons_after(terms[rows[index]], settles, days, amounts)
        amounts[count - 1] += 100.0
        for k in range(count):
            widening = np.exp(-spreads[index] * (days[k] - settles) / DAYS_A_YEAR)
            dirty += amounts[k] * discount[days[k] - today] * widening
        dirty /= discount[settles - today]
        out[index, CLEAN], out[index, DIRTY], out[index, ACCRUED] = dirty - accrued, dirty, accrued


@kernel
def yields_and_spreads(bonds: Bonds, discount: Floats, out: Floats) -> None:
    """The figures from ``YIELD`` to ``COUPON``, or NaN where there is none.

    discount: (days + 1,) default-free discount factors.
    out: (bonds, FIGURES) holds the dirty prices, and receives the rest.
    """
    terms, rows, dates, settlements = bonds
    days, amounts = np.zeros(MOST_PAYMENTS, np.int64), np.zeros(MOST_PAYMENTS)
    times, present = np.zeros(MOST_PAYMENTS), np.zeros(MOST_PAYMENTS)
    for index in range(len(rows)):
        bond, today, settles = terms[rows[index]], dates[index], settlements[index]
        dirty = out[index, DIRTY]
        count, _ = coupons_after(bond, settles, days, amounts)
        amounts[count - 1] += 100.0
        for k in range(count):
            times[k] = (days[k] - settles) / DAYS_A_YEAR
            present[k] = amounts[k] * discount[days[k] - today] / discount[settles - today]
        spread, mean_time, out[index, CONVEXITY] = implied_rate(times, present, count, dirty)
        out[index, SPREAD] = out[index, OAS] = spread
        out[index, SPREAD_DURATION] = out[index, EFFECTIVE_DURATION] = mean_time

        rate, duration = street_yield(bond, settles, days, amounts, count, dirty, times)
        out[index, YIELD] = out[index, YIELD_TO_WORST] = rate
        out[index, DURATION], out[index, DV01] = duration, duration * dirty / 1e4
        out[index, COUPON] = bond["coupon"]


@kernel
def survival_and_loss(
    bonds: Bonds, credits: Ints, quality: Floats, historical: Floats, implied: Floats, out: Floats
) -> None:
    """Survival to maturity, and the expected loss of face by then.

    credits, quality: as in ``price_bonds``.
    historical: (2, days + 1, states) survival and the share recovered, without risk premia.
    implied: the ``cubics`` of the ``PricingTables``.
    out: (bonds, FIGURES) receives the figures.
    """
    terms, rows, dates, _ = bonds
    for index in range(len(rows)):
        bond = terms[rows[index]]
        term = bond["maturity"] - dates[index]
        defaults = implied_defaults = recovered = 0.0
        for state in range(historical.shape[2] if credits[index] >= 0 else 0):
            weight = quality[credits[index], state]
            if weight == 0.0:
                continue
            defaults += weight * (1.0 - historical[0, term, state])
            recovered += weight * historical[1, term, state]
            implied_defaults += weight * (1.0 - survival_on(implied, term, state))
        recovered = bond["recovery_scale"] * recovered + bond["recovery_base"] * defaults
        out[index, SURVIVAL] = max(1.0 - defaults, 0.0)
        out[index, IMPLIED_SURVIVAL] = max(1.0 - implied_defaults, 0.0)
        out[index, EXPECTED_LOSS] = 100.0 * max(defaults - recovered, 0.0)
