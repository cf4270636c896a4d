"""What has happened to issuers between two dates: rating actions, risk, shares and spreads."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.facts import FactStore
from ..dates import period_of
from ..events import UNNAMED_AGENCY, Rating
from ..portfolio.stakes import Stakes
from ..results import IssuerResult
from ..results.changes import Change
from ..scale import DEFAULT, LOWEST_INVESTMENT_GRADE, notch_of

#: The least that is news. A risk must rise by so much and so many times, or else by ``LARGE_RISE``.
LEAST_DOWNGRADE_RISK, LEAST_PD, LARGE_RISE = (0.02, 1.25), (0.001, 1.5), 0.05
LEAST_SHARE_MOVE = 0.1
LEAST_SPREAD_MOVE = (0.001, 0.1)
#: In log spread, about what a notch is worth. It only orders news with no money at risk.
NOTCH = 0.2
_SHARE_DAYS = 45  # an older price says too little of where the share stood
_MARKER_MONTHS = 24
_MOST_ACTIONS = 4
_TENOR = "5Y"


class News(NamedTuple):
    """``size`` is in notches, or their like, and positive for bad news."""

    change: Change
    size: float


class _Share(NamedTuple):
    day: int
    price: float


class IssuerNews:
    def __init__(self, facts: FactStore, since: dt.date, today: dt.date, stakes: Stakes) -> None:
        self._facts, self._since, self._today, self._stakes = facts, since, today, stakes
        self._actions: defaultdict[str, list[Rating]] = defaultdict(list)
        self._defaults: dict[str, dt.date] = {}
        for period in facts.periods(["rating", "default"]):
            is_new = period_of(since) <= period <= period_of(today)
            for event in (
                facts.of_month(["rating", "default"], period).as_events() if is_new else ()
            ):
                if event.date > since and event.type == "rating":
                    self._actions[event.issuer].append(event)
                elif event.date > since and event.type == "default":
                    self._defaults.setdefault(event.issuer, event.date)
        self._shares = _last_shares(facts, since), _last_shares(facts, today)

    def of(self, then: IssuerResult | None, now: IssuerResult) -> Iterator[News]:
        found = [self._rating(then, now)]
        if then and now.status != "defaulted":
            found += self._risk(then, now), self._share(now), self._spread(then, now)
        return filter(None, found)

    def _rating(self, then: IssuerResult | None, now: IssuerResult) -> News | None:
        name, before = now.key, dict(then.ratings) if then else {}
        standing, sentences, last = dict(before), [], dict[str, Rating]()
        # An agency may come and go between the dates, so its move is from first to last notch.
        notches = defaultdict(list, {agency: [notch_of(was)] for agency, was in before.items()})
        for event in self._actions.get(name, ()):
            notches[event.agency].append(notch_of(event.rating))
            if said := self._action(event, standing.get(event.agency)):
                sentences.append(said)
                last[event.agency] = event
            standing[event.agency] = event.rating
        if len(sentences) > _MOST_ACTIONS:
            sentences[:-_MOST_ACTIONS] = [f"{len(sentences) - _MOST_ACTIONS} earlier actions."]
        if now.status == "defaulted" and not (then and then.status == "defaulted"):
            date = self._defaults.get(name) or max(
                (e.date for e in last.values()), default=now.as_of
            )
            was = max(before.values(), key=lambda symbol: notch_of(symbol) or 0, default=None)
            reason = " ".join([f"Defaulted on {date}.", *sentences])
            # The caller puts the bonds' fall here, if they had a value then.
            loss = self._stakes.below_par(name)
            return self._news("rating", name, date, "default", was, "D", reason, DEFAULT, loss)
        if not last:
            return None
        ends = {agency: _ends(notches[agency]) for agency in last}
        moves: dict[str, float] = {agency: new - old for agency, (old, new) in ends.items()}
        for agency, event in last.items():
            watch, outlook = event.markers
            if not moves[agency] and (watch or outlook) == "negative":
                moves[agency] = now.downgrade.get(agency) or 0.0
        agency = max(sorted(moves), key=lambda one: (moves[one] > 0, abs(moves[one])))
        event, (old, new) = last[agency], ends[agency]
        if old == new:
            loss = self._stakes.in_downgrade(name, moves[agency])
        else:
            loss = self._stakes.in_rerating(name, old, new)
        ratings = before.get(agency), event.rating
        reason = " ".join(sentences)
        return self._news("rating", name, event.date, agency, *ratings, reason, moves[agency], loss)

    def _action(self, event: Rating, was: str | None) -> str | None:
        """A sentence, unless it only repeats what stood."""
        old, new = notch_of(was) if was else None, notch_of(event.rating)
        when = f"{'' if event.agency == UNNAMED_AGENCY else f' by {event.agency}'} on {event.date}"
        watch, outlook = event.markers
        marker = f"{watch} watch" if watch else f"{outlook} outlook" if outlook else None
        when += f", {marker}." if marker else "."
        if new is None:
            return None if old is None else f"{was} withdrawn{when}"
        if old is None:
            return f"Newly rated {event.rating}{when}"
        if new != old:
            crossed = ", below investment grade," if old <= LOWEST_INVESTMENT_GRADE < new else ""
            verb = "Downgraded" if new > old else "Upgraded"
            return f"{verb} from {was} to {event.rating}{crossed}{when}"
        if marker and (earlier := self._markers_before(event)) != event.markers:
            return (
                None
                if outlook == "stable" and not (watch or any(earlier))
                else f"Kept at {event.rating}{when}"
            )
        return None

    def _markers_before(self, event: Rating) -> tuple[str | None, str | None]:
        month = period_of(event.date)
        for period in range(month, month - _MARKER_MONTHS, -1):
            for one in reversed(self._facts.of_month(["rating"], period, event.issuer).as_events()):
                if one.type == "rating" and one.agency == event.agency and one.date < event.date:
                    return one.markers
        return None, None

    def _risk(self, then: IssuerResult, now: IssuerResult) -> News | None:
        name, stakes = now.key, self._stakes
        risks = [(then.downgrade.get(agency), risk) for agency, risk in now.downgrade.items()]
        risks = [(old, new) for old, new in risks if old is not None and new is not None]
        risk = max(risks, key=lambda pair: pair[1] - pair[0], default=(0.0, 0.0))
        pd = then.pd_now.get("1"), now.pd_now.get("1")
        found, loss = [], 0.0
        if _has_risen(*risk, LEAST_DOWNGRADE_RISK):
            said = f"The 12-month downgrade risk rose from {risk[0]:.1%} to {risk[1]:.1%}."
            found.append(("downgrade", *risk, said, risk[1] - risk[0]))
            loss += (risk[1] - risk[0]) * stakes.in_downgrade(name, 1)
        if pd[0] is not None and pd[1] is not None and _has_risen(pd[0], pd[1], LEAST_PD):
            said = f"The one-year PD rose from {pd[0]:.2%} to {pd[1]:.2%}."
            found.append(("pd", *pd, said, DEFAULT * (pd[1] - pd[0])))
            loss += (pd[1] - pd[0]) * stakes.in_default(name)
        if flags := [flag.replace("_", " ") for flag in now.flags if flag not in then.flags]:
            found.append(("downgrade", *risk, f"Newly flagged: {', '.join(flags)}.", 0.05))
        if not found:
            return None
        # The first of an issuer's reasons only repeats its downgrade risk.
        reason = " ".join([*(one[3] for one in found), *now.reasons[1:]])
        measure, before, after, *_ = found[0]
        size = sum(one[4] for one in found)
        return self._news("risk", name, self._today, measure, before, after, reason, size, loss)

    def _share(self, now: IssuerResult) -> News | None:
        old, new = (shares.get(now.key) for shares in self._shares)
        if not (old and new and new.day > old.day):
            return None
        ratio, doubt = new.price / old.price, ""
        jump = now.signals and now.signals.ignored
        if jump and jump.series == "share" and old.day < jump.date.toordinal() <= new.day:
            if jump.taken_for == "split":
                ratio, doubt = ratio / jump.ratio, f" That leaves out a split on {jump.date}."
            elif jump.date.toordinal() == new.day:
                doubt = " The last price may be a bad tick: no other has confirmed it."
        if abs(ratio - 1) < LEAST_SHARE_MOVE:
            return None
        first, date = dt.date.fromordinal(old.day), dt.date.fromordinal(new.day)
        reason = (
            f"The share {'fell' if ratio < 1 else 'rose'} {abs(ratio - 1):.0%}, from "
            f"{_shown(old.price)} on {first} to {_shown(new.price)} on {date}.{doubt}"
        )
        # Leverage, and so roughly the spread, moves inversely with the share.
        loss, size = self._stakes.in_widening(now.key, times=1 / ratio), -math.log(ratio) / NOTCH
        return self._news("share", now.key, date, "share", old.price, new.price, reason, size, loss)

    def _spread(self, then: IssuerResult, now: IssuerResult) -> News | None:
        old, new, date = then.spreads.get(_TENOR), now.spreads.get(_TENOR), now.spreads_as_of
        if old is None or new is None or date is None or date <= self._since:
            return None
        if abs(new - old) < max(LEAST_SPREAD_MOVE[0], LEAST_SPREAD_MOVE[1] * old):
            return None
        reason = (
            f"The 5-year spread {'widened' if new > old else 'tightened'} "
            f"{abs(new - old) * 1e4:,.0f} bp, from {old * 1e4:,.0f} to {new * 1e4:,.0f} bp."
        )
        size = math.log((max(new, 0) + LEAST_SPREAD_MOVE[0]) / (max(old, 0) + LEAST_SPREAD_MOVE[0]))
        loss = self._stakes.in_widening(now.key, by=new - old)
        return self._news("spread", now.key, date, _TENOR, old, new, reason, size / NOTCH, loss)

    def _news(
        self,
        type: Any,
        issuer: str,
        date: dt.date,
        measure: str,
        before: float | str | None,
        after: float | str | None,
        reason: str,
        size: float,
        loss: float,
    ) -> News:
        change = Change(
            type=type,
            issuer=issuer,
            date=date,
            measure=measure,
            before=before,
            after=after,
            worse=size > 0,
            reason=reason,
            held=issuer in self._stakes,
            exposure=self._stakes.exposure(issuer),
            at_risk=max(0.0, loss),
        )
        return News(change, size)


def _shown(price: float) -> str:
    return f"{price:,.2f}" if price >= 1 else f"{price:.3g}"


def _ends(notches: list[int | None]) -> tuple[int, int]:
    rated = [notch for notch in notches if notch is not None] or [0]
    return rated[0], rated[-1]


def _has_risen(old: float, new: float, least: tuple[float, float]) -> bool:
    return new - old >= LARGE_RISE or (new - old >= least[0] and new >= old * least[1])


def _last_shares(facts: FactStore, date: dt.date) -> dict[str, _Share]:
    day = date.toordinal()
    shares = facts.of_days(["share"], day - _SHARE_DAYS, day + 1).columns.get("share")
    if not shares:
        return {}
    subjects, back = np.unique(shares.subject[::-1], return_index=True)
    last = shares.take(len(shares.days) - 1 - back)
    found = zip(subjects.tolist(), last.days.tolist(), last.field("value").tolist(), strict=True)
    return {shares.subjects[n][0]: _Share(day, price) for n, day, price in found if price > 0}
