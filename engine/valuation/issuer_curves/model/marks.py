"""The step through time: carry one issuer's marks from the last close to today's quotes."""

from typing import NamedTuple

import numpy as np

from ....models.arrays import Floats, kernel
from .histograms import cautious_median
from .kalman import Loadings, condition, factor_covariance, predict
from .log_spread import price_slope, quote_variance, to_log
from .market_moves import Moves, market_move, share_of_move, volatility_at, weekdays_between
from .records import ACCEPTED, OUTLIER, STALE, UNCONFIRMED, UNKNOWN, Records

#: An issuer's move, for a variance of about one: half parallel, and half bends.
MOVE_SHAPE = factor_covariance(0.7, 0.0, 0.2, 0.2, 0.0, 0.3)
MOVE_LEVEL = 0.5
#: Drift for each weekday on which too few issuers were quoted to see the market.
UNSEEN_MARKET = 1.5
FRESH_DAYS = 4  # a quote is still fresh after a long weekend
_NOISIEST_VOTE = 0.15**2
_OUTLIER_DEVIATIONS, _OUTLIER_GAP, _LONE_JUMP = 6.0, 0.25, 0.6
_OUTLIER_POINTS, _STALE_POINTS = 1.0, 0.25
_JUMP_SCATTER = 0.3  # of a jump's size, between the issuer's bonds


class Today(NamedTuple):
    day: int
    weekdays: float  # since the last close
    issuer_share: float  # of the variance of a bond's move against the market


@kernel
def rating_move(before: float, after: float) -> tuple[float, float]:
    """The mean and variance of the move in log spread that goes with a change of rating.
    The market has seen half of the first two notches of a downgrade coming."""
    if before == UNKNOWN or after == UNKNOWN:
        return 0.0, 0.0
    notches = after - before
    first = min(max(notches, -2.0), 2.0)
    move = (0.085 if notches > 0 else 0.02) * first + 0.17 * (notches - first)
    return move, (0.14 * notches) ** 2


@kernel
def is_frozen(mark: np.void, quote: np.void, day: int) -> bool:
    """Whether the same number has been sent for so long that it is no longer news."""
    if np.isnan(mark["level"]) or mark["flag"] == UNCONFIRMED:
        return False
    return quote["as_sent"] == mark["as_sent"] and day - mark["changed_on"] > FRESH_DAYS


@kernel
def has_vote(mark: np.void, quote: np.void, noise: float, day: int) -> bool:
    """Whether the change in this quote says anything about other bonds. One that comes back
    to the curve from far off is a correction, and does not."""
    if np.isnan(mark["level"]) or is_frozen(mark, quote, day):
        return False
    before = mark["residual"]
    after = before + to_log(quote["spread"]) - mark["level"]
    corrects = abs(before) > _LONE_JUMP and abs(after) < 0.5 * abs(before)
    trusted = not (corrects or mark["off_curve"] or mark["flag"] == OUTLIER)
    return trusted and noise + mark["noise"] < _NOISIEST_VOTE


@kernel
def observe(terms: Records, quotes: Records) -> tuple[Floats, Floats]:
    """Today's log spreads [bond], NaN where there is no quote, and their variances [bond]."""
    seen, noise = np.full(len(terms), np.nan), np.full(len(terms), np.inf)
    for i in range(len(terms)):
        if not np.isnan(quotes[i]["spread"]):
            seen[i] = to_log(quotes[i]["spread"])
            noise[i] = quote_variance(terms[i], seen[i], quotes[i]["half_width"])
    return seen, noise


@kernel
def advance(
    terms: Records,
    closed: Records,
    quotes: Records,
    loadings: Loadings,
    moves: Moves,
    today: Today,
) -> Records:
    """Today's marks. Every array holds one issuer's bonds, in the order of their names."""
    marks = closed.copy()
    daily = _carry(terms, marks, moves, today)
    seen, noise = observe(terms, quotes)
    surprise, own = np.zeros(len(terms)), np.full(len(terms), np.inf)
    for i in range(len(terms)):
        if not np.isnan(seen[i]) and has_vote(closed[i], quotes[i], noise[i], today.day):
            surprise[i] = seen[i] - marks[i]["level"]
            own[i] = noise[i] + marks[i]["noise"] + daily * marks[i]["own_drift"]

    shared = 0.0
    for i in range(len(terms)):
        shared = max(shared, daily * marks[i]["issuer_drift"])
    consensus, votes = _consensus(marks, surprise, own, shared)
    jump = max(consensus**2 - 4.0 * (shared + own.min()), 0.0)

    flags = np.full(len(terms), ACCEPTED)
    for i in range(len(terms)):
        if own[i] < np.inf:
            limit = _OUTLIER_DEVIATIONS * np.sqrt(own[i] + shared + _JUMP_SCATTER**2 * jump)
            gap = abs(surprise[i] - consensus)
            points = gap * price_slope(terms[i], marks[i]["level"])
            if gap > max(limit, _OUTLIER_GAP) and points > _OUTLIER_POINTS:
                flags[i], own[i] = OUTLIER if votes > 1 else UNCONFIRMED, np.inf
            if quotes[i]["as_sent"] == closed[i]["as_sent"] and abs(consensus) > _OUTLIER_GAP:
                left_behind = gap > 0.5 * abs(consensus) and points > _STALE_POINTS
                if left_behind:
                    flags[i], own[i] = STALE, np.inf
            own[i] += _JUMP_SCATTER**2 * jump

    if own.min() < np.inf:
        move = condition(loadings, surprise, own, MOVE_SHAPE, shared, MOVE_LEVEL * shared + jump)
        for i in range(len(terms)):
            mark = marks[i]
            if not np.isnan(mark["level"]):
                mean, variance = predict(loadings, i, move)
                mark["level"] += mean
                mark["own_drift"] += variance / daily
                mark["noise"] += _JUMP_SCATTER**2 * jump
                mark["issuer_drift"] = mark["doubt"] = 0.0
                if mark["flag"] == UNCONFIRMED:
                    mark["flag"] = ACCEPTED if consensus * closed[i]["doubt"] > 0.0 else OUTLIER

    for i in range(len(terms)):
        if not np.isnan(seen[i]):
            if is_frozen(closed[i], quotes[i], today.day):
                _check_frozen(terms[i], marks[i], quotes[i], seen[i])
            else:
                _take(marks[i], seen[i], noise[i], flags[i], daily)
            if quotes[i]["as_sent"] != closed[i]["as_sent"] or np.isnan(closed[i]["level"]):
                marks[i]["changed_on"] = today.day
            marks[i]["as_sent"], marks[i]["quoted_on"] = quotes[i]["as_sent"], today.day
            marks[i]["rerated"] = False
    _confirm_by_first_quotes(terms, closed, marks, noise)
    return marks


