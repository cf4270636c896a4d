"""The quick form of ``make chaos``."""

from creditstream.engine import simulate
from support.chaos import Chaos

MARKET = simulate(seed=7, issuers=60, months=8).events
FAULTS = ["kill_service"] * 4 + ["kill_book"]
FAULTS += ["kill_redis", "stall_redis", "fill_redis", "cut_connections", "start_rival"]


def test_mosquitto_and_redis(mosquitto_binary, tmp_path):
    with Chaos(tmp_path, 1, mosquitto_binary) as chaos:
        assert chaos.run(MARKET, [*FAULTS, "restart_broker"])["alerts"] > 10


def test_the_embedded_pair(tmp_path):
    with Chaos(tmp_path, 2) as chaos:
        assert chaos.run(MARKET, FAULTS)["alerts"] > 10


def test_a_killed_embedded_broker_is_restarted_and_a_resend_repairs_it(tmp_path):
    with Chaos(tmp_path, 3) as chaos:
        assert chaos.run(MARKET[:600], ["restart_broker"])["results equal to replay"] > 100
