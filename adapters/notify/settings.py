"""Where people are told, and of what."""

import datetime as dt
import re
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, Field, field_validator

from ...engine.settings.base import Section


class Destination(Section):
    """The URL holds a token or a password, so it is never shown."""

    url: str | None = Field(default=None, repr=False)
    severity: Literal["info", "warning", "critical"] = "warning"
    held: bool = False
    portfolio: str | None = None
    digest: dt.time | None = None
    timezone: str | None = None

    @field_validator("url", mode="plain")
    @classmethod
    def _can_be_sent_to(cls, url: object) -> str | None:
        # Plain, since pydantic's own messages would quote it.
        if url is None:
            return None
        if not isinstance(url, str):
            raise ValueError("must be one URL; give each its own destination")
        from .receivers import receivers_at

        receivers_at(url)
        return url

    @field_validator("digest")
    @classmethod
    def _is_local(cls, time: dt.time | None) -> dt.time | None:
        if time and time.tzinfo:
            raise ValueError('must be a time of day such as "07:30"; its zone goes in timezone')
        return time

    @field_validator("timezone")
    @classmethod
    def _is_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r:.60} is not a zone such as Europe/London") from None

    def last_digest(self, now: float) -> float | None:
        """The Unix time at which a digest last fell due. None if alerts go one by one."""
        if self.digest is None:
            return None
        zone = ZoneInfo(self.timezone) if self.timezone else None
        today = dt.datetime.fromtimestamp(now, zone).date()
        days = (today - dt.timedelta(days=back) for back in range(3))
        times = (dt.datetime.combine(day, self.digest, zone).timestamp() for day in days)
        return next(time for time in times if time <= now)


def _named_sections(given: Any) -> Any:
    """Checked first, since a URL in the wrong place would be quoted in the error."""
    if not isinstance(given, dict) or not all(
        re.fullmatch(r"[a-z0-9_-]{1,32}", str(name)) and isinstance(section, dict | Destination)
        for name, section in given.items()
    ):
        raise ValueError(
            "each destination is a section with a name in lower case, such as [notify.desk], "
            "whose URL is the variable CREDITSTREAM_NOTIFY__DESK__URL"
        )
    return given


Destinations = Annotated[dict[str, Destination], BeforeValidator(_named_sections)]
