"""Certify every reference value of V_P, and recheck it: `python -m tests.benchmarks.minimax`."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import pollak
from tests.support.reference import minimax_rows

SECONDS, DISCRETE_SECONDS, MEGABYTES = 15, 30, 2048


def main():
    print("| pre | post | ARL | lower | upper | width | bound (s) | check (s) | MB |")
    print("|---" * 9 + "|")
    all_met = True
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cert.json"
        for row in minimax_rows():
            model = "--pre", row.pre, "--post", row.post
            made = pollak("bound", *model, "--arl", row.arl, "--save", file)
            checked, result = pollak("check", file), made.output
            met = (
                result["certified"]
                and result["reached"]
                and checked.output["valid"]
                and row.overlaps(result["lower"], result["upper"])
                and made.seconds <= (DISCRETE_SECONDS if row.discrete else SECONDS)
                and made.megabytes <= MEGABYTES
            )
            all_met &= met
            print(
                f"| {row.pre} | {row.post} | {row.arl} | {result['lower']} | {result['upper']} "
                f"| {result['relative_width']} | {made.seconds:.1f} | {checked.seconds:.1f} "
                f"| {made.megabytes:.0f} |",
                flush=True,
            )
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
