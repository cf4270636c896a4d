"""What the rows of the benchmark share: finding them, timing two sides, and comparing answers.

A row is a module with ``measure(options)``, which yields ``Line``s. Those in ``peers/`` make the
table; those in ``costs/`` have nothing to be compared with, and run only when named.
"""

import gc
import importlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_ROUNDS = 7
_TURN_SECONDS = 0.1


class Unavailable(Exception):
    """A row cannot run here, for want of its peer or a server."""


class Disagreement(AssertionError):
    """The two sides gave different answers, so their times mean nothing."""


@dataclass(frozen=True)
class Options:
    """``tiny`` asks for a size that only shows agreement."""

    tiny: bool = False
    bankruptcies: Path | None = None
    data: Path | None = None
    #: The share of its full size at which ``service_memory`` runs.
    scale: float = 1.0


@dataclass(frozen=True)
class Line:
    """Two costs in ``unit`` (``s``, ``B`` or any word), where less is better.

    The ratio is ``theirs / ours`` and must reach ``target``. With ``at_most`` it is
    ``ours / theirs`` and must not pass it. A line with no target is only for information.
    """

    work: str
    peer: str
    ours: float
    theirs: float | None
    target: float | None
    per: str = ""
    unit: str = "s"
    at_most: bool = False

    @property
    def ratio(self) -> float | None:
        if self.theirs is None:
            return None
        above, below = (self.ours, self.theirs) if self.at_most else (self.theirs, self.ours)
        return above / below if below else math.inf

    @property
    def met(self) -> bool | None:
        if self.target is None or self.ratio is None:
            return None
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target


def cost(work: str, ours: float, per: str = "", unit: str = "s") -> Line:
    return Line(work, "", ours, None, None, per, unit)


def row_names(folder: str = "peers") -> list[str]:
    files = Path(__file__).with_name(folder).glob("*.py")
    return sorted(file.stem for file in files if not file.stem.startswith("_"))


def load_row(name: str):
    folder = "peers" if name in row_names() else "costs"
    return importlib.import_module(f"benchmarks.{folder}.{name}")


def peer(module: str):
    """Import a library that may not be installed."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise Unavailable(f"{error.name} is not installed") from error


def agree(what: str, ours, theirs, *, relative: float = 0.0, absolute: float = 0.0) -> None:
    """Raise unless two numbers or arrays have one shape, are finite and are this close."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    if ours.shape != theirs.shape or not ours.size:
        raise Disagreement(f"{what}: shapes {ours.shape} and {theirs.shape}")
    gaps = np.abs(ours - theirs)
    if not (np.isfinite(gaps).all() and (gaps <= absolute + relative * np.abs(theirs)).all()):
        raise Disagreement(f"{what}: the answers differ by up to {gaps.max():.3g}")


def race(
    options: Options, *sides: Callable[[], object], per: float = 1, rounds: int = _ROUNDS
) -> list[float]:
    """Each side's least CPU seconds for a call, divided by ``per``.

    The sides take turns, so a busy spell falls on all of them. Within a turn a side is called
    until a tenth of a second has passed, and the turn's time is the mean of those calls. Call
    each side once beforehand, as checking its answer does, so that no compiling is timed.
    """
    rounds, seconds = (1, 0.0) if options.tiny else (rounds, _TURN_SECONDS)
    turns = [[_turn(side, seconds) for side in sides] for _ in range(rounds)]
    return [min(times) / per for times in zip(*turns, strict=True)]


def once(work: Callable[[], object]) -> float:
    """The CPU seconds of something that cannot be repeated."""
    started = time.process_time()
    work()
    return time.process_time() - started


def _turn(side: Callable[[], object], seconds: float) -> float:
    # As in timeit: a collection would charge one side for objects that the other holds.
    gc.disable()
    try:
        calls, started = 0, time.process_time()
        while True:
            side()
            calls, spent = calls + 1, time.process_time() - started
            if spent >= seconds:
                return spent / calls
    finally:
        gc.enable()
