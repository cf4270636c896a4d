"""A book on one screen: the top risks, the portfolios, and what needs attention."""

import datetime as dt
import heapq
from collections import Counter
from collections.abc import Iterable, Iterator

from rich.console import Console, RenderableType
from rich.text import Text

from ...engine.results import Alert, IssuerResult, PortfolioResult, Rejected, Result
from ...engine.results.base import Fitted
from .output import printable, summary
from .overview_layout import alert_line, first_lines, fitted_table, section, wrapped
from .views.base import Cells, percent, short_amount

_MOST_KEPT = 60
_RECENT = dt.timedelta(30)
#: Alerts that put the figures themselves in doubt. They are shown for as long as they stand.
_OF_THE_DATA = (
    "model_failed",
    "feed_quiet",
    "holdings_left_out",
    "issuer_conflict",
    "issuer_match",
)
#: Conditions of the whole market, which last for months. They too are shown until they clear.
_OF_THE_CLIMATE = ("default_stress", "market_wave", "sector_wave")
_UNREMARKABLE = ("ok", "matured", "withdrawn", "defaulted", "warming_up")
_MARKETS = ("defaults", "curve", "correlation", "rate")
_ROOM_FOR_REASONS = 110  # columns
#: A heap, by money at risk, whether it is held, and risk.
_Ranking = list[tuple[tuple[float, bool, float], str, IssuerResult]]


