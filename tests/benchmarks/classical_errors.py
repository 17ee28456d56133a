"""Whether the error estimates of `evaluate` cover the errors, on seeded random rules."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import verify
from tests.support.classical_sweep import figures, finer_figures, random_rule, simulate

SEEDS = {"continuous": range(100, 160), "discrete": range(100, 140)}


def main():
    print(
        "| Laws | Rules | Figures | Median estimate | Largest estimate "
        "| Largest error / estimate | Simulations | Largest z-score |"
    )
    print("|---" * 8 + "|")
    for kind, seeds in SEEDS.items():
        estimates, ratios, scores = [], [], []
        for seed in seeds:
            case = random_rule(seed, kind == "discrete")
            try:
                result = case.evaluate()
            except verify.InputError:  # SRP may not exist, or the ARL may pass its limit
                continue
            finer = finer_figures(case)
            estimates.append(result.error_estimate)
            ratios += [abs(v - finer[name]) / error for name, (v, error) in figures(result).items()]
            if case.rule != "srp" and result.arl > 10 and result.risk < 100:
                mean, error = simulate(case, 3, np.full(20_000, case.head_start or 0.0), seed)
                scores.append(abs(mean - result.delays[3]) / max(error, 1 / 20_000))
        print(
            f"| {kind} | {len(estimates)} | {len(ratios)} | {np.median(estimates):.0e} "
            f"| {max(estimates):.0e} | {max(ratios):.2f} | {len(scores)} | {max(scores):.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
