import io
import json
import sys

import pytest
from creditstream.adapters.cli import waiting
from creditstream.adapters.cli.main import app
from creditstream.engine.core.progress import Progress
from support.events import bond, curve, rating


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("command", "lines"),
    [
        (["backtest"], ["Backtesting: 2024-01", "Backtesting: 2024-02", "Backtesting: scoring"]),
        (["what-if", "--curve-shift", "1%"], ["Replaying 7 events: valuation", "Valuing the"]),
    ],
)
def test_a_terminal_is_told_how_far_the_work_has_got(command, lines, tmp_path, monkeypatch, capsys):
    events = [*curve("2024-01-02"), bond("2024-01-02")]
    events += [rating("2024-01-05", "A"), rating("2024-03-05", "BBB")]
    (path := tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    # The line is drawn at every stage, however quick the machine.
    displays, live, begin = [], waiting.Live, Progress.begin

    def watched(**options):
        displays.append(live(**options))
        return displays[-1]

    monkeypatch.setattr(waiting, "Live", watched)
    monkeypatch.setattr(waiting, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(Progress, "begin", lambda *one: begin(*one) or displays[-1].refresh())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    app([*command, str(path), "--json"], standalone_mode=False)
    places = [screen.getvalue().index(line) for line in lines]
    assert places == sorted(places)
    assert json.loads(capsys.readouterr().out.splitlines()[0])
