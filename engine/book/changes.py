"""What has moved in a book since a date, ranked by the money at risk."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..core.batches import batched
from ..dates import period_of_day, tenor_days
from ..early_warning.part import EarlyWarningPart
from ..errors import CreditstreamError
from ..events import Event
from ..models.arrays import Floats
from ..point_in_time.part import PointInTimePart
from ..portfolio.profit import PARTS, SPLIT, Valued, split_profit
from ..portfolio.stakes import Stakes
from ..results import IssuerResult
from ..results.changes import Change, Changes, ChangeType, IssuerProfit, MarketMove, Profit
from ..valuation.bonds.fixed import CLEAN
from ..valuation.bonds.table import BondTable
from ..valuation.curves.grade_curves import live_notch
from ..valuation.issuer_curves.marks import is_suspect
from ..valuation.issuer_curves.model.records import GRADE, ISSUER, PEERS, QUOTE
from ..valuation.part import ValuationPart
from ..valuation.pricer import Status
from .book import Book
from .issuer_news import IssuerNews, News
from .parts import with_inputs
from .past_store import months_back
from .side_book import check_date, past_book

PARTS_COMPARED = with_inputs(PointInTimePart, ValuationPart)
#: As a share of the price, from spreads and ratings alone: rates move every bond together.
LEAST_PRICE_MOVE = 0.01
_LEAST_MARKET_MOVE = 0.00005
_MOST_ISSUERS = 20
_FEEDS = {
    "rating": "ratings",
    "rate": "rates",
    "spread": "spreads by grade",
    "share": "shares",
    "issuer_spread": "issuers' spreads",
    "price": "bond prices",
}
_RESTS_ON = {
    QUOTE: "its own quotes",
    ISSUER: "its issuer's other quotes",
    PEERS: "its peers' quotes",
    GRADE: "its grade, with no quote",
}


def changes(
    book: Book,
    since: dt.date,
    *,
    portfolio: str | None = None,
    held: bool | None = None,
    types: Collection[ChangeType] = (),
    limit: int | None = 50,
) -> Changes:
    """What has moved from the end of ``since`` to the book's date. The book is left as it was.

    Amounts are those of one ``portfolio``, or of all together. ``held`` keeps only the news of
    what is held there, or if false of what is not, and ``types`` only some types of news.
    """
    return narrowed(
        every_change(book, book_then(book, since), since, portfolio, held), types, limit
    )


def narrowed(found: Changes, types: Collection[ChangeType], limit: int | None) -> Changes:
    items = [item for item in found.items if not types or item.type in types]
    return found.model_copy(update={"items": items[:limit], "total": len(items)})


def book_then(book: Book, since: dt.date) -> Book:
    """With the terms of today's holdings, which are often loaded long after they were bought."""
    check_date(book, "since", since)
    return past_book(book, since, PARTS_COMPARED, _later_terms(book, since))


def every_change(
    book: Book, then: Book, since: dt.date, portfolio: str | None, held: bool | None
) -> Changes:
    today = check_date(book, "since", since)
    bonds = _Bonds(book, then, portfolio, only_held=bool(held))
    of_issuers = IssuerNews(book._facts, since, today, bonds.stakes)
    names = book._part(EarlyWarningPart).tracker.signals.issuers.names
    wanted = [name for name in names if held is None or (name in bonds.stakes) == held]
    news = [one for one in bonds.news(today) if held in (None, one.change.held)]
    for some in batched(wanted):
        before = _issuers(then, some)
        for name, now in _issuers(book, some).items():
            news += map(bonds.with_profit, of_issuers.of(before.get(name), now))
    news.sort(key=_rank)
    book._facts.release()
    return Changes(
        since=since,
        as_of=today,
        portfolio=portfolio,
        currency=book.settings.valuation.currency,
        items=[one.change for one in news],
        total=len(news),
        counts=Counter(one.change.type for one in news),
        markets=[*_market_moves(book, then)],
        profit=bonds.profit(),
        notes=[*_notes(book, then, since), *bonds.notes()],
    )


