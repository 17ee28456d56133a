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

OBSERVATIONS = 2 * 10**7  # for the ARL; each delay gets a quarter as many
BLOCK = 2000
STANDARD_ERRORS = 4


def draw(law, size, rng):
    family, rate = law.split(":")
    return (
        rng.binomial(1, float(rate), size)
        if family == "bernoulli"
        else rng.poisson(float(rate), size)
    )


def false_alarm_times(detector, pre, rng):
    detector.reset()
    ends = [0]
    for start in range(0, OBSERVATIONS, 10**6):
        ends += [start + alarm for alarm in detector.run(draw(pre, 10**6, rng), restart=True)]
    return np.diff(ends)


def delays(detector, pre, post, change, rng):
    """Of the runs with no alarm in the first `change` observations."""
    found, seen = [], 0
    while seen < OBSERVATIONS / 4:
        detector.reset()
        delay, seen = 0, seen + change
        if change and len(detector.run(draw(pre, change, rng))):
            continue
        while not len(alarms := detector.run(draw(post, BLOCK, rng))):
            delay += BLOCK
        found.append(delay + alarms[0])
        seen += found[-1]
    return np.array(found)


def estimate(sample):
    return sample.mean(), sample.std(ddof=1) / math.sqrt(len(sample))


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
        risk, run_length = float(result.upper), estimate(false_alarm_times(detector, pre, rng))
        late = [estimate(delays(detector, pre, post, round(risk * k), rng)) for k in (0, 0.5, 2)]
        cells = [f"{mean:.1f} ± {error:.1f}" for mean, error in (run_length, *late)]
        row(f"{pre} → {post}", arl, cells[0], f"{risk:.1f}", *cells[1:])
        misses = [(mean - risk) / error for mean, error in late]
        misses += [abs(run_length[0] - float(arl)) / run_length[1], -max(misses)]
        if max(misses) > STANDARD_ERRORS:
            raise SystemExit(f"row {number} does not behave as certified")


if __name__ == "__main__":
    main()
