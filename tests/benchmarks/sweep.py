"""Seeded random models at the default width: `python -m tests.benchmarks.sweep`."""

import argparse
import math
import random
import statistics

from tests.benchmarks.measure import pollak

CONTINUOUS = ["normal mean", "normal sd", "exponential", "gamma", "beta"]
DISCRETE = ["bernoulli", "binomial", "poisson"]
KINDS = CONTINUOUS + DISCRETE


def draw(seed):
    """The kind of change, the two laws and the ARL. The kinds take turns."""
    rng, kind = random.Random(seed), KINDS[seed % len(KINDS)]

    def spread(low, high):
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")

    def changed(value, least, most):
        return float(f"{value * spread(least, most) ** rng.choice([-1, 1]):.4g}")

    if kind == "normal mean":
        laws = "normal:0,1", f"normal:{rng.choice([-1, 1]) * spread(0.15, 3)},1"
    elif kind == "normal sd":
        laws = "normal:0,1", f"normal:0,{changed(1, 1.15, 3)}"
    elif kind == "exponential":
        laws = "exponential:1", f"exponential:{changed(1, 1.15, 3)}"
    elif kind == "gamma":
        shape = spread(1, 20)
        laws = f"gamma:{shape},1", f"gamma:{shape},{changed(1, 1.15, 3)}"
    elif kind == "beta":
        a, b = spread(1, 50), spread(1, 50)
        laws = f"beta:{a},{b}", f"beta:{changed(a, 1.15, 3)},{b}"
    elif kind == "poisson":
        rate = spread(0.05, 100)
        laws = f"poisson:{rate}", f"poisson:{changed(rate, 1.1, 3)}"
    else:
        family = "bernoulli:" if kind == "bernoulli" else f"binomial:{round(spread(2, 100))},"
        rate = spread(0.002, 0.5)
        while (new_rate := changed(rate, 1.5, 4)) >= 1:
            pass
        laws = f"{family}{rate}", f"{family}{new_rate}"
    return kind, *laws, round(spread(20, 1e5))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the first model")
    parser.add_argument("--seconds", type=float, default=15, help="the time limit of each")
    parser.add_argument("--only", choices=["continuous", "discrete", *KINDS])
    arguments = parser.parse_args()
    groups = {None: KINDS, "continuous": CONTINUOUS, "discrete": DISCRETE}
    runs = {kind: [] for kind in groups.get(arguments.only, [arguments.only])}
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        kind, pre, post, arl = draw(seed)
        if kind in runs:
            problem = "--pre", pre, "--post", post, "--arl", arl
            made = pollak("bound", *problem, "--time-limit", arguments.seconds)
            met = made.output["reached"] and made.seconds <= arguments.seconds
            runs[kind].append((met, made.seconds))
            found = made.output["method"], made.output["relative_width"], f"{made.seconds:.1f} s"
            print(seed, pre, post, arl, *found, "" if met else "MISSED", flush=True)

    print(
        f"\n| change | models | at the width in {arguments.seconds:g} s | median (s) | most (s) |"
    )
    print("|---" * 5 + "|")
    for kind, found in [*runs.items(), ("all", [run for some in runs.values() for run in some])]:
        if found:
            met, seconds = zip(*found, strict=True)
            times = f"{statistics.median(seconds):.1f} | {max(seconds):.1f}"
            print(f"| {kind} | {len(met)} | {sum(met)} | {times} |")


if __name__ == "__main__":
    main()
