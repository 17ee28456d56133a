"""`compare` on rare events and on awkward pairs: each rule's excess, its error, and the time.

Give row numbers, from 0, to run only those.
"""

import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import verify
from verify.classical.rules import RULES

CASES = (  # with the width to ask of V_P, and the time limit
    ("bernoulli:0.01", "bernoulli:0.02", 1000, "1e-4", 60),
    ("bernoulli:0.01", "bernoulli:0.025", 30_000, "1e-4", 60),
    ("bernoulli:0.01", "bernoulli:0.02", 150, "1e-4", 60),
    ("poisson:0.02", "poisson:0.005", 200, "1e-4", 60),
    ("bernoulli:0.001", "bernoulli:0.002", 10_000, "1e-4", 120),
    ("bernoulli:0.002", "bernoulli:0.001", 10_000, "1e-4", 120),
    ("bernoulli:0.0001", "bernoulli:0.0005", 100_000, "1e-4", 120),
    ("laplace:0,1", "laplace:1,1", 100, None, 60),
    ("cauchy:0,1", "cauchy:1,1", 200, None, 60),
    ("negbinomial:4,2", "negbinomial:8,2", 500, None, 60),
)


def main():
    print("| Change | ARL | CuSum, % | SR, % | SR-r, % | SRP, % | Rules, s | In all, s |")
    print("|---" * 8 + "|")
    for pre, post, arl, rtol, seconds in [CASES[int(row)] for row in sys.argv[1:]] or CASES:
        started, marks = time.process_time(), []

        def mark(message, marks=marks):
            if not message.startswith("tuning"):
                marks.append(time.process_time())

        result = verify.compare(pre, post, arl, rtol=rtol, time_limit=seconds, progress=mark)
        ended = time.process_time()
        rules, cell = result.to_dict()["rules"], "{excess_percent:.3f} ± {excess_error:.3f}"
        cells = [cell.format(**rules[name]) if name in rules else "not done" for name in RULES]
        times = [f"{moment - started:.1f}" for moment in ([*marks, ended][0], ended)]
        print("|", " | ".join([f"{pre} → {post}", f"{arl:,}", *cells, *times]), "|", flush=True)


if __name__ == "__main__":
    main()
