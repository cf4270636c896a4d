"""Sends plain text to Slack, Teams or a mailbox, through Apprise."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from apprise import AppriseAsset, NotifyFormat, NotifyType
from apprise.plugins.email import NotifyEmail
from apprise.plugins.slack import NotifySlack
from apprise.plugins.workflows import NotifyWorkflows

from .wording import Notification

_ANSWER_SECONDS = 15
_TYPES = {"warning": NotifyType.WARNING, "critical": NotifyType.FAILURE}
# Options of a URL that would let text be taken for markup, or undo the outbox's work.
_IGNORED = ("format", "template", "emojis", "overflow", "retry", "wait")
# Only these are repeated from the library's log, whose lines can hold the URL.
_CAUSES = {
    r"Failed to send.*error=(?!200)(\d{3})\b": "it answered {}",
    r"""Response Details:\s*b'(?:.*"error": ?")?([a-z]+(?:_[a-z]+)+)['"]""": "it says {}",
    r"Socket Exception: [^/]*?\((\d{3}), b": "the mail server answered {}",
    r"Socket Exception.*(CERTIFICATE_VERIFY_FAILED|WRONG_VERSION_NUMBER)": "TLS failed with {}",
    r"Socket Exception: (STARTTLS|SMTP AUTH) extension not": "the mail server has no {}",
    r"Socket Exception.*(refused|timed out)": "connection {}",
    r"Socket Exception.*(resolve|resolution|not known)": "its host was not found",
    r"Socket Exception.*(ProxyError)": "the proxy failed",
}
_overheard: ContextVar[list[str] | None] = ContextVar("overheard", default=None)


class _Teams(NotifyWorkflows):
    """Apprise's own card is Markdown, whose escapes Teams shows or drops at will."""

    notify_format = NotifyFormat.TEXT

    def gen_payload(self, body: str, title: str = "", *_: Any, **__: Any) -> Any:
        runs = [{"text": title, "weight": "Bolder"}, *({"text": one} for one in body.split("\n"))]
        blocks = [{"type": "RichTextBlock", "inlines": [{"type": "TextRun", **r}]} for r in runs]
        card = {
            "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
            "type": "AdaptiveCard",
            "version": self.adaptive_card_version,
            "body": blocks,
            "msteams": {"width": "full"},
        }
        attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
        return {"type": "message", "attachments": [attachment]}


class _Service(NamedTuple):
    name: str
    schemes: tuple[str, ...]
    plugin: Any
    #: For the lines of one message, as ``wording`` counts them.
    room: int


_SERVICES = (
    _Service("Slack", ("slack",), NotifySlack, 2_600),
    _Service("Teams", ("workflow", "workflows"), _Teams, 10_000),
    _Service("e-mail", ("mailto", "mailtos"), NotifyEmail, 200_000),
)


class Receiver:
    """One channel or one mailbox. ``address`` is empty where the URL itself names it."""

    def __init__(self, service: _Service, plugin: Any, address: str) -> None:
        self.service = service.name
        self.room = service.room
        self.address = address
        self._plugin = plugin

    def send(self, notification: Notification) -> str | None:
        """Why it was not taken, if it was not. It blocks."""
        title, body, severity = notification
        with _overhearing() as lines:
            try:
                if self._plugin.notify(
                    body=body,
                    title=title,
                    notify_type=_TYPES.get(severity, NotifyType.INFO),
                    body_format=NotifyFormat.TEXT,
                ):
                    return None
            except Exception as error:  # It must not end the service, nor show the URL.
                return type(error).__name__
        found = ((re.match(sign, line), cause) for line in lines for sign, cause in _CAUSES.items())
        causes = dict.fromkeys(cause.format(match[1]) for match, cause in found if match)
        return ", ".join(causes) or "it did not take the message"


def receivers_at(url: str) -> list[Receiver]:
    """One for each recipient, so that one who cannot be reached repeats nothing to the others.

    Raises a ValueError that does not quote the URL.
    """
    service, plugin = _open(url)
    if isinstance(plugin, NotifyEmail):
        listed = {*(address for _, address in plugin.targets), *plugin.cc, *plugin.bcc}
        if plugin.invalid_targets or not listed:
            raise ValueError("a recipient is not an e-mail address")
    else:
        listed = {channel or "" for channel in getattr(plugin, "channels", [""])}
    receivers = []
    for address in sorted(listed):
        _, plugin = _open(url)
        if isinstance(plugin, NotifyEmail):
            plugin.targets, plugin.cc, plugin.bcc = [(False, address)], set(), set()
        elif address:
            plugin.channels = [address]
        receivers.append(Receiver(service, plugin, address))
    return receivers


def _open(url: str) -> tuple[_Service, Any]:
    url = url.strip().replace("/#", "/%23")
    scheme = url.partition("://")[0].lower()
    with _overhearing():
        for service in _SERVICES:
            is_own = scheme in service.schemes
            parse = service.plugin.parse_url if is_own else service.plugin.parse_native_url
            try:
                if options := parse(url):
                    return service, service.plugin(**_as_plain_text(options))
            except Exception:
                needs = "its sender in ?from=" if service.plugin is NotifyEmail else "its tokens"
                raise ValueError(
                    f"is not a whole URL for {service.name}; check {needs}, and that a password "
                    "is percent-encoded"
                ) from None
    raise ValueError(
        "must be the URL of a Slack webhook or of a Teams workflow, or begin with slack://, "
        "workflows://, mailto:// or mailtos://"
    )


def _as_plain_text(options: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in options.items() if name not in _IGNORED}
    asset = AppriseAsset(app_id="creditstream", app_desc="creditstream")
    # Slack takes only a block's text literally.
    fixed = {"use_blocks": True, "include_image": False, "include_footer": False}
    return {"rto": _ANSWER_SECONDS, **kept, **fixed, "redirect": False, "asset": asset}


@contextmanager
def _overhearing() -> Iterator[list[str]]:
    """Collect what the libraries log in this context, and keep it from every handler."""
    token = _overheard.set(lines := [])
    try:
        yield lines
    finally:
        _overheard.reset(token)


def _listen_to(name: str, level: int) -> None:
    logger = logging.getLogger(name)
    usual = logger.getEffectiveLevel() if level else logging.NOTSET

    def passes(record: logging.LogRecord) -> bool:
        if (lines := _overheard.get()) is not None:
            lines.append(record.getMessage())
        return lines is None and record.levelno >= usual

    logger.addFilter(passes)
    if level:
        logger.setLevel(level)


# Apprise gives the cause of a failure only in its debugging log.
_listen_to("apprise", logging.DEBUG)
_listen_to("urllib3.connection", logging.NOTSET)
_listen_to("urllib3.connectionpool", logging.NOTSET)
