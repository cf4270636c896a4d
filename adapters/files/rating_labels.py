"""Finds an unused label that moves with the ratings, whatever its language and its codes."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ...engine.events import Rating
from ...engine.scale import notch_of
from .contents import holds, is_commentary
from .file_report import data_rows
from .ratings import is_short_term
from .unused import are_labels, question
from .values import Values


class _Moves(NamedTuple):
    """Changes of rating: ``all``, and those ``relabelled`` at the same time.

    A ``trial`` is a row whose label was last seen at a rating other than the standing one. In a
    ``return`` it is still at that rating, as a second agency's or class's would be.
    """

    all: int
    relabelled: int
    trials: int
    returns: int


def check_labels(values: Values, labels: dict[int, Counter[str]]) -> None:
    """Raise if each label keeps a rating of its own. Warn if ratings only change with them."""
    table, report = values.table, values.report
    for index, counts in labels.items():
        texts = table.sampled(index)
        if not (1 < len(counts) <= 20 and are_labels(texts, "rating")):
            continue
        if is_commentary(table.header.cells[index], texts):
            continue
        rows = data_rows(table, values.layout.roles.get("date"), values.request)
        cells = {row.line: row.cells[index] for row in rows}
        read = zip(report.events, report.lines, strict=True)
        moves = _moves((event, cells[line]) for event, line in read if isinstance(event, Rating))
        kind = "" if "agency" in values.layout.roles or values.layout.agencies else "rating"
        if moves.returns > max(1, moves.trials / 2):
            raise question(table, index, counts, kind, "keeps a rating apart for each value")
        # A short-term rating beside the long-term one moves with it.
        if moves.relabelled > 0.8 * moves.all and not holds(texts, is_short_term, 0.5):
            why = "changes when the ratings do, which are read as one history"
            report.doubts.append(str(question(table, index, counts, kind, why)))


def _moves(ratings: Iterable[tuple[Rating, str]]) -> _Moves:
    standing: dict[tuple[str, str], tuple[int | None, str]] = {}
    last: dict[tuple[str, str, str], int | None] = {}
    changes = relabelled = trials = returns = 0
    for rating, label in sorted(ratings, key=lambda pair: pair[0].date):
        subject, notch = (rating.issuer, rating.agency), notch_of(rating.rating)
        before, under = standing.get(subject, (notch, label))
        own = last.get((*subject, label), before)
        changes += notch != before
        relabelled += notch != before and label != under
        trials += own != before
        returns += own != before and notch == own
        standing[subject], last[*subject, label] = (notch, label), notch
    return _Moves(changes, relabelled, trials, returns)
