"""Rare events and weak changes: `python -m tests.benchmarks.hard [ROW ...] [--rates]`."""

import argparse
import csv
from fractions import Fraction

from tests.benchmarks.measure import pollak
from tests.support.reference import DATA

RATES = "0.1", "0.03", "0.01", "0.003", "0.001"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def measure(pre, post, arl, width, seconds):
    problem = "--pre", pre, "--post", post, "--arl", arl, "--rtol", width
    made = pollak("bound", *problem, "--time-limit", seconds)
    found = (made.output[key] for key in ("method", "lower", "upper", "relative_width"))
    row(pre, post, arl, *found, f"{made.seconds:.1f}", f"{made.megabytes:.0f}")
    return Fraction(made.output["lower"]), Fraction(made.output["upper"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", help="of tests/support/hard.csv, from 1")
    parser.add_argument("--rates", action="store_true", help="the time against 1 / p instead")
    arguments = parser.parse_args()
    row("pre", "post", "ARL", "method", "lower", "upper", "width", "seconds", "MB")
    row(*["---"] * 9)
    if arguments.rates:
        for factor in (2, 0.5):
            for rate in map(float, RATES):
                laws = f"bernoulli:{rate}", f"bernoulli:{factor * rate}"
                measure(*laws, round(10 / rate), "1e-4", 60)
        return
    with (DATA / "hard.csv").open() as file:
        for number, known in enumerate(csv.DictReader(file), 1):
            if number in arguments.rows or not arguments.rows:
                lower, upper = measure(*map(known.get, ("pre", "post", "arl", "width", "seconds")))
                if lower > Fraction(known["high"]) or upper < Fraction(known["low"]):
                    raise SystemExit(f"row {number} contradicts its earlier certified bracket")


if __name__ == "__main__":
    main()
