"""A record for each issuer and agency of what it has done, and how an action changes it."""

import math
import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Ints, kernel

Table = NDArray[np.void]

WITHDRAWN, DEFAULTED = -1, 21
NEGATIVE, POSITIVE, STABLE, DEVELOPING = 1, 2, 3, 4
EVERY_AGENCY = -1
YEAR = 365.25


class Record(NamedTuple):
    """One row of a table. Times are day numbers or 0, and an id not yet given is -1."""

    serial: int
    issuer: int
    agency: int
    sector: int
    #: Its row in the rating model.
    source: int
    notch: int
    #: False once withdrawn, in default, or left over from before a default.
    stands: bool
    watch: int
    outlook: int
    posted_on: int
    moved_on: int
    cut_on: int
    #: The last change of rating in notches; a downgrade is positive.
    move: int
    #: Counts that fade: two as of ``moved_on``, and one as of ``posted_on``.
    cuts: float
    raises: float
    postings: float
    #: What the rating model says; ``migration`` is its own chance of a downgrade.
    migration: float
    sliding: float
    climbing: float
    hidden: float
    pd: float
    #: Notches by which the other agencies are lower, net of habit, and how many they are.
    gap: float
    others: int
    #: The forecasts, and the themes behind them: a hexadecimal digit each, the strongest lowest.
    risk: float
    fallen: float
    themes: int


_CODES = [{int: "i", bool: "?", float: "d"}[kind] for kind in Record.__annotations__.values()]
_LAYOUT = struct.Struct("=" + "".join(_CODES))
RECORD = np.dtype(list(zip(Record._fields, _CODES, strict=True)))


def unpack(table: Table) -> Iterator[Record]:
    # NumPy goes field by field, here and in ``join``, and is many times slower.
    return map(Record._make, _LAYOUT.iter_unpack(table.tobytes()))


def join(tables: Sequence[Table]) -> Table:
    return np.frombuffer(bytearray().join([table.tobytes() for table in tables]), RECORD)


@kernel
def fade(days: float) -> float:
    """What is left of an action after this long. It halves each year."""
    return math.exp(-math.log(2.0) * days / YEAR)


@kernel
def act(settled: Table, cases: Ints, actions: Ints, starts: Ints, out: Table) -> None:
    """Fill the zeros of ``out``, which ``starts`` cuts into cases: an issuer after some actions.

    A row of ``cases`` has the first of the issuer's rows in ``settled`` (-1 to carry on from
    the case above) and their number, its sector, and the end of its rows in ``actions``.
    An action has the agency's place in the case and its id, the day, notch, watch and outlook.
    """
    done = 0
    for case in range(len(cases)):
        first, known, sector, end = cases[case, 0], cases[case, 1], cases[case, 2], cases[case, 3]
        rows = out[starts[case] : starts[case + 1]]
        for place in range(len(rows)):
            if place >= known:
                rows[place]["serial"], rows[place]["notch"] = -1, WITHDRAWN
            elif first < 0:
                rows[place] = out[starts[case - 1] + place]
            else:
                rows[place] = settled[first + place]
            rows[place]["sector"], rows[place]["stands"] = sector, False
        for index in range(done, end):
            action = actions[index]
            if action[0] != EVERY_AGENCY:
                _post(rows[action[0]], action)
                continue
            for place in range(len(rows)):
                if rows[place]["notch"] != WITHDRAWN:
                    _move(rows[place], action[3], action[2])
        done = end


@kernel
def _post(record: Any, action: Ints) -> None:
    day = action[2]
    if record["posted_on"]:
        record["postings"] = record["postings"] * fade(float(day - record["posted_on"])) + 1.0
    record["agency"], record["posted_on"] = action[1], day
    record["watch"], record["outlook"] = action[4], action[5]
    _move(record, action[3], day)


@kernel
def _move(record: Any, notch: int, day: int) -> None:
    before = record["notch"]
    record["notch"] = notch
    if before == DEFAULTED and notch != DEFAULTED:
        # A new life: the slide that ended the last one says nothing of it.
        record["move"], record["cut_on"], record["cuts"], record["raises"] = 0, 0, 0.0, 0.0
    elif notch != before and notch != WITHDRAWN and before != WITHDRAWN:
        left = fade(float(day - record["moved_on"]))
        record["cuts"] = record["cuts"] * left + (notch > before)
        record["raises"] = record["raises"] * left + (notch < before)
        record["move"], record["moved_on"] = notch - before, day
        if notch > before:
            record["cut_on"] = day
