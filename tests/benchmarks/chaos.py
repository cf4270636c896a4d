"""The long fault run, on a simulated market. It fails if anything is lost."""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

from creditstream.engine import simulate
from support.storage_faults import WatchedChaos

OTHERS = [
    "kill_redis",
    "stall_redis",
    "fill_redis",
    "cut_connections",
    "start_rival",
    "fill_disk",
    "lose_replicas",
    "lose_session",
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="and a quarter more of its book")
    parser.add_argument("--each", type=int, default=5, help="of every other fault")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--servers", choices=["both", "own", "embedded"], default="both")
    options = parser.parse_args()
    mosquitto = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
    if options.servers != "embedded" and not mosquitto:
        parser.error("Mosquitto is not installed; give --servers embedded")

    events = simulate(seed=options.seed, issuers=150, months=48).events
    faults = ["kill_service"] * options.kills + ["kill_book"] * (options.kills // 4)
    faults += OTHERS * options.each
    faults += ["stall_redis_past_its_timeout"]
    runs = {
        "own": (mosquitto, faults + ["restart_broker", "lose_broker", "cap_broker"] * options.each),
        "embedded": (None, faults),
    }
    for name, (binary, chosen) in runs.items():
        if options.servers in ("both", name):
            with tempfile.TemporaryDirectory() as folder:
                os.environ.update(
                    XDG_DATA_HOME=folder,
                    CREDITSTREAM_HTTP_PORT="0",
                    CREDITSTREAM_REDIS_PORT="0",
                    CREDITSTREAM_MQTT_PORT="0",
                )
                with WatchedChaos(Path(folder), options.seed, binary) as chaos:
                    print(name, dict(sorted(chaos.run(events, chosen).items())), flush=True)


if __name__ == "__main__":
    main()
