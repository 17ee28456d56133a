"""Seeded models at two ARLs and in two units: `python -m tests.benchmarks.consistency`."""

import argparse
import statistics
import sys
import time

from tests.support.random_models import faults, random_case, random_discrete_case


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rtol", default="1e-3")
    parser.add_argument("--discrete", action="store_true")
    arguments = parser.parse_args()
    draw = random_discrete_case if arguments.discrete else random_case
    seconds, failures = [], 0
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        case, started = draw(seed), time.perf_counter()
        found = faults(case, arguments.rtol)
        seconds.append((time.perf_counter() - started) / 3)
        failures += bool(found)
        outcome = "; ".join(found) or "ok"
        print(seed, *case.laws, f"{float(case.arl):g}", f"{seconds[-1]:.1f} s", outcome, flush=True)
    print(
        f"{len(seconds) - failures} of {len(seconds)} models consistent and at their width; "
        f"seconds a bracket: median {statistics.median(seconds):.1f}, most {max(seconds):.1f}"
    )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
