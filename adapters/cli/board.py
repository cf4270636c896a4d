"""The demo's screen: redrawn in place on a terminal, and plain lines elsewhere."""

import datetime as dt
import sys
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from ...engine.results import Alert, BondResult, Result
from .output import SEVERITY_STYLES, console, grid, print_line, summary
from .views import VIEWS

_REDRAW_SECONDS = 0.2
_BOND_COLUMNS = ("bond", "clean", "yield", "spread", "duration")  # to fit 80 characters


class Board:
    """Events dated before ``start`` only train the models, and their results are not listed."""

    def __init__(self, as_json: bool, start: dt.date) -> None:
        self.url: str | None = None
        self._start = start
        self.latest: defaultdict[str, dict[str, Result]] = defaultdict(dict)
        self._as_json = as_json
        self._counts: Counter[str] = Counter()
        self._alerts: deque[Alert] = deque(maxlen=50)
        self.on_terminal = sys.stdout.isatty() and not as_json
        self._live: Live | None = None
        self._drawn = 0.0

    def take(self, result: Result) -> None:
        self._counts[result.kind] += 1
        self.latest[result.kind][result.key] = result
        if isinstance(result, Alert):
            self._alerts.append(result)
        if self.on_terminal:
            if self._live and time.monotonic() - self._drawn > _REDRAW_SECONDS:
                self._drawn = time.monotonic()
                self._live.update(self._screen(), refresh=True)
        elif self._as_json or (
            result.kind in ("alert", "migration") and result.as_of >= self._start
        ):
            print_line(result, self._as_json)
            if result.kind == "migration" and not self._as_json:
                for sample in [*self.latest["curve"].values(), *self._bonds(2)]:
                    print_line(sample, False)
            sys.stdout.flush()

    def has_priced(self, date: dt.date) -> bool:
        bonds = self.latest["bond"].values()
        return bool(bonds) and all(bond.as_of >= date for bond in bonds)

    def totals(self) -> str:
        counts = ", ".join(f"{count:,} {kind}" for kind, count in sorted(self._counts.items()))
        return f"{counts or 'no'} results"

    @contextmanager
    def live(self) -> Iterator[None]:
        if self.on_terminal:
            with Live(console=console(), auto_refresh=False) as self._live:
                yield
                self._live.update(self._screen())
            self._live = None
        else:
            yield
            if not self._as_json:
                console().print(self._screen())

    def _bonds(self, count: int) -> list[Result]:
        """The bonds to show: those of issuers with recent alerts, then the widest spreads."""
        recent = {alert.subject: rank for rank, alert in enumerate(self._alerts)}
        bonds = [bond for bond in self.latest["bond"].values() if isinstance(bond, BondResult)]
        bonds.sort(key=lambda bond: (recent.get(bond.issuer or "", -1), bond.spread or 0))
        return [*reversed(bonds[-count:])]

    def _screen(self) -> RenderableType:
        rows = max(3, min(10, (console().height - 16) // 2))
        date = max((curve.as_of for curve in self.latest["curve"].values()), default="")
        parts: list[RenderableType] = [
            Text(f"creditstream, simulated market, {date}", style="bold cyan"),
            Text(self.totals(), style="dim"),
        ]
        if self.url and self.on_terminal:
            parts.insert(1, Text(f"Dashboard: {self.url}", style="bold"))
        for kind, label in (("curve", "zero curve"), ("migration", "pool")):
            parts += [Text(f"{label} {summary(one)}") for one in self.latest[kind].values()]
        if bonds := self._bonds(rows):
            cells = (VIEWS["bond"].rows(bond)[0] for bond in bonds)
            shown = [{name: row[name] for name in _BOND_COLUMNS} for row in cells]
            parts += [Text(), grid("Bonds of the issuers last alerted on", shown, ("bond",))]
        parts.append(Text("Alerts", style="bold"))
        for alert in list(self._alerts)[-rows:]:
            style = SEVERITY_STYLES.get(alert.severity, "")
            parts.append(Text(alert.message, style, no_wrap=True, overflow="ellipsis"))
        return Group(*parts)
