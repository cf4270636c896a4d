"""Keeps a book's market data, and assembles the market of today or of any past day."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Set
from typing import NamedTuple

from ...core.dated_series import FOREVER
from ...core.facts import FactStore
from ...core.store import Store
from ...events import Curve, Event, Rate, Spread, digest
from ...results import CurveResult, RateResult, Result
from ...settings import ValuationSettings
from ..bonds.term_lists import TermLists
from ..instruments.hull_white import HullWhite, from_short_rate
from . import discounting as curves
from .affine_bonds import ShortRate
from .choice import Choice
from .discounting import Discounting, QuotedCurve
from .levels import LevelHistory
from .market import Market, join_notes
from .quotes import QuoteHistory, StandingQuotes
from .rate_series import RateSeries

_CACHED_CURVES = 64


class MarketChanges(NamedTuple):
    """The ``curves`` to publish. Whether to ``reprice`` every bond, or else those in these
    ``currencies`` or on these ``indexes``. Whether ``exchange_rates`` moved.

    ``since`` holds the first day with new quotes for each curve and, under None, for spreads.
    ``first_day`` is the first whose ``MarketTracker.on`` may have changed.
    """

    curves: set[str]
    reprice: bool
    currencies: set[str]
    indexes: set[str]
    exchange_rates: bool
    since: dict[str | None, int]
    first_day: int


class _ShortRate(NamedTuple):
    fit: RateResult
    model: ShortRate
    choice: Choice


class MarketTracker:
    """``lists`` names the currencies and indexes that bonds need."""

    def __init__(
        self,
        settings: ValuationSettings,
        store: Store,
        facts: FactStore,
        result: Callable[[str, str], Result | None],
        lists: TermLists,
    ) -> None:
        self._settings, self._store, self._result, self._lists = settings, store, result, lists
        self.series = RateSeries(settings, store)
        self._levels = LevelHistory(facts)
        self._quote_histories: dict[str | None, QuoteHistory] = {}
        self._newest = {
            name: self.quote_history(name).before() for name in (None, *self.series.curves)
        }
        self._curves: dict[tuple[object, ...], QuotedCurve] = {}
        self._market: Market | None = None
        self._listed = (0, 0)
        self._on_short_rate: bool | None = None

    @property
    def feeds(self) -> list[str | None]:
        """The curves that discount or that floaters follow, and None for the spreads."""
        discounting = [choice.series for choice in self.series.choices.values()]
        followed = {name for name in self._lists.indexes if name in self.series.curves}
        return [*discounting, *sorted(followed.difference(discounting)), None]

    def quote_history(self, series: str | None) -> QuoteHistory:
        """A curve's quotes, or the spreads for None."""
        if series not in self._quote_histories:
            self._quote_histories[series] = QuoteHistory(
                self._store, digest(series), self._settings.stale_quote_days
            )
        return self._quote_histories[series]

    def update(self, events: list[Event], refitted: Set[str]) -> MarketChanges:
        """Take quotes and declarations, and the names of the series whose fits have changed."""
        quotes, levels, declarations = _sort_out(events)
        since = {series: min(by_day) for series, by_day in quotes.items()}
        known, home = self.series, self._settings.currency
        chosen, short_rates = known.choices, known.short_rates
        curve_days = {series: day for series, day in since.items() if series}
        declared = known.update(curve_days, levels, declarations)
        moved = self._add_quotes(quotes) | declared
        rechosen = {c for c in {*chosen, *known.choices} if chosen.get(c) != known.choices.get(c)}
        currencies = rechosen | {c for c, one in known.choices.items() if one.series in moved}

        refit = short_rates != known.short_rates or any(s.series in refitted for s in short_rates)
        reprice = None in moved or home in currencies
        if refit or reprice or self._on_short_rate is None:
            was, self._on_short_rate = self._on_short_rate, self._needs_short_rate()
            reprice |= bool(was or self._on_short_rate)
            reprice |= refit and self._settings.volatility == "fitted"
        # The discounting curve also reports the short rate's price of risk.
        for currency in rechosen | ({home} if refit else set()):
            moved |= {one[currency].series for one in (chosen, known.choices) if currency in one}

        self._levels.add(events)
        indexes = {name for name in (*levels, *since, *declared) if name in self._lists.indexes}
        pairs = levels.keys() & known.pairs if len(self._lists.currencies) > 1 else set()
        if reprice or currencies or indexes or pairs:
            self._market = None
        used = {None, *indexes, *(choice.series for choice in known.choices.values())}
        days = [day for name, day in since.items() if name in used]
        days += [levels[name] for name in levels.keys() & {*indexes, *pairs}]
        first_day = 0 if rechosen or declared & used else min(days, default=FOREVER)
        return MarketChanges(
            *(set(filter(None, moved)), reprice, currencies, set(filter(None, indexes))),
            *(bool(pairs), since, first_day),
        )

    def curve_result(self, series: str) -> CurveResult | None:
        if not series or not (standing := self._newest.get(series)):
            return None
        result, currency = self._curve(series, standing).result, self.series.currency(series)
        fields: dict[str, object] = {"currency": currency}
        if (choice := self.series.choices.get(currency or "")) and choice.series == series:
            fields |= {"discounts": True, "note": join_notes(result.note, choice.note)}
            short = self._short_rate() if currency == self._settings.currency else None
            if short and (fit := self._risk_price(short)):
                fields["short_rate"] = short.fit.key
                fields["risk_price"], fields["risk_price_error"] = fit
        return result.model_copy(update=fields)

    @property
    def market(self) -> Market:
        """The newest. It is the same object until something in it changes."""
        listed = len(self._lists.currencies), len(self._lists.indexes)
        if self._market is None or listed != self._listed:
            self._market, self._listed = self._with_short_rate(self.of(self._newest.get)), listed
        return self._market

    def on(self, day: int) -> Market:
        """At the end of a day. Past fits are not kept, so it owes nothing to a short rate's."""
        return self.of(lambda series: self.quote_history(series).before(day + 1))

    def of(self, quotes: Callable[[str | None], StandingQuotes | None]) -> Market:
        """The market in which each curve has these quotes, and the spreads those for None."""
        discounting, projections, missing = {}, {}, {}
        for currency in self._lists.currencies:
            choice = self.series.choices.get(currency)
            if choice and (standing := quotes(choice.series)):
                result, curve = self._curve(choice.series, standing)
                if curve:
                    discounting[currency] = curve._replace(note=choice.note)
                else:
                    missing[currency] = result.note
        for index in self._lists.indexes:
            standing = quotes(index) if index in self.series.curves else None
            if standing and (curve := self._curve(index, standing).discounting):
                projections[index] = curve
        pairs = self.series.pairs if len(self._lists.currencies) > 1 else ()
        levels = {name: self._levels.of(name) for name in (*self._lists.indexes, *pairs)}
        volatility = self._settings.volatility
        model = HullWhite()
        if volatility != "fitted":
            model = HullWhite(float(volatility), float(self._settings.mean_reversion))
        return Market(discounting, quotes(None), model, projections, levels, missing)

    def _add_quotes(self, quotes: "_Quotes") -> set[str | None]:
        """Return the series whose newest quotes have changed."""
        moved = set()
        for series, by_day in quotes.items():
            self.quote_history(series).add(by_day)
            if (newest := self.quote_history(series).before()) != self._newest.get(series):
                self._newest[series] = newest
                moved.add(series)
        return moved

    def _curve(self, series: str, standing: StandingQuotes) -> QuotedCurve:
        key = series, standing, self.series.convention(series)
        if key not in self._curves:
            if len(self._curves) >= _CACHED_CURVES:
                del self._curves[next(iter(self._curves))]
            self._curves[key] = curves.quoted_curve(*key)
        return self._curves[key]

    def _home_curve(self) -> Discounting | None:
        choice = self.series.choices.get(self._settings.currency)
        standing = choice and self._newest[choice.series]
        return self._curve(choice.series, standing).discounting if choice and standing else None

    def _short_rate(self) -> _ShortRate | None:
        curve = self.series.choices.get(self._settings.currency)
        for choice in self.series.short_rates:
            fit = self._result("rate", choice.series)
            if choice.unlikely and curve and not curve.unlikely:
                break
            if isinstance(fit, RateResult) and (model := curves.short_rate_of(fit)):
                return _ShortRate(fit, model, choice)
        return None

    def _needs_short_rate(self) -> bool:
        if not (short := self._short_rate()):
            return False
        par = self._home_curve()
        return par is None or (short.fit.as_of - par.as_of).days > self._settings.stale_quote_days

    def _risk_price(self, short: _ShortRate) -> tuple[float, float] | None:
        if par := self._home_curve():
            together = abs((short.fit.as_of - par.as_of).days) <= self._settings.quiet_days
            return curves.risk_price(short.model, par, together)
        return None

    def _with_short_rate(self, market: Market) -> Market:
        is_fitted = self._settings.volatility == "fitted"
        if not (short := self._short_rate() if self._on_short_rate or is_fitted else None):
            return market
        if self._on_short_rate:
            fitted = self._risk_price(short)
            curve = curves.model_curve(short.fit, short.model, fitted[0] if fitted else None)
            curve = curve._replace(note=join_notes(curve.note, short.choice.note))
            market = market._replace(
                discounting={**market.discounting, self._settings.currency: curve}
            )
        return market._replace(model=from_short_rate(short.model)) if is_fitted else market


_Quotes = dict[str | None, dict[int, dict[str, float]]]


def _sort_out(events: Iterable[Event]) -> tuple[_Quotes, dict[str, int], list[Curve]]:
    """Quotes by curve and day, the first day of each series with no tenor, and declarations."""
    quotes = defaultdict(lambda: defaultdict(dict))
    levels, declarations = {}, []
    for event in events:
        day = event.date.toordinal()
        if isinstance(event, Rate):
            if event.tenor:
                quotes[event.series][day][event.tenor] = event.value
            elif day < levels.get(event.series, FOREVER):
                levels[event.series] = day
        elif isinstance(event, Spread):
            quotes[None][day][f"{event.grade} {event.tenor}"] = event.value
        elif isinstance(event, Curve):
            declarations.append(event)
    return dict(quotes), levels, declarations
