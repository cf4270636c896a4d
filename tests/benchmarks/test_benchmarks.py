"""Every row agrees with its peer at a tiny size. Nothing here asserts a time."""

from types import SimpleNamespace

import numpy as np
import pytest
from benchmarks import harness, run
from benchmarks.harness import Disagreement, Line, Options, Unavailable, agree


# The row of questions starts three processes, and tests/adapters/http checks its answers.
@pytest.mark.parametrize("name", sorted({*harness.row_names()} - {"questions"}))
def test_row_agrees_with_its_peer(name):
    try:
        lines = list(harness.load_row(name).measure(Options(tiny=True)))
    except Unavailable as reason:
        pytest.skip(str(reason))
    assert lines
    assert np.isfinite([line.ours for line in lines]).all()


# These rows are left out for the seconds that their services take to start.
@pytest.mark.parametrize(
    "name", sorted({*harness.row_names("costs")} - {"api", "backfill", "busy"})
)
def test_row_with_no_peer_gives_its_costs(name):
    costs = [line.ours for line in harness.load_row(name).measure(Options(tiny=True))]
    assert costs and min(costs) >= 0


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(1.0, 1.01), (np.nan, np.nan), (1.0, np.inf), ([1.0], [1.0, 1.0]), ([], [])],
)
def test_different_or_absent_answers_disagree(ours, theirs):
    with pytest.raises(Disagreement):
        agree("value", ours, theirs, relative=1e-3)


def test_the_table_names_what_is_met_missed_skipped_and_wrong(monkeypatch, capsys):
    lines = [
        Line("Quick", "slow", 2e-6, 5e-3, 20, "step"),
        Line("Large", "small", 3e9, 2e8, 12, unit="B", at_most=True),
        harness.cost("Alone", 0.25, "close"),
    ]
    rows = {
        "good": lambda options: lines,
        "absent": lambda options: harness.peer("no_such_peer"),
        "wrong": lambda options: agree("price", 1.0, 2.0),
    }
    monkeypatch.setattr(harness, "row_names", lambda folder="": [] if folder else list(rows))
    monkeypatch.setattr(harness, "load_row", lambda name: SimpleNamespace(measure=rows[name]))

    assert run.main(["good", "absent", "--markdown"]) == 0
    printed = capsys.readouterr().out
    assert "| Quick | slow | 2.00 µs | 5.00 ms | step | 2,500x | ≥ 20x | met |" in printed
    assert "| Large | small | 3.00 GB | 200 MB |  | 15.0x | ≤ 12x | missed |" in printed
    assert "| Alone |  | 250 ms |  | close |  |  |  |" in printed
    assert "Skipped absent: no_such_peer is not installed." in printed

    assert run.main([]) == 1
    assert "FAILED wrong: price: the answers differ by up to 1." in capsys.readouterr().out
    with pytest.raises(SystemExit):
        run.main(["unheard-of"])
