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
from creditstream.engine.results import Alert
from rich.console import Console
from support.events import bond, book_of, curve, default, rating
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


def shown(results, width=80, height=24):
    screen = io.StringIO()
    Overview(results).print(Console(file=screen, width=width, height=height), DAY)
    return screen.getvalue()


def alert(rule, subject, date=DAY, **more):
    fields = {"key": f"{rule} {subject}", "severity": "warning", "message": f"{subject}: {rule}."}
    return Alert(rule=rule, subject=subject, as_of=date, **fields | more)


@pytest.mark.parametrize("width", [40, 50, 64])
def test_a_narrow_terminal_loses_columns_and_no_digits(width):
    results = book_of(*events()).results()
    figures = [{*re.findall(r"[\d.]+\S*", line)} for line in shown(results, 100).splitlines()]
    lines = shown(results, width).splitlines()
    rows = [line for line in lines if line.startswith(("Issuer", "main"))]
    assert len(rows) > 3 and re.search(r"\dm$", rows[0])
    for row in rows:
        assert any({*re.findall(r"[\d.]+\S*", row)} <= whole for whole in figures), row


def test_a_holding_long_in_default_or_with_no_exchange_rate_is_not_passed_over():
    found = [*curve("2024-01-02"), *(rating("2024-01-05", "BBB", name) for name in NAMES)]
    found += [bond("2024-01-05", "gone", NAMES[0], holding=1e6), default("2024-01-20", NAMES[0])]
    found += [bond("2024-01-05", "euro", NAMES[1], holding=9e8, currency="EUR"), *curve(DAY)]
    lines = shown(book_of(*found).results()).splitlines()
    assert f"1 held issuer in default: {NAMES[0]}" in lines
    assert lines[4].startswith(NAMES[1]) and lines[4].endswith("no FX")


def test_holdings_with_prices_and_no_ratings_are_ranked_by_spread():
    found = [*curve(DAY), rating(DAY, "CCC", "NOT HELD")]
    for name, clean in zip(NAMES, (99.0, 90.0, 95.0), strict=False):
        found.append(bond(DAY, name, name, holding=1e6))
        found.append({"type": "price", "date": DAY, "bond": name, "clean": clean})
    screen = shown(book_of(*found).results())
    lines = screen.splitlines()
    assert lines[2] == "Top risks, by holding times spread"
    assert [line[:9] for line in lines[4:7]] == [NAMES[1], NAMES[2], NAMES[0]]
    assert "3 held issuers with no forecast" in " ".join(lines)


def test_alerts_are_shown_for_as_long_as_they_matter():
    old, feeds = dt.date(2023, 1, 5), ("UST", "ratings", "shares")
    alerts = [alert("feed_quiet", name, old) for name in (*feeds, "back")]
    alerts.append(alert("feed_quiet", "end", severity="info", clears="feed_quiet back"))
    alerts += [alert("default_stress", "all", old), alert("downgrade", "OLD", old)]
    alerts += [alert("downgrade", "WRONG"), alert("downgrade", "WRONG", retracted=True)]
    alerts += [alert("issuer_match", "TWIN", severity="info"), alert("downgrade", "NEW")]
    lines = shown(alerts).splitlines()
    assert lines[lines.index("Needs attention") + 1 : -1] == [
        f"3 feeds have gone quiet: {', '.join(feeds)}",
        "TWIN: issuer_match.",
        f"{old} all: default_stress.",
        f"{DAY} NEW: downgrade.",
    ]


def test_a_calm_book_fits_and_markets_alone_say_what_is_left_off():
    calm = shown(book_of(*(rating(DAY, "BBB", name) for name in NAMES)).results())
    assert "No warning" in calm and calm.count("\n") == 23
    curves = [one for number in range(30) for one in curve(DAY, series=f"C{number}")]
    markets = shown(book_of(*curves, default("2023-01-05")).results()).splitlines()
    assert markets[markets.index("Markets") + 1].startswith("defaults all: count 1")
    assert re.fullmatch(r"and \d+ more", markets[-2]) and len(markets) < 24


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


def test_a_history_of_survivors_is_named():
    same = [rating(f"{year}-01-05", "BBB", f"I{n}") for year in (2023, 2024) for n in range(300)]
    assert "history looks like one of survivors" in shown(book_of(*same).results())