@kernel
def daily_variance(marks: Records, moves: Moves) -> float:
    """What one weekday of drift is worth for this issuer."""
    total, count = 0.0, 0
    for i in range(len(marks)):
        if not np.isnan(marks[i]["level"]):
            total, count = total + marks[i]["level"], count + 1
    return volatility_at(moves, total / max(count, 1)) ** 2


@kernel
def _carry(terms: Records, marks: Records, moves: Moves, today: Today) -> float:
    """The prediction step, in place. Returns the daily variance."""
    daily = daily_variance(marks, moves)
    for i in range(len(terms)):
        bond, mark = terms[i], marks[i]
        if not np.isnan(mark["level"]):
            regraded, variance = rating_move(mark["rating"], bond["rating"])
            unseen = 0.0 if moves.observed[bond["currency"]] else UNSEEN_MARKET
            age = weekdays_between(mark["quoted_on"], today.day)
            share = share_of_move(moves, bond["currency"], age)
            carried = share * market_move(moves, bond, mark["level"])
            mark["level"] += carried + regraded
            # Issuers share unequally in a large move. The usual drift covers a small one.
            variance += max((_JUMP_SCATTER * carried) ** 2 - daily * today.weekdays, 0.0)
            mark["own_drift"] += (1.0 - today.issuer_share) * today.weekdays
            mark["issuer_drift"] += (today.issuer_share + unseen) * today.weekdays
            mark["issuer_drift"] += variance / daily
            mark["rerated"] |= regraded != 0.0
        mark["rating"] = bond["rating"]
    return daily


@kernel
def _consensus(marks: Records, surprise: Floats, own: Floats, shared: float) -> tuple[float, int]:
    """The issuer's move as its quotes agree on it, and their number.

    A lone quote that nearly doubles or halves the spread counts only if it confirms another.
    """
    voting = surprise[own < np.inf]
    if len(voting) == 0:
        return 0.0, 0
    move = cautious_median(voting)
    limit = max(_LONE_JUMP, _OUTLIER_DEVIATIONS * np.sqrt(shared + own.min()))
    if len(voting) > 1 or abs(move) <= limit:
        return move, len(voting)
    for i in range(len(marks)):
        if marks[i]["flag"] == UNCONFIRMED and move * marks[i]["doubt"] > 0.0:
            return move, 1
    return 0.0, 1


@kernel
def _confirm_by_first_quotes(
    terms: Records, closed: Records, marks: Records, noise: Floats
) -> None:
    """A bond's first quote shows no move, but one near a held-back jump confirms it."""
    for held in range(len(marks)):
        jump, agrees = marks[held]["doubt"], False
        if marks[held]["flag"] != UNCONFIRMED:
            continue
        for i in range(len(marks)):
            if np.isnan(closed[i]["level"]) and terms[i]["seniority"] == terms[held]["seniority"]:
                share = (marks[i]["level"] - marks[held]["level"]) / jump
                agrees |= noise[i] < _NOISIEST_VOTE and 0.5 < share < 2.0
        for i in range(len(marks) if agrees else 0):
            mark = marks[i]
            if not np.isnan(closed[i]["level"]):
                mark["level"] += jump
                mark["noise"] += 0.0 if i == held else (_JUMP_SCATTER * jump) ** 2
                if mark["flag"] == UNCONFIRMED:
                    mark["flag"] = ACCEPTED if mark["doubt"] * jump > 0.0 else OUTLIER
                    mark["doubt"] = 0.0


@kernel
def _check_frozen(bond: np.void, mark: np.void, quote: np.void, seen: float) -> None:
    """A frozen quote never updates its mark, and is stale once the mark has left it."""
    points = abs(seen - mark["level"]) * price_slope(bond, seen)
    mark["flag"] = STALE if points > max(_STALE_POINTS, quote["half_width"]) else ACCEPTED


@kernel
def _take(mark: np.void, seen: float, noise: float, flag: int, daily: float) -> None:
    """Update a mark with its own quote, or hold the quote back."""
    gap = seen - mark["level"]
    if np.isnan(gap):
        mark["level"], mark["noise"] = seen, noise
    elif flag != ACCEPTED:
        mark["flag"], mark["doubt"] = flag, gap
    else:
        prior = mark["noise"] + daily * (mark["own_drift"] + mark["issuer_drift"])
        prior = max(prior, gap * gap - noise)  # a firm quote is believed, however surprising
        gain = prior / (prior + noise)
        mark["level"] += gain * gap
        mark["noise"], mark["flag"] = gain * noise, ACCEPTED
        mark["own_drift"] = mark["issuer_drift"] = mark["doubt"] = 0.0