class _Bonds:
    """The bonds that were outstanding at some time between the dates, in order of name."""

    def __init__(self, book: Book, then: Book, portfolio: str | None, only_held: bool) -> None:
        values, earlier = (one._part(ValuationPart).tracker for one in (book, then))
        table, since = values.bonds, (then.date or dt.date.min).toordinal()
        if portfolio is not None and portfolio not in table.positions.portfolios:
            known = ", ".join(sorted(table.positions.portfolios)[:20])
            raise CreditstreamError(f"portfolio: {portfolio!r:.80} is not one of {known}")
        faces = _faces(table, portfolio, since)
        self._names = sorted(name for name, face in faces.items() if face or not only_held)
        self._faces = np.array([faces[name] for name in self._names])
        self._now = Valued.of(values, self._names)
        owners = self._now.terms["issuer"].tolist()
        self._issuers = [table.issuers[owner] if owner >= 0 else None for owner in owners]
        self._held = held = np.flatnonzero(self._faces)
        self.stakes = Stakes(
            self._now.take(held), [self._issuers[place] for place in held], self._faces[held]
        )
        known = np.flatnonzero([name in earlier.bonds.rows for name in self._names])
        before = Valued.of(earlier, [self._names[place] for place in known])
        histories = values.posted.histories(dict.fromkeys(filter(None, self._issuers), since))
        today = (book.date or dt.date.min).toordinal()
        rerated = {
            n for n, one in histories.items() if one.on(since).ratings != one.on(today).ratings
        }
        is_rerated = np.array([self._issuers[place] in rerated for place in known], np.bool_)
        is_rerated |= before.terms["rating"] != self._now.terms["rating"][known]
        self._split = np.full(len(self._names), np.nan, SPLIT)
        self._split[known] = split_profit(before, self._now.take(known), is_rerated)
        self._clean_before = np.full(len(self._names), np.nan)
        self._clean_before[known] = before.values.figures[:, CLEAN]
        self._is_newly_quoted = self._now.values.marks["basis"] == QUOTE
        self._is_newly_quoted[known] &= before.values.marks["basis"] == GRADE
        had = _faces(earlier.bonds, portfolio, since)
        # A book that held nothing then has only had its holdings loaded since.
        had = {name: face for name, face in had.items() if face}
        names = {*had, *(self._names[place] for place in held)} if had else ()
        self._traded = sorted(name for name in names if had.get(name) != faces.get(name))
        self._counted = held[np.isfinite(self._split["total"][held])]
        self._by_issuer: defaultdict[str | None, list[int]] = defaultdict(list)
        for place in self._counted.tolist():
            self._by_issuer[self._issuers[place]].append(place)

    def news(self, today: dt.date) -> Iterator[News]:
        """A default is its issuer's news."""
        split, now = self._split, self._now
        # A first quote corrects a guess. That is no move in spreads, but it is news.
        first = np.where(self._is_newly_quoted, split["other"], 0.0)
        moved = split["spreads"] + split["ratings"] + first
        credit = moved / np.maximum(split["value_before"], 1e-9)
        is_live = now.has(Status.OK) | (now.has(Status.DEFAULTED) & (split["ratings"] == 0))
        for place in np.flatnonzero(is_live & (np.abs(credit) >= LEAST_PRICE_MOVE)).tolist():
            own, size = split[place], self._faces.item(place) / 100
            before, after = self._clean_before.item(place), now.values.figures.item(place, CLEAN)
            amounts = {name: own[name] for name in ("spreads", "ratings", "rates")}
            causes = (
                f"{points:+.2f} from {name}"
                for name, amount in ({"its first quotes": first[place]} | amounts).items()
                if abs(points := amount / now.rate[place]) >= 0.005
            )
            mark = now.values.marks[place]
            reason = (
                f"The price went from {before:.2f} to {after:.2f}: {', '.join(causes)}. "
                f"It rests on {_RESTS_ON[mark['basis']]}."
                + " The last of them may be wrong."
                * bool(is_suspect(mark))
            )
            change = Change(
                type="price",
                issuer=self._issuers[place],
                bond=self._names[place],
                date=min(dt.date.fromordinal(now.values.day[place]), today),
                measure="clean",
                before=before,
                after=after,
                worse=bool(credit[place] < 0),
                reason=reason,
                held=bool(size),
                exposure=size * own["value"],
                at_risk=max(0.0, -size * moved.item(place)),
                profit=size * own["total"] if size else None,
            )
            yield News(self._with_issuer(change), -credit.item(place) / (2 * LEAST_PRICE_MOVE))

    def _with_issuer(self, change: Change) -> Change:
        if not change.issuer or change.issuer not in self.stakes:
            return change
        own = self._by_issuer.get(change.issuer)
        fields = {
            "issuer_exposure": self.stakes.exposure(change.issuer),
            "issuer_profit": self._sums(own)["total"] if own else None,
        }
        return change.model_copy(update=fields)

    def with_profit(self, news: News) -> News:
        if not (own := self._by_issuer.get(news.change.issuer)):
            return news
        sums = self._sums(own)
        fields = {"profit": sums["total"]}
        if news.change.measure == "default":
            fields["at_risk"] = max(0.0, -sums["ratings"])
        return news._replace(change=news.change.model_copy(update=fields))

    def profit(self) -> Profit | None:
        if not len(self._held):
            return None
        issuers = [
            IssuerProfit(issuer=issuer, **self._sums(own, ("total", *PARTS)))
            for issuer, own in self._by_issuer.items()
        ]
        issuers.sort(key=lambda one: (-abs(one.total), one.issuer or ""))
        return Profit(
            **self._sums(self._counted.tolist(), SPLIT.names or ()),
            bonds=len(self._counted),
            left_out=len(self._held) - len(self._counted),
            issuers=issuers[:_MOST_ISSUERS],
        )

    def notes(self) -> Iterator[str]:
        left_out = np.setdiff1d(self._held, self._counted)
        is_unvalued = np.isnan((self._now.dirty * self._now.rate)[left_out])
        unvalued, new = (
            [self._names[n] for n in left_out[one]] for one in (is_unvalued, ~is_unvalued)
        )
        for names, why in (
            (unvalued, "have no value, so they count in no amount here"),
            (new, "had no value then, so they are left out of the profit"),
            (
                sorted({*self._traded} - {*unvalued, *new}),
                "were bought or sold since, but the profit is on today's amounts throughout",
            ),
        ):
            if names:
                more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
                yield f"Some holdings {why}: {', '.join(names[:3])}{more}."

    def _sums(
        self, places: list[int], fields: Sequence[str] = ("total", "ratings")
    ) -> dict[str, float]:
        sizes: Floats = self._faces[places] / 100
        return {name: float((self._split[name][places] * sizes).sum()) for name in fields}


