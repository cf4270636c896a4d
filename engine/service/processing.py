"""Hands the journal to the book, and commits the book's state with its results."""

import asyncio
import datetime as dt
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field

from ..results import Alert
from ..settings import Settings
from .backfill import mark_history
from .long_steps import LongSteps
from .ports import BookLink, LinkBook, Session
from .protocol import Apply, Journalled, NextWrites, Open, Outcome, Request, TendSlowWork

_TEND_SECONDS = 0.1


@dataclass
class Processor:
    settings: Settings
    resume: Callable[[], Awaitable[Session]]
    link: LinkBook
    today: Callable[[], dt.date]
    history_days: int
    #: The book's process has ended, and its successor has yet to get through a step.
    is_restarting: bool = field(default=False, init=False)

    async def run(
        self,
        finish: asyncio.Event,
        on_commit: Callable[[], None],
        on_early: Callable[[], None] = lambda: None,
    ) -> None:
        """Apply the journal until ``finish`` is set and nothing is left.

        ``on_early`` is called when alerts have been sent ahead of a commit.
        """

        def on_death() -> None:
            self.is_restarting = True

        async with self.link(on_death) as book:
            await self._apply_journal(await self.resume(), book, finish, on_commit, on_early)

    async def _apply_journal(
        self,
        session: Session,
        book: BookLink,
        finish: asyncio.Event,
        on_commit: Callable[[], None],
        on_early: Callable[[], None],
    ) -> None:
        clock = asyncio.get_running_loop().time
        last, tend_at = Outcome(), clock()

        async def send_early(alerts: Sequence[Alert]) -> None:
            await session.send_early(mark_history(alerts, self.today(), self.history_days))
            on_early()

        async def ask_and_stage(request: Request[Outcome]) -> Outcome:
            outcome = await book.ask(request)
            while outcome.writes.has_more:
                await session.stage(outcome.writes)
                outcome = outcome._replace(writes=await book.ask(NextWrites()))
            return outcome

        async def step(request: Request[Outcome]) -> Outcome:
            outcome = await long_steps.beside(ask_and_stage(request), last.date)
            is_idle = not (outcome.results or outcome.writes.rows or outcome.writes.dropped)
            if not (is_idle and isinstance(request, TendSlowWork) and not long_steps.was_long):
                await session.commit(outcome)
                on_commit()
            return outcome

        long_steps = LongSteps(session.sidecar, book, send_early)
        last = await step(Open(self.settings, self.history_days, self.today()))
        while True:
            last_round = finish.is_set()
            journalled = await session.read(wait=not (last_round or last.unpublished))
            if journalled or last.unpublished:
                last = await step(Apply(journalled, self.today()))
                if last.hurried:
                    last = await step(Apply(Journalled(), self.today()))
            elif last_round:
                await step(TendSlowWork(True, self.today()))
                return
            book.check()
            self.is_restarting = False
            if last.has_slow_work and clock() >= tend_at:
                last = await step(TendSlowWork(False, self.today()))
                tend_at = clock() + _TEND_SECONDS
