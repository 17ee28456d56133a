"""The certified rules for rare events, run on simulated streams.

`python -m tests.benchmarks.simulate [ROW ...]` takes rows of tests/support/hard.csv, from 1.
"""

import csv
import math
import sys

import numpy as np

import verify
from tests.benchmarks.hard import row
from tests.support.reference import DATA

MOST_RUNS, MOST_OBSERVATIONS = 3000, 10**7  # for each figure
STANDARD_ERRORS = 4


def draw(law, size, rng):
    family, rate = law.split(":")
    return (
        rng.binomial(1, float(rate), size)
        if family == "bernoulli"
        else rng.poisson(float(rate), size)
    )


def time_to_alarm(detector, pre, post, change, block, rng):
    """Counted from the `change`; None if an alarm comes before it."""
    detector.reset()
    if change and detector.run(draw(pre, change, rng), restart=True):
        return None
    while not (alarms := detector.run(draw(post, block, rng), restart=True)):
        pass
    return alarms[0] - change


def estimate(detector, pre, post, change, guess, rng):
    """The mean time from the change to the alarm, about `guess`, and its standard error."""
    runs = min(MOST_RUNS, round(MOST_OBSERVATIONS / (change + guess)))
    block = math.ceil(guess / 4)
    times = [time_to_alarm(detector, pre, post, change, block, rng) for _ in range(runs)]
    times = np.array([time for time in times if time is not None])
    return times.mean(), times.std(ddof=1) / math.sqrt(len(times))


def main():
    with (DATA / "hard.csv").open() as file:
        known = dict(enumerate(csv.DictReader(file), 1))
    rare = [n for n, line in known.items() if line["pre"].startswith(("bernoulli", "poisson"))]
    row("change", "ARL", "simulated", "V_P", "D_0", "D at V_P / 2", "D at 2 V_P")
    row(*["---"] * 7)
    for number in map(int, sys.argv[1:] or rare):
        pre, post, arl, width = map(known[number].get, ("pre", "post", "arl", "width"))
        result = verify.bound(pre, post, arl, rtol=width)
        detector, rng = verify.detector(result, seed=number), np.random.default_rng(number)
        risk, run_length = float(result.upper), estimate(detector, pre, pre, 0, float(arl), rng)
        late = [estimate(detector, pre, post, round(risk * k), risk, rng) for k in (0, 0.5, 2)]
        cells = [f"{mean:.1f} ± {error:.1f}" for mean, error in (run_length, *late)]
        row(f"{pre} → {post}", arl, cells[0], f"{risk:.1f}", *cells[1:])
        misses = [(mean - risk) / error for mean, error in late]
        misses += [abs(run_length[0] - float(arl)) / run_length[1], -max(misses)]
        if max(misses) > STANDARD_ERRORS:
            raise SystemExit(f"row {number} does not behave as certified")


if __name__ == "__main__":
    main()
