"""The truncated problem: `python -m tests.benchmarks.truncated [TABLE ...]`; see `TABLES`."""

import json
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

from tests.benchmarks.measure import pollak
from verify.truncated import bellman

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
SLOW = "--pre beta:5000,5000 --post beta:5100,5000"
LIMITED = [
    (f"frontier {SLOW} --risk 3 --order 6", 2),
    (f"frontier {SLOW} --risk 3", 2),
    ("frontier --pre normal:0,1 --post normal:0.05,1 --risk 300 --rtol 1e-12", 3),
    ("frontier --pre exponential:1 --post exponential:1.02 --risk 9000 --order 8000", 1),
    ("frontier --pre poisson:1 --post poisson:2 --risk 10 --rtol 1e-6", 4),
    ("crossing --pre bernoulli:1/4 --post bernoulli:1/2 --arl 8 --order 14", 3),
    ("crossing --pre normal:0,1 --post normal:1,1 --arl 300 --order 2500", 3),
    (f"bound {SLOW} --arl 3 --method truncated", 2),
    ("bound --pre normal:0,1 --post normal:1,1 --arl 30 --method truncated", 5),
]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def side_by_side(file):
    names = "model", "ARL", "target", "method", "N", "lower", "upper", "width", "bound (s)"
    row(*names, "check (s)")
    row(*["---"] * 10)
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
                *(f"{made.seconds:.1f}", f"{checked.seconds:.1f}"),
            )
            yield met


def order_200():
    row("command", "model", "at", "lower", "upper", "width", "seconds", "MB")
    row(*["---"] * 8)
    for command, (pre, post), flag, level in ORDERS:
        made = pollak(command, "--pre", pre, "--post", post, flag, level, "--order", 200)
        met = made.output["certified"] and made.output["reached"]
        row(
            *(command, f"{pre} -> {post}", f"{flag} {level} --order 200"),
            *(made.output[key] for key in ("lower", "upper", "relative_width")),
            *(f"{made.seconds:.1f}", f"{made.megabytes:.0f}"),
        )
        yield met


def both_methods():
    with tempfile.TemporaryDirectory() as folder:
        yield from side_by_side(Path(folder) / "cert.json")


def time_limits():
    row("command", "limit (s)", "seconds", "width")
    row(*["---"] * 4)
    for command, limit in LIMITED:
        made = pollak(*command.split(), "--time-limit", limit)
        row(f"`{command}`", limit, f"{made.seconds:.1f}", made.output["relative_width"])
        yield made.seconds <= limit + max(2, limit / 10)


def many_digits():
    row("shift", "weights", "digits", "CPU seconds")
    row(*["---"] * 4)
    for shift in ("1", "0.5", "0.05"):
        started = time.process_time()
        found = bellman("normal:0,1", f"normal:{shift},1", 3, [1.2] + [0.3] * 99, digits=30)
        row(shift, found.order, found.digits, f"{time.process_time() - started:.1f}")
        yield found.reached


def all_head_starts():
    row("shift", "ARL", "V_P at most", "every SR-r rule at least", "best SR-r rule", "seconds")
    row(*["---"] * 6)
    for shift, arl in (("0.1", 10), ("0.5", 10), ("1", 100)):
        model = "--pre", "normal:0,1", "--post", f"normal:{shift},1"
        made = pollak("compare", *model, "--arl", arl, "--all-head-starts")
        value, every, rules = (made.output[key] for key in ("value", "sr_r_class", "rules"))
        best = f"{rules['sr_r']['risk']:.7g}"
        row(shift, arl, value["upper"], every["lower"], best, f"{made.seconds:.1f}")
        yield every["separated"]


TABLES = [both_methods, order_200, time_limits, many_digits, all_head_starts]


def main():
    outcomes = []
    for table in TABLES:
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            outcomes += table()
            print()
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
