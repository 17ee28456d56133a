"""The paper's algorithm beside the default method: `python -m tests.benchmarks.truncated`."""

import json
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

from tests.benchmarks.measure import pollak

COIN = "bernoulli:1/4", "bernoulli:1/2"
WEAK = "normal:0,1", "normal:0.5,1"
NORMAL = "normal:0,1", "normal:1,1"
BOUNDS = [
    (WEAK, 5, "1e-3"),
    (COIN, 5, "1e-3"),
    (WEAK, 5, "1e-6"),
    (COIN, 5, "1e-4"),
    (NORMAL, 10, "1e-4"),
]
ORDERS = [
    ("crossing", ("exponential:1", "exponential:2"), "--arl", 3),
    ("crossing", ("normal:0,1", "normal:0.05,1"), "--arl", 10),
    ("crossing", NORMAL, "--arl", 100),
    ("crossing", COIN, "--arl", 10),
    ("frontier", NORMAL, "--risk", 3),
    ("frontier", ("poisson:1", "poisson:2"), "--risk", 3),
]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def side_by_side(file):
    names = "model", "ARL", "target", "method", "N", "lower", "upper", "width", "bound (s)"
    row(*names, "check (s)", "met")
    row(*["---"] * 11)
    for (pre, post), arl, rtol in BOUNDS:
        lowest_upper, highest_lower = arl, 1
        for method in ("auto", "truncated"):
            problem = "--pre", pre, "--post", post, "--arl", arl, "--rtol", rtol
            made = pollak("bound", *problem, "--method", method, "--save", file)
            checked, result = pollak("check", file), made.output
            witness = json.loads(file.read_text())["witnesses"]["lower"]
            lowest_upper = min(lowest_upper, Fraction(result["upper"]))
            highest_lower = max(highest_lower, Fraction(result["lower"]))
            met = result["reached"] and checked.output["valid"] and highest_lower <= lowest_upper
            row(
                *(f"{pre} -> {post}", arl, rtol, method),
                len(witness["weights"]) if method == "truncated" else "",
                *(result[key] for key in ("lower", "upper", "relative_width")),
                *(f"{made.seconds:.1f}", f"{checked.seconds:.1f}", "yes" if met else "NO"),
            )
            yield met


def order_200():
    row("command", "model", "at", "lower", "upper", "width", "seconds", "MB", "default width met")
    row(*["---"] * 9)
    for command, (pre, post), flag, level in ORDERS:
        made = pollak(command, "--pre", pre, "--post", post, flag, level, "--order", 200)
        met = made.output["certified"] and made.output["reached"]
        row(
            *(command, f"{pre} -> {post}", f"{flag} {level} --order 200"),
            *(made.output[key] for key in ("lower", "upper", "relative_width")),
            *(f"{made.seconds:.1f}", f"{made.megabytes:.0f}", "yes" if met else "NO"),
        )
        yield met


def main():
    with tempfile.TemporaryDirectory() as folder:
        outcomes = list(side_by_side(Path(folder) / "cert.json"))
    print()
    outcomes += order_200()
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
