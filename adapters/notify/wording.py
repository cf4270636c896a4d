"""Puts alerts into words for people. Whatever a name holds, it stays plain text."""

import html
import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...engine.results import Alert
from ...state.alert_queue import rank_of

_LONGEST_TITLE = 140
_LONGEST_MESSAGE = 450
_LINE_BYTES = 30  # for what a service wraps around each line
_MOST_RULES = 6
_JOINER = "\N{WORD JOINER}"
# What makes a mention, a tag, a link, an emoji, a card's function or an encoded mail header.
_ACTIVE = re.compile(r"[@#<{](?=\S)|[.:\u3002](?=[^\W\d])|:(?=/)|=(?=\?)|\\(?=\\)|\d\.(?=\d+\.\d)")


class Notification(NamedTuple):
    title: str
    body: str
    severity: str


class News(NamedTuple):
    """An alert to tell, with its subject's name and the amount held of it, where known."""

    alert: Alert
    is_revision: bool = False
    name: str | None = None
    exposure: float | None = None

    @property
    def label(self) -> str:
        if self.alert.retracted:
            return "Retracted"
        if self.is_revision:
            return f"Revised, {self.alert.severity}"
        return "Cleared" if self.alert.clears else self.alert.severity.capitalize()

    @property
    def severity(self) -> str:
        return "info" if self.alert.retracted else self.alert.severity

    @property
    def text(self) -> str:
        exposure = f" Exposure: {self.exposure:,.0f}." if self.exposure else ""
        return plain(self.alert.message, _LONGEST_MESSAGE) + exposure


def plain(text: str, longest: int) -> str:
    """On one line, with an invisible joiner inside whatever a service or a mail reader would act
    on. They make links of bare addresses even in plain text.
    """
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    text = _ACTIVE.sub(lambda found: found[0] + _JOINER, text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def single(book: str, news: News) -> Notification:
    rule, subject = news.alert.rule.replace("_", " "), news.name or news.alert.subject
    title = plain(f"[{book}] {news.label}: {rule}, {subject}", _LONGEST_TITLE)
    return Notification(title, news.text, news.severity)


def gravest_first(news: Sequence[News]) -> list[News]:
    def order(one: News) -> tuple[int, float, int]:
        return rank_of(one.alert.severity), abs(one.exposure or 0), one.alert.as_of.toordinal()

    return sorted(news, key=order, reverse=True)


def how_many_fit(news: Sequence[News], room: int) -> int:
    """At least one."""
    for count, one in enumerate(news):
        room -= len(json.dumps(html.escape(_line(one), quote=False))) + _LINE_BYTES
        if room < 0:
            return max(count, 1)
    return len(news)


def summary(
    book: str, heading: str, listed: Sequence[News], counted: Sequence[News], to_follow: int
) -> Notification:
    total = len(listed) + len(counted)
    title = f"[{book}] {heading}{total:,} alert{'s' * (total != 1)}"
    if critical := sum(one.severity == "critical" for one in listed):
        title += f", {critical:,} critical"
    lines = [*map(_line, listed)]
    if counted:
        rules = Counter(one.alert.rule.replace("_", " ") for one in counted)
        counts = ", ".join(f"{count:,} {rule}" for rule, count in rules.most_common(_MOST_RULES))
        lines.append(f"And {len(counted):,} more ({counts}). The dashboard has them all.")
    if to_follow:
        lines.append(f"Another {to_follow:,} will follow.")
    gravest = max((one.severity for one in listed), key=rank_of)
    return Notification(plain(title, _LONGEST_TITLE), "\n".join(lines), gravest)


def _line(news: News) -> str:
    # A retraction's message says what it is.
    return f"• {news.text}" if news.alert.retracted else f"• {news.label}: {news.text}"
