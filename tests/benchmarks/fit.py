"""How often `detect` warns that data fit neither law: `python -m tests.benchmarks.fit`."""

import copy

import numpy as np
from scipy import stats

from verify.data.cautions import Cautions
from verify.detectors.fit import Fit
from verify.models.arguments import resolve_model

RUNS, ROWS, POOL = 5000, 2000, 10**6
PAIRS = [
    ("normal:0,1", "normal:0.1,1"),
    ("cauchy:0,1", "cauchy:3,1"),
    ("exponential:1", "uniform:0,2"),
    ("bernoulli:0.1", "bernoulli:0.6"),
    ("poisson:4", "poisson:6"),
    ("poisson:400", "poisson:440"),
]
MISFITS = [
    (PAIRS[0], "normal with twice the sd", stats.norm(0, 2)),
    (PAIRS[4], "counts with three times the variance", stats.nbinom(2, 1 / 3)),
]


def warned(laws, runs):
    fresh, count = Fit(laws, Cautions()), 0
    tables = [test._log_factors for test in (fresh._tails, fresh._dispersion) if test]
    for xs in runs:
        check = copy.deepcopy(fresh, {id(table): table for table in tables})
        check.take(xs)
        count += bool(list(check._cautions))
    return count


def main():
    rng = np.random.default_rng(1)
    print(f"| model | data | rows | warned, of {RUNS:,} runs |\n|---|---|---|---|")
    for pair in PAIRS:
        laws = resolve_model(*pair, None).laws
        before, after = (law.floats.rvs(POOL, random_state=rng).astype(float) for law in laws)
        changes = (ROWS * rng.random(RUNS) ** 3).astype(int)  # early ones are the hardest
        runs = (np.append(rng.choice(before, n), rng.choice(after, ROWS - n)) for n in changes)
        print(f"| {' -> '.join(pair)} | as stated | {ROWS:,} | {warned(laws, runs)} |")
    for pair, name, law in MISFITS:
        for rows in (30, 100):
            runs = law.rvs((RUNS, rows), random_state=rng).astype(float)
            count = warned(resolve_model(*pair, None).laws, runs)
            print(f"| {' -> '.join(pair)} | {name} | {rows} | {count:,} |")


if __name__ == "__main__":
    main()
