"""Certify pairs of laws across the families: `python -m tests.benchmarks.pairs`."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import pollak
from tests.support.reference import minimax_rows


def main():
    print("| pre | post | ARL | lower | upper | width | bound (s) | check (s) | MB |")
    print("|---" * 9 + "|")
    faults = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cert.json"
        for row in minimax_rows("pairs.csv"):
            model = "--pre", row.pre, "--post", row.post
            made = pollak("bound", *model, "--arl", row.arl, "--save", file)
            checked, result = pollak("check", file), made.output
            if not (checked.output["valid"] and row.overlaps(result["lower"], result["upper"])):
                faults.append(f"{row.pre} -> {row.post} is rejected, or misses its reference")
            print(
                f"| {row.pre} | {row.post} | {row.arl} | {result['lower']} | {result['upper']} "
                f"| {result['relative_width']} | {made.seconds:.1f} | {checked.seconds:.1f} "
                f"| {made.megabytes:.0f} |",
                flush=True,
            )
    return "\n".join(faults) or 0


if __name__ == "__main__":
    sys.exit(main())
