import datetime as dt
import io
import json
import os
import pty
import re
import subprocess

import pytest
from creditstream.adapters.cli.overview import Overview
from creditstream.engine import Book
from rich.console import Console
from support.events import bond, curve, default, rating
from support.servers import COMMAND

DAY = dt.date(2024, 3, 20)
NAMES = [f"Issuer {number:02}" for number in range(40)]


def events():
    found = [*curve("2024-01-02"), *(rating("2024-01-05", "BBB", name) for name in NAMES)]
    found += [bond("2024-01-05", f"B {name}", name, holding=1e6) for name in NAMES[:-1]]
    found.append(bond("2024-01-05", "big", NAMES[-1], holding=5e7))
    found += [rating("2024-03-18", "BB", name) for name in NAMES[:20]]
    return [*found, default("2024-03-19", "Issuer 30\x1b[2J"), *curve(DAY)]


@pytest.mark.parametrize(("width", "height"), [(80, 24), (130, 50)])
def test_it_fits_the_screen_and_leads_with_the_most_money_at_risk(width, height):
    book, screen = Book(), io.StringIO()
    book.apply(events())
    Overview(book.results()).print(Console(file=screen, width=width, height=height), DAY)
    lines = screen.getvalue().splitlines()
    assert height - 3 <= len(lines) < height and max(map(len, lines)) <= width
    assert lines[4].startswith(NAMES[-1]) and "\x1b" not in screen.getvalue()
    assert any(line.startswith("main ") for line in lines)
    attention = lines[lines.index("Needs attention") + 1 :]
    assert any("below investment grade" in line for line in attention)
    assert re.fullmatch(r"and \d+ more", attention[-2])


def test_a_terminal_gets_one_screen(tmp_path):
    path = tmp_path / "events.jsonl"
    path.write_text("\n".join(json.dumps(event, default=str) for event in events()))
    screen, terminal = pty.openpty()
    size = {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    subprocess.run(
        [COMMAND, "replay", path],
        stdout=terminal,
        stderr=subprocess.DEVNULL,
        env=os.environ | size,
        check=True,
    )
    os.close(terminal)
    shown = os.read(screen, 2**16).decode()
    os.close(screen)
    assert "Top risks" in shown and shown.count("\n") < 30
