"""CPU time and peak memory of reading a simulated CSV file: reading.py [rating|quote] [ROWS]."""

import datetime as dt
import random
import resource
import sys
import tempfile
import time
from pathlib import Path

from creditstream.adapters import read_events
from creditstream.engine.scale import GRADES


def main(kind="rating", rows="1000000"):
    rng = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        with path.open("w") as file:
            file.write(
                "date,issuer,agency,rating\n" if kind == "rating" else "date,group,name,value\n"
            )
            for row in range(int(rows)):
                date, name = dt.date(2000, 1, 3) + dt.timedelta(row // 500), f"Name {row % 5000}"
                if kind == "rating":
                    file.write(f"{date},{name},Fitch,{rng.choice(GRADES)}\n")
                else:
                    file.write(f"{date},All,{name},{rng.uniform(10, 900):.4f}\n")
        start = time.process_time()
        count = len(read_events(path).events)
        seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )
    print(f"{count:,} events in {seconds:.1f} CPU-seconds; peak memory {peak:,.0f} MiB")


if __name__ == "__main__":
    main(*sys.argv[1:])
