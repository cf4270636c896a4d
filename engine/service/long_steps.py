"""What the service does while the book is busy with a replay, a refit or a month end."""

import asyncio
import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from typing import Any, TypeVar

from ..results import Alert
from .ports import Action, BookLink, Sidecar
from .protocol import ActionAlerts, HowFar
from .tasks import cancel

log = logging.getLogger(__name__)

_SHORT_STEP_SECONDS = 0.01
_LOOK_SECONDS = 0.05  # for what others have journalled; intake's own entries wake us
_REPORT_SECONDS = 0.5
# Actions on more issuers at once are a backfill, and looking at each would slow the book.
_MOST_ISSUERS = 20
_NEWS = dt.timedelta(days=7)
_Value = TypeVar("_Value")


class LongSteps:
    """A downgrade, a fallen angel and a default depend only on that issuer's own facts.

    So they are raised from the journal, ahead of the book. ``send`` publishes them, and the
    commit that applies their events then confirms or retracts them.
    """

    def __init__(
        self, sidecar: Sidecar, book: BookLink, send: Callable[[Sequence[Alert]], Awaitable[None]]
    ) -> None:
        self._sidecar, self._book, self._send = sidecar, book, send
        #: The last step was attended to, which only a commit brings to an end.
        self.was_long = False

    async def beside(self, work: Coroutine[Any, Any, _Value], book_date: dt.date | None) -> _Value:
        """Wait for a step, and meanwhile send early alerts and report its progress."""
        step, self.was_long = asyncio.create_task(work), False
        tasks: list[asyncio.Task[Any]] = [step]
        try:
            if not (await asyncio.wait(tasks, timeout=_SHORT_STEP_SECONDS))[0]:
                self.was_long = True
                tasks += map(asyncio.create_task, (self._look(step, book_date), self._report(step)))
                await asyncio.gather(*tasks)
            return step.result()
        finally:
            if self.was_long or not step.done():
                await cancel(*tasks)

    async def _report(self, step: asyncio.Future[Any]) -> None:
        clock = asyncio.get_running_loop().time
        started = clock()
        while not (await asyncio.wait([step], timeout=_REPORT_SECONDS))[0]:
            if found := await _before(step, self._book.ask(HowFar())):
                await self._sidecar.report(*found, clock() - started)

    async def _look(self, step: asyncio.Future[Any], book_date: dt.date | None) -> None:
        unapplied: defaultdict[str, list[Action]] = defaultdict(list)
        while not step.done():
            actions = await self._sidecar.read_ahead()
            for action in actions:
                unapplied[action.issuer].append(action)
            if actions:
                since = (book_date or max(action.date for action in actions)) - _NEWS
                issuers = {action.issuer for action in actions if action.date >= since}
                if 0 < len(issuers) <= _MOST_ISSUERS:
                    of_issuers = [action for name in issuers for action in unapplied[name]]
                    alerts = await _before(step, self._alerts_of(of_issuers)) or ()
                    if news := [alert for alert in alerts if alert.as_of >= since]:
                        await self._send(news)
            await _before(step, self._sidecar.wait_for_more(_LOOK_SECONDS))

    async def _alerts_of(self, actions: list[Action]) -> list[Alert]:
        try:
            history = await asyncio.to_thread(self._sidecar.history_of, actions)
            return await self._book.ask(ActionAlerts(history)) if history else []
        except Exception as error:
            log.warning("alerts wait for the book, since none could be raised early: %r", error)
            return []


async def _before(step: asyncio.Future[Any], work: Coroutine[Any, Any, _Value]) -> _Value | None:
    """The result of work that only reads, or None if the step ends first."""
    task = asyncio.create_task(work)
    try:
        await asyncio.wait([task, step], return_when=asyncio.FIRST_COMPLETED)
        return None if step.done() else task.result()
    finally:
        task.cancel()
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
