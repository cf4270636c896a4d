"""What kind of curve a table holds. Only a nominal par curve needs no ``curve`` event."""

import re
from collections.abc import Sequence
from typing import Any

from ...engine.errors import CreditstreamError, InvalidEvent
from ...engine.event_fields import DAY_COUNTS
from ...engine.events import parse_event
from .currencies import market_of
from .file_report import FileReport
from .request import Request

CDS = r"\bcds\b|credit default swap|doc clause"
SPREADS = rf"{CDS}|spread|\boas\b"
_QUOTES = {
    "forward": r"\bforwards?\b(?!.looking)|\bfwds?\b|(?-i:\bIF$|^(SVEN|TIPS)1?F$)",
    "zero": r"\b[zc][eé]ros?\b|\bspot\b|\bzc\b|nullkupon|(?-i:\bSR$|^(SVEN|TIPS)Y$)",
    "swap": r"\bswaps?\b|\bois\b|\birs\b|^(USSW|EUSA|USOSFR|ICERATES)",
    "par": r"\bpar\b|constant maturity|(?-i:\bPY$|^(SVEN|TIPS)PY$)",
}
_REAL = r"\breal(yields?)?\b(?! ?(time|estate))|\btips|(inflation|index).(linked|indexed)|\brrb\b"
_REAL += r"|break.?even|\binflation\b|(?-i:\b(RPI|CPI|HICP)\b)"
_REAL += r"|\br[eé]el(le)?s?\b|\breal(e[ns]?|zins\w*|rendite\w*)\b|(?-i:^TC$)"
_CREDIT = r"\bcorp(orate)?\b|(?-i:\b(AA|BBB|BB|CCC|Baa|Ba)\b)|high.yield|\bmuni(cipal)?s?\b"
_CONTINUOUS = r"continuous|\bUK\b.* spot|^SVENY$|^YC B U2\b"
_COMPOUNDING = {0: _CONTINUOUS, 2: r"semi", 4: r"quarterly", 1: r"\bann\b|\bannual(ly)?\b|\bois\b"}
_NOT_YIELDS = (
    r"volatilit|probabilit|\b(default|survival|hazard|loss) rates?\b|(?<!real )\breturns\b"
)
_FITTED = r"svensson|nelson.siegel"


class CurveKind:
    """``texts`` describe the curve, the most particular first. ``--column quotes`` overrules."""

    def __init__(self, texts: Sequence[str], request: Request) -> None:
        self._texts = [re.sub(r"[_.]+", " ", text[:2000]).strip() for text in texts if text]
        given = request.constants if "quotes" in request.constants else {}
        terms = ("currency", "frequency", "day_count", "discounts")
        self._given = {role: given[role] for role in terms if role in given}
        self._asked = bool(given)
        self.quotes = given.get("quotes", "").lower() or self._find_quotes()
        if not given and self._says(r"discount factor"):
            raise CreditstreamError("holds discount factors; turn them into zero rates first")
        if not (given or request.type) and self._says(_NOT_YIELDS) and not self._says("yield"):
            raise CreditstreamError(
                "has tenors, but speaks of something other than yields; give --type covariate "
                "to read series, or --type rate if it is a curve"
            )
        self.risky = not given and self._says(_CREDIT)
        self.real = not given and self._is_real()

    def _says(self, words: str) -> bool:
        return any(re.search(words, text, re.I) for text in self._texts)

    def _is_real(self) -> bool:
        for text in self._texts:
            if re.search(r"nominal|nominaux|(not |un)adjusted for inflation", text, re.I):
                return False
            if re.search(_REAL, text, re.I):
                return True
        return False

    def _find_quotes(self) -> str:
        for text in self._texts:
            found = [name for name, words in _QUOTES.items() if re.search(words, text, re.I)]
            if "par" in found and found[0] in ("forward", "zero"):
                raise CreditstreamError(
                    f"speaks of both par and {found[0]} rates; give --column quotes==par or "
                    f"--column quotes=={found[0]}"
                )
            if found:
                return found[0]
        # What a model fits is a zero curve, unless coupons are spoken of.
        return "zero" if self._says(_FITTED) and not self._says("[ck]o?upon") else "par"

    def currency(self) -> str | None:
        for text in self._texts:
            if found := market_of(text):
                return min(found) if len(found) == 1 else None
        return None

    def declare(self, series: str, report: FileReport, plainly_headed: bool = False) -> None:
        """A ``plainly_headed`` par curve is the book's own, whatever market its title names."""
        if self.quotes == "forward":
            report.doubts.append(f"{series} holds forward rates, read as series and not as a curve")
            return
        terms: dict[str, Any] = {"quotes": self.quotes, "currency": self.currency()}
        if self.quotes != "par":
            found = (n for n, words in _COMPOUNDING.items() if self._says(words))
            terms["frequency"] = next((n for n in found if n or self.quotes == "zero"), None)
            counts = (name for name in DAY_COUNTS[::-1] if self._says(re.escape(name)))
            terms["day_count"] = next(counts, None)
        terms |= self._given
        if self.real:
            terms["discounts"] = False
            report.doubts.append(
                f"{series} is taken for real yields, which discount no bond; "
                "if they are nominal, give --column quotes==par"
            )
        elif self.risky and not (plainly_headed and self.quotes == "par"):
            terms["discounts"] = False
            report.doubts.append(f"{series} is taken for risky yields, which discount no bond")
        elif self.risky:
            report.doubts.append(
                f"{series} looks like risky yields; so that it discounts no bond, give "
                "--column quotes==par --column discounts==false"
            )
            return
        elif self.quotes == "zero" and terms["frequency"] is None:
            report.doubts.append(
                f"{series} does not say how its zero rates compound; give --column quotes==zero "
                "with --column frequency==0 (continuously), 1 or 2"
            )
        elif self.quotes == "par" and not self._asked:
            if terms["currency"] in (None, "USD"):
                return
            if plainly_headed:
                report.doubts.append(
                    f"{series} looks like a {terms['currency']} curve; to keep it for those bonds, "
                    f"give --column quotes==par --column currency=={terms['currency']}"
                )
                return
        said = ", ".join(f"{role} {value}" for role, value in terms.items() if value is not None)
        report.remarks.append(f"curve {series} declared: {said}")
        report.curves.append({"type": "curve", "series": series} | terms)


def add_declarations(report: FileReport) -> None:
    try:
        first = {"date": report.events[0].date}
        report.events[:0] = [parse_event(terms | first) for terms in report.curves]
    except InvalidEvent as error:
        raise CreditstreamError(f"--column {error}") from None


def issuer_in(stem: str) -> str:
    """``Ford`` from ``Ford CDS spread (bp)``."""
    words = r"\b(cds|par|mid|spreads?|oas|bps?|sr|usd|eur|corp$|curncy$)\b|[()]"
    return " ".join(re.sub(words, " ", stem.replace("_", " "), flags=re.I).split())
