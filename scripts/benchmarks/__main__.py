"""Measures auditor against its targets and peers, and prints Markdown tables."""

import argparse
import math
import os
import platform
import re
import shlex
import sys
from importlib.metadata import version
from pathlib import Path

from archives import Archives
from comparisons import COMPARISONS, checkers_under_skew
from measuring import rejected_sessions, side_by_side

ROWS = [*COMPARISONS, "skew"]


def main():
    options = parse_options()
    archives, rows = Archives(options.folder, options.scale), options.rows or ROWS
    command = shlex.join(["scripts/benchmark", *sys.argv[1:]])
    print(f"`{command}`, best of {2 * options.repeats}, on {machine()}.")
    # Numba compiles the kernel on first use, which no row should pay for.
    side_by_side([Archives(options.folder, 1).simulated(sessions=20_000).audit()], 1)
    if chosen := [COMPARISONS[row] for row in rows if row in COMPARISONS]:
        print_head("What", "Events", "auditor", "Against", "That takes", "Ratio", "Target", "Met")
        for comparison in chosen:
            compare(comparison, archives, options.repeats)
    if "skew" in rows:
        count_mistakes(archives)


def parse_options():
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)} (default: all)")
    parser.add_argument(
        "--scale", type=float, default=1, help="1 is 10M events, for which the targets are set"
    )
    parser.add_argument("--repeats", type=int, default=3, help="turns of two runs each")
    parser.add_argument(
        "--folder", type=Path, default=Path("build/benchmark/archives"), help="where the archives are kept"
    )
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    if options.scale <= 0 or options.repeats < 1:
        parser.error("--scale and --repeats must be above 0")
    return options


def compare(comparison, archives, repeats):
    events, *commands = comparison.commands(archives)
    own, other = side_by_side(commands, repeats)
    ratio = own.seconds / other.seconds
    targets = [f"{comparison.most_times:g}×"] * math.isfinite(comparison.most_times)
    targets += [f"{comparison.most_bytes / 1e6:,.0f} MB"] if math.isfinite(comparison.most_bytes) else []
    met = ratio <= comparison.most_times and own.peak_bytes <= comparison.most_bytes
    outcome = f"{ratio:.2f}×", ", ".join(targets), "yes" if met else "no"
    print_row(comparison.what, f"{events:,}", own, comparison.against, other, *outcome)


def count_mistakes(archives):
    archive, checkers = checkers_under_skew(archives)
    faulty = archive.faulty_sessions()
    correct = archive.sessions - len(faulty)
    print_head(
        "Under clock skew",
        f"False alarms, of {correct:,} correct sessions",
        f"Misses, of {len(faulty):,} faulty",
    )
    for name, command in checkers.items():
        rejected = rejected_sessions(command)
        print_row(name, f"{len(rejected - faulty):,}", f"{len(faulty - rejected):,}")


def machine():
    details = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    model = next(iter(re.findall(r"model name\s*: (.*)", details)), platform.machine())
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("pyarrow", "pandas", "numba", "duckdb", "pm4py")
    )
    return f"{os.cpu_count()} cores of {model}, with Python {platform.python_version()}, {libraries}"


def print_head(*titles):
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