class Overview:
    """Takes a book's results once, and keeps only what it may show."""

    def __init__(self, results: Iterable[Result]) -> None:
        self._counts: Counter[str] = Counter()
        self._doubts: Counter[tuple[str, str]] = Counter()
        self._has_survivors = False
        self._riskiest: _Ranking = []
        #: Those that have a spread and no forecast.
        self._widest: _Ranking = []
        self._portfolios: list[PortfolioResult] = []
        self._markets: list[Result] = []
        self._rejected: Rejected | None = None
        self._alerts: dict[str, Alert] = {}
        self._cleared: set[str | None] = set()
        self._held: set[str] = set()
        self._held_in_default: list[tuple[float, str]] = []
        for result in results:
            self._take(result)

    def print(self, console: Console, date: dt.date) -> None:
        width, largest = console.width, heapq.nlargest(4, self._portfolios, _size)
        standing = [alert for key, alert in self._alerts.items() if key not in self._cleared]
        always = [line for one in self._always(standing) for line in wrapped(*one, width)]
        news = self._news(standing, date)
        if not (always or news):
            news = [Text(f"No warning in the last {_RECENT.days} days.")]
        # Less the first and last lines, the prompt, and each section's title, header and gap.
        room = console.height - 3 - (len(largest) + 3 if largest else 0) - 3 - 2 - len(always)
        ranking = max(self._riskiest, self._widest, key=_relevance)
        issuers = [result for *_, result in heapq.nlargest(_MOST_KEPT, ranking)]
        issuers = issuers[: max(room - min(len(news), room // 2), 1)]
        markets = [] if issuers else sorted(self._markets, key=lambda one: _MARKETS.index(one.kind))
        news = first_lines(news, room - len(issuers) - min(len(markets), room // 2))

        sizes = [_counted(self._counts[kind], kind) for kind in ("issuer", "bond")]
        parts: list[RenderableType] = [Text(f"{', '.join(sizes)}, on {date}", "bold")]
        if issuers:
            by = "chance of a downgrade in 12 months" if ranking is self._riskiest else "spread"
            how = f"holding times {by}" if self._held else by
            risks = fitted_table([self._issuer_row(one, width) for one in issuers], width)
            parts += section(f"Top risks, by {how}", risks)
        if largest:
            more = len(self._portfolios) - len(largest)
            table = fitted_table([*map(_portfolio_row, largest)], width)
            parts += section(f"Portfolios{f' ({more} more)' if more else ''}", table)
        parts += section("Needs attention", *always, *news)
        if markets:
            lines = [Text(printable(_market_line(one))) for one in markets]
            parts += section("Markets", *first_lines(lines, room - len(news)))
        total = self._counts.total()
        parts.append(Text(f"{total:,} results in all: see them with --json, or in a pipe.", "dim"))
        for part in parts:
            console.print(part, no_wrap=True, overflow="ellipsis")

    def _take(self, result: Result) -> None:
        self._counts[result.kind] += 1
        if isinstance(result, Fitted) and result.status == "survivors":
            self._has_survivors = True
        elif isinstance(result, Fitted) and result.status not in _UNREMARKABLE:
            self._doubts[result.kind, f"marked {result.status.replace('_', ' ')}"] += 1
        for name in getattr(result, "stale", ()):
            self._doubts[result.kind, f"on stale {name}"] += 1
        if isinstance(result, IssuerResult):
            self._take_issuer(result)
        elif isinstance(result, Alert):
            self._take_alert(result)
        elif isinstance(result, PortfolioResult):
            self._portfolios.append(result)
        elif isinstance(result, Rejected):
            self._rejected = self._rejected or result
        elif result.kind in _MARKETS:
            self._markets.append(result)

    def _take_alert(self, alert: Alert) -> None:
        if alert.retracted:
            self._alerts.pop(alert.key, None)
            self._cleared.discard(alert.clears)
        elif alert.clears:
            self._cleared.add(alert.clears)
        elif alert.severity != "info" or alert.rule in _OF_THE_DATA:
            self._alerts[alert.key] = alert

    def _take_issuer(self, result: IssuerResult) -> None:
        if is_held := bool(result.exposure or _is_unconverted(result)):
            self._held.add(result.key)
            if result.status == "defaulted":
                self._held_in_default.append((-(result.exposure or 0.0), result.key))
        for name in result.signals.stale if result.signals else ():
            self._doubts["issuer", f"on stale {name}"] += 1
        if result.status == "defaulted":
            return
        ranking, risk = self._riskiest, _risk(result)
        if risk is None:
            ranking, risk = self._widest, result.spreads.get("5Y")
            if is_held:
                self._doubts["held issuer", "with no forecast"] += 1
        if risk is not None:
            rank = risk * (result.exposure or 0.0), is_held, risk
            push = heapq.heappush if len(ranking) < _MOST_KEPT else heapq.heappushpop
            push(ranking, (rank, result.key, result))

    def _issuer_row(self, result: IssuerResult, width: int) -> Cells:
        row = {
            "issuer": result.key,
            "ratings": "/".join(result.ratings.values()) or "-",
            "implied": result.implied.rating if result.implied else "-",
            "downgrade": percent(max(filter(None, result.downgrade.values()), default=None), 0),
            "PD now": percent(result.pd_now.get("1")),
        }
        if _risk(result) is None:
            row = {"issuer": result.key, "5Y spread": f"{result.spreads['5Y'] * 1e4:,.0f} bp"}
        if self._held:
            row["held"] = "no FX" if _is_unconverted(result) else short_amount(result.exposure)
        if width >= _ROOM_FOR_REASONS and "downgrade" in row:
            row["why"] = " ".join(result.reasons[1:2]) or "-"
        return row

    def _always(self, standing: list[Alert]) -> Iterator[tuple[str, str]]:
        """What is shown however small the screen, and its severity: chiefly doubts about the data,
        since they bear on everything else."""
        if rejected := self._rejected:
            count = self._counts["rejected"]
            yield f"{count:,} rejected. The first: {rejected.reason}", "warning"
        for rule in _OF_THE_DATA:
            if found := [alert for alert in standing if alert.rule == rule]:
                yield _in_brief(sorted(found, key=self._urgency, reverse=True))
        if self._has_survivors:
            yield (
                "The rating history looks like one of survivors, so PDs rest on the prior.",
                "warning",
            )
        if doubts := self._doubts.most_common():
            yield "; ".join(f"{_counted(n, kind)} {what}" for (kind, what), n in doubts), "warning"
        if names := [name for _, name in sorted(self._held_in_default)]:
            count = _counted(len(names), "held issuer")
            yield f"{count} in default: {', '.join(names)}", "critical"

    def _news(self, standing: list[Alert], date: dt.date) -> list[Text]:
        news = (alert for alert in standing if alert.rule not in _OF_THE_DATA)
        news = (one for one in news if one.rule in _OF_THE_CLIMATE or one.as_of > date - _RECENT)
        urgent = sorted(news, key=self._urgency, reverse=True)
        return [alert_line(f"{alert.as_of} {alert.message}", alert.severity) for alert in urgent]

    def _urgency(self, alert: Alert) -> tuple[bool | dt.date, ...]:
        is_held, is_climate = alert.subject in self._held, alert.rule in _OF_THE_CLIMATE
        is_critical, is_warning = alert.severity == "critical", alert.severity != "info"
        return is_critical and is_held, is_climate, is_critical, is_warning, is_held, alert.as_of


def _in_brief(alerts: list[Alert]) -> tuple[str, str]:
    """Of one rule, the gravest first."""
    first = alerts[0]
    if len(alerts) == 1:
        return first.message, first.severity
    if first.rule == "feed_quiet":
        names = ", ".join(sorted(alert.subject for alert in alerts))
        return f"{len(alerts):,} feeds have gone quiet: {names}", first.severity
    return f"({len(alerts):,} such) {first.message}", first.severity


def _is_unconverted(result: IssuerResult) -> bool:
    """It is held, in a currency that has no exchange rate."""
    return result.exposure is None and bool(result.exposures)


def _relevance(ranking: _Ranking) -> tuple[bool, bool]:
    return any(is_held for (_, is_held, _), *_ in ranking), bool(ranking)


def _risk(result: IssuerResult) -> float | None:
    """An issuer that no agency rates has only its PD."""
    return max(filter(None, result.downgrade.values()), default=result.pd_now.get("1"))


def _size(result: PortfolioResult) -> float:
    return abs(result.value or 0.0) + abs(result.left_out_face)


def _portfolio_row(result: PortfolioResult) -> Cells:
    return {
        "portfolio": result.key,
        "value": short_amount(result.value),
        "expected loss": short_amount(result.expected_loss),
        "credit VaR": short_amount(result.credit_var),
        "spread VaR": short_amount(result.spread_var),
        "left out": short_amount(result.left_out_face),
        "status": result.status,
    }


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _market_line(result: Result) -> str:
    return f"{result.kind} {summary(result)}"
