"""The three programs of docs/examples, against a real service."""

import datetime as dt
import json
import subprocess
import sys

import pytest
from support.events import bond, curve, rating
from support.servers import ROOT, cli, endpoints, eventually, stored

EXAMPLES = ROOT / "docs" / "examples"


def ago(days):
    return str(dt.date.today() - dt.timedelta(days=days))


@pytest.fixture
def send(start_service, tmp_path):
    start_service("--data-dir", tmp_path / "data")

    def publish(*events):
        (tmp_path / "events.json").write_text(json.dumps(events))
        cli("send", tmp_path / "events.json")

    return publish


@pytest.fixture
def result(tmp_path):
    return lambda kind, key: stored(endpoints(tmp_path / "data")[0], [kind]).get((kind, key))


@pytest.fixture
def start_example(tmp_path):
    """Gives a function that waits for some text, and returns all that has been printed."""
    running = []

    def start(name):
        log = tmp_path / f"{name}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, EXAMPLES / name], stdout=output, stderr=output
            )
        running.append(process)

        def printed(text):
            eventually(lambda: text in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            return log.read_text()

        return printed

    yield start
    for process in running:
        process.kill()
        process.wait()


def test_the_feeder_sends_decimals_and_skips_a_bad_line(send, result):
    lines = "2024-07-01 1Y=5 10Y=4.5\n2024-07-02 1Y=6 10Y=n/a\n\n2024-07-03 10Y=4.25\n"
    command = [sys.executable, EXAMPLES / "feeder.py", "VENDOR"]
    done = subprocess.run(command, input=lines, capture_output=True, text=True, check=True)
    assert done.stderr.count("skipped") == 2
    eventually(lambda: (result("curve", "VENDOR") or {}).get("as_of") == "2024-07-03")
    assert result("curve", "VENDOR")["par"] == {"1Y": 0.05, "10Y": 0.0425}


def test_the_subscriber_catches_up_follows_and_retracts(send, result, start_example):
    first = [rating(ago(90), "A", name) for name in ("OLD", "MISSED", "LIVE", "LAST")]
    send(*first, rating(ago(60), "A-", "OLD"), rating(ago(2), "A-", "MISSED"))
    eventually(lambda: (result("issuer", "MISSED") or {}).get("ratings") == {"S&P": "A-"})
    printed = start_example("alerts.py")
    printed("WARNING MISSED was downgraded")
    printed("watching book main")
    send(rating(ago(1), "A-", "LIVE"))
    printed("WARNING LIVE was downgraded")
    send(rating(ago(1), "A", "LIVE"))
    printed("Retracted after a correction or a late event: LIVE was downgraded")
    send(rating(ago(0), "BB", "LAST"))
    everything = printed("CRITICAL LAST")
    assert "OLD" not in everything
    assert everything.count("WARNING MISSED was downgraded") == 1


def test_the_pricer_quotes_only_what_it_can_trust(send, result, start_example):
    day = "2024-06-28"
    send(*curve(day), rating(day, "BBB"), bond(day))
    printed = start_example("pricer.py")
    printed("ACME-30 no quote: not calibrated")
    send({"type": "spread", "date": day, "grade": "BBB", "value": 0.012})
    *_, bid, _, ask = printed("ACME-30 bid").split()
    value = result("bond", "ACME-30")
    assert (float(bid) + float(ask)) / 2 == pytest.approx(value["clean"], abs=1e-3)
    assert float(ask) - float(bid) == pytest.approx(10 * value["dv01"], rel=0.05)
    send({"type": "clock", "date": "2024-08-01"})
    printed("ACME-30 no quote: stale")
    send({"type": "default", "date": "2024-08-02", "issuer": "ACME"})
    printed("ACME-30 no quote: defaulted")
    send({"type": "bond", "date": "2024-08-03", "bond": "ACME-30", "removed": True})
    printed("ACME-30 no quote: removed")
