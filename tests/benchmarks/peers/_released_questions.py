"""Run under a release: the processor seconds of its `what-if` command and of a bond's history."""

import json
import resource
import subprocess
import sys
import time

from creditstream.engine import parse_event
from creditstream.engine.fitting.retrace import result_history

file, bond = sys.argv[1:]
with open(file) as lines:
    events = [parse_event(json.loads(line)) for line in lines]
# So that no compiling is timed.
first_months = [event for event in events if (event.date - events[0].date).days < 70]
result_history(first_months, "bond", bond)

started = time.process_time()
history = result_history(events, "bond", bond)
seconds = {"history": time.process_time() - started}
program = "from creditstream.adapters.cli.main import main; main()"
command = [sys.executable, "-P", "-c", program, "what-if", file, "--curve-shift", "100bp", "--json"]
shifted = subprocess.check_output(command, stderr=subprocess.DEVNULL).splitlines()
seconds["what-if"] = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
print(json.dumps({"seconds": seconds, "points": len(history), "shifted": len(shifted)}))
