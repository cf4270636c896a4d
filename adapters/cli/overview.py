"""A book on one screen: the top risks, the portfolios, and what needs attention."""

import datetime as dt
import heapq
from collections import Counter
from collections.abc import Iterable, Iterator

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ...engine.results import Alert, IssuerResult, PortfolioResult, Rejected, Result
from ...engine.results.base import Fitted
from .output import SEVERITY_STYLES, printable, summary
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
_UNREMARKABLE = ("ok", "matured", "withdrawn", "defaulted", "warming_up")
_MARKETS = ("curve", "rate", "correlation")
_WORDS = ("issuer", "ratings", "implied", "why", "portfolio", "status")
_ROOM_FOR_REASONS = 110  # columns


class Overview:
    """Takes a book's results once, and keeps only what it may show."""

    def __init__(self, results: Iterable[Result]) -> None:
        self._counts: Counter[str] = Counter()
        self._doubts: Counter[tuple[str, str]] = Counter()
        self._riskiest: list[tuple[tuple[float, float], str, IssuerResult]] = []
        self._portfolios: list[PortfolioResult] = []
        self._markets: list[Result] = []
        self._rejected: Rejected | None = None
        self._alerts: dict[str, Alert] = {}
        self._cleared: set[str | None] = set()
        self._held: set[str] = set()
        for result in results:
            self._take(result)

    def print(self, console: Console, date: dt.date) -> None:
        portfolios = [*map(_portfolio_row, self._portfolios[:4])]
        attention = [*self._attention(date)]
        # Less the first and last lines, the prompt, and each section's title, header and gap.
        room = console.height - 3 - (len(portfolios) + 3 if portfolios else 0) - 3 - 2
        issuers = [result for *_, result in heapq.nlargest(_MOST_KEPT, self._riskiest)]
        issuers = issuers[: max(room - min(len(attention), room // 2), 3)]
        lines = max(room - len(issuers), 3)
        if len(attention) > lines:
            attention[lines - 1 :] = [Text(f"and {len(attention) - lines + 1:,} more", "dim")]

        sizes = ", ".join(f"{self._counts[kind]:,} {kind}s" for kind in ("issuer", "bond"))
        parts: list[RenderableType] = [Text(f"{sizes}, on {date}", "bold")]
        if issuers:
            how = "holding times chance" if self._held else "chance"
            rows = [self._issuer_row(one, console.width) for one in issuers]
            parts += _section(f"Top risks, by {how} of a downgrade in 12 months", _table(rows))
        if portfolios:
            more = len(self._portfolios) - len(portfolios)
            parts += _section(f"Portfolios{f' ({more} more)' if more else ''}", _table(portfolios))
        parts += _section("Needs attention", *(attention or [Text("Nothing.")]))
        if not issuers and self._markets:
            shown = self._markets[: max(lines - len(attention), 1)]
            parts += _section("Markets", *(Text(printable(summary(one))) for one in shown))
        total = self._counts.total()
        parts.append(Text(f"{total:,} results in all: see them with --json, or in a pipe.", "dim"))
        for part in parts:
            console.print(part, no_wrap=True, overflow="ellipsis")

    def _take(self, result: Result) -> None:
        self._counts[result.kind] += 1
        if isinstance(result, Fitted) and result.status not in _UNREMARKABLE:
            self._doubts[result.kind, result.status.replace("_", " ")] += 1
        for name in getattr(result, "stale", ()):
            self._doubts[result.kind, f"on a stale {name}"] += 1
        if isinstance(result, IssuerResult):
            self._take_issuer(result)
        elif isinstance(result, Alert):
            self._cleared.add(result.clears)
            if result.severity != "info":
                self._alerts[result.key] = result
        elif isinstance(result, PortfolioResult):
            self._portfolios.append(result)
        elif isinstance(result, Rejected):
            self._rejected = self._rejected or result
        elif result.kind in _MARKETS and len(self._markets) < _MOST_KEPT:
            self._markets.append(result)

    def _take_issuer(self, result: IssuerResult) -> None:
        if result.exposure:
            self._held.add(result.key)
        for name in result.signals.stale if result.signals else ():
            self._doubts["issuer", f"on stale {name}"] += 1
        if (risk := _risk(result)) is not None:
            rank = risk * (result.exposure or 0.0), risk
            push = heapq.heappush if len(self._riskiest) < _MOST_KEPT else heapq.heappushpop
            push(self._riskiest, (rank, result.key, result))

    def _issuer_row(self, result: IssuerResult, width: int) -> Cells:
        row = {
            "issuer": result.key,
            "ratings": "/".join(result.ratings.values()) or "-",
            "implied": result.implied.rating if result.implied else "-",
            "downgrade": percent(max(filter(None, result.downgrade.values()), default=None), 0),
            "PD now": percent(result.pd_now.get("1")),
        }
        if self._held:
            row["held"] = short_amount(result.exposure)
        if width >= _ROOM_FOR_REASONS:
            row["why"] = " ".join(result.reasons[1:2]) or "-"
        return row

    def _attention(self, date: dt.date) -> Iterator[Text]:
        """Doubts about the data come first, since they bear on everything else."""
        if rejected := self._rejected:
            count = self._counts["rejected"]
            yield _line(f"{count:,} rejected. The first: {rejected.reason}", "warning")
        standing = [alert for key, alert in self._alerts.items() if key not in self._cleared]
        for rule in _OF_THE_DATA:
            if found := [alert for alert in standing if alert.rule == rule]:
                count = f"({len(found):,} such) " if len(found) > 1 else ""
                yield _line(count + found[-1].message, found[-1].severity)
        if self._doubts:
            counts = (f"{n:,} {kind} {what}" for (kind, what), n in self._doubts.most_common())
            yield _line("; ".join(counts), "warning")
        news = (a for a in standing if a.rule not in _OF_THE_DATA and a.as_of > date - _RECENT)
        for alert in sorted(news, key=self._urgency, reverse=True):
            yield _line(f"{alert.as_of} {alert.message}", alert.severity)

    def _urgency(self, alert: Alert) -> tuple[bool, bool, dt.date]:
        return alert.severity == "critical", alert.subject in self._held, alert.as_of


def _risk(result: IssuerResult) -> float | None:
    """An issuer that no agency rates has only its PD."""
    if result.status == "defaulted":
        return None
    return max(filter(None, result.downgrade.values()), default=result.pd_now.get("1"))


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


def _section(title: str, *parts: RenderableType) -> list[RenderableType]:
    return [Text(), Text(title, "bold"), *parts]


def _line(text: str, severity: str) -> Text:
    return Text(printable(text), SEVERITY_STYLES.get(severity, ""))


def _table(rows: list[Cells]) -> Table:
    """A line for each row. Words are cut short where they do not fit, and numbers never."""
    table = Table(box=None, pad_edge=False, header_style="dim", expand="why" in rows[0])
    for name in rows[0]:
        if name in _WORDS:
            wide = {"ratio": 1} if name == "why" else {"max_width": 22 if name == "issuer" else 16}
            table.add_column(name, no_wrap=True, overflow="ellipsis", **wide)  # pyright: ignore
        else:
            widest = max(len(name), *(len(row[name]) for row in rows))
            table.add_column(name, justify="right", no_wrap=True, min_width=widest)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row.values()))
    return table