def _faces(table: BondTable, portfolio: str | None, since: int) -> dict[str, float]:
    """Of each bond that was outstanding after that day, held or not."""
    terms = table.terms[: len(table.names)]
    is_live = ~terms["removed"] & ((terms["maturity"] > since) | (terms["defaulted"] > 0))
    lots = {table.names[row]: table.faces(row) for row in np.flatnonzero(is_live).tolist()}
    return {
        name: own.get(portfolio, 0.0) if portfolio else sum(own.values())
        for name, own in lots.items()
    }


def _rank(news: News) -> tuple[object, ...]:
    one = news.change
    name = one.issuer or "", one.type, one.bond or ""
    return -one.at_risk, not one.held, not one.worse, -abs(news.size), *name


def _issuers(book: Book, names: Sequence[str]) -> dict[str, IssuerResult]:
    found = book._runner_of["issuer"].results("issuer", names)
    return {result.key: result for result in found if isinstance(result, IssuerResult)}


def _later_terms(book: Book, since: dt.date) -> list[Event]:
    """The latest of each holding that had been issued by then, but had no terms in the book."""
    table, day = book._part(ValuationPart).tracker.bonds, since.toordinal()
    rows = np.arange(len(table.names))
    rows = rows[table.are_held(rows)]
    then = table.terms_on(rows, np.full(len(rows), day))
    rows = rows[((then["date"] > day) | then["removed"]) & (table.terms["issue"][rows] <= day)]
    wanted = {table.names[row]: table.terms["date"].item(row) for row in rows.tolist()}
    return [
        event
        for period in sorted(set(map(period_of_day, wanted.values())))
        for event in book._facts.of_month(["bond"], period)
        if event.type == "bond" and wanted.get(event.bond) == event.date.toordinal()
    ]


def _market_moves(book: Book, then: Book) -> Iterator[MarketMove]:
    old, new = (one._part(ValuationPart).tracker.pricer.market for one in (then, book))
    for currency, curve in new.discounting.items():
        was = old.discounting.get(currency)
        before, after = (one.par or {} if one else {} for one in (was, curve))
        for tenor in sorted(before.keys() & after.keys(), key=lambda t: tenor_days(curve.as_of, t)):
            if was and was.series == curve.series:
                yield from _moved(
                    "curve", curve.series, tenor, curve.as_of, before[tenor], after[tenor]
                )
    if old.spreads and new.spreads:
        before, date = dict(old.spreads.quotes), new.spreads.date
        quotes = [
            (*key.rsplit(" ", 1), before[key], now)
            for key, now in new.spreads.quotes
            if key in before
        ]
        quotes.sort(key=lambda one: (live_notch(one[0]) or 0, tenor_days(date, one[1])))
        for grade, tenor, was, now in quotes:
            yield from _moved("spread", grade, tenor, date, was, now)


def _moved(
    type: str, name: str, tenor: str, date: dt.date, before: float, after: float
) -> list[MarketMove]:
    fields = {
        "type": type,
        "name": name,
        "tenor": tenor,
        "date": date,
        "before": before,
        "after": after,
    }
    return [MarketMove.model_validate(fields)] if abs(after - before) >= _LEAST_MARKET_MOVE else []


def _notes(book: Book, then: Book, since: dt.date) -> Iterator[str]:
    """No news is good news only from a feed that is running."""
    if then.date is None:
        yield f"The book has no event by {since}, so there is nothing to compare with."
    if since == book.date:
        yield f"The book has no event after {since}."
        return
    facts, quiet = book._facts, []
    for type, name in _FEEDS.items():
        months = months_back(facts, [type], book.date or since)
        dates = next(filter(None, (facts.of_month([type], month).dates for month in months)), ())
        if dates and max(dates) <= since:
            quiet.append(f"{name} ({max(dates)})")
    if quiet:
        yield f"These feeds have sent nothing newer, so they show no move: {', '.join(quiet)}."
