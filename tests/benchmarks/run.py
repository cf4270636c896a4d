"""Run creditstream beside its peers on one thread, check that they agree, and print the ratios.

Exits with 1 if any answers disagree. A missed target is printed, and is no failure.
"""

import argparse
import os
import sys
from pathlib import Path

_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_HEADINGS = ("Work", "Peer", "Ours", "Peer's", "Per", "Ratio", "Target", "Result")
_SCALES = {
    "s": ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")),
    "B": ((1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1.0, "B")),
}


def figure(value):
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def amount(value, unit):
    scales = _SCALES.get(unit, ((1.0, unit),))
    size, name = next((scale for scale in scales if value >= scale[0]), scales[-1])
    return f"{figure(value / size)} {name}"


def cells(line):
    if line.theirs is None:
        return line.work, "", amount(line.ours, line.unit), "", line.per, "", "", ""
    target = "" if line.target is None else f"{'≤' if line.at_most else '≥'} {line.target:g}x"
    result = {True: "met", False: "missed", None: ""}[line.met]
    costs = amount(line.ours, line.unit), amount(line.theirs, line.unit)
    return line.work, line.peer, *costs, line.per, f"{figure(line.ratio)}x", target, result


def table(lines, markdown):
    rows = [_HEADINGS, *map(cells, lines)]
    if markdown:
        rows.insert(1, ("---",) * len(_HEADINGS))
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def parse(arguments, names):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(names)}")
    parser.add_argument(
        "--bankruptcies", type=Path, metavar="FILE", help="without it, a history is simulated"
    )
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="of the real corporate files")
    parser.add_argument("--scale", type=float, default=1.0, help="of service_memory's book")
    parser.add_argument("--markdown", action="store_true", help="print the table as Markdown")
    parser.add_argument("--tiny", action="store_true", help="small sizes, for agreement only")
    given = parser.parse_args(arguments)
    if unknown := [row for row in given.rows if row not in names]:
        parser.error(f"no row is called {unknown[0]}; choose from {', '.join(names)}")
    if given.bankruptcies and not given.bankruptcies.is_file():
        parser.error(f"{given.bankruptcies} is not a file")
    return given


def main(arguments=None):
    from benchmarks import harness  # loads numpy, which must wait for the limit on threads

    given = parse(arguments, harness.row_names() + harness.row_names("costs"))
    options = harness.Options(given.tiny, given.bankruptcies, given.data, given.scale)
    lines, remarks, failed = [], [], False
    for name in given.rows or harness.row_names():
        print(f"Running {name}", file=sys.stderr)
        try:
            lines += list(harness.load_row(name).measure(options))
        except harness.Unavailable as reason:
            remarks.append(f"Skipped {name}: {reason}.")
        except harness.Disagreement as reason:
            remarks.append(f"FAILED {name}: {reason}.")
            failed = True
    if given.tiny:
        remarks.append("The sizes were tiny, so these times say nothing about the targets.")
    print(table(lines, given.markdown), *remarks, sep="\n\n")
    return int(failed)


if __name__ == "__main__":
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREADS})
    sys.path[0] = str(Path(__file__).parents[1])
    sys.exit(main())
