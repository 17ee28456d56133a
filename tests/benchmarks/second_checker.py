"""The second checker at a width of 1e-4: `python -m tests.benchmarks.second_checker`.

The exit status is 1 if it does not accept one of them.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import verify
from proofs_checks import recheck

CASES = [
    ("normal:0,1", "normal:1,1", "1e6", "grid"),
    ("normal:0,1", "normal:0.1,1", "1000", "grid"),
    ("normal:0,1", "normal:0.1,1", "1000", "two-grids"),
    ("normal:0,2", "normal:1,1", "1000", "grid"),
    ("exponential:3", "exponential:1", "1000", "grid"),
    ("poisson:400", "poisson:380", "1000", "grid"),
    ("binomial:500,0.03", "binomial:500,0.04", "1000", "grid"),
    ("binomial:5000,0.49", "binomial:5000,0.51", "1000", "grid"),
    ("categorical:0.2,0.5,0.3", "categorical:0.5,0.25,0.25", "100", "grid"),
    ("bernoulli:0.01", "bernoulli:0.02", "1000", "moving-nodes"),
]


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=range(len(CASES)), help="from 0")
    failures = 0
    print("| Before | After | ARL | Method | Width | Exit status | Seconds of CPU |")
    print("|---" * 7 + "|")
    for pre, post, arl, method in (CASES[row] for row in parser.parse_args().rows):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "cert.json"
            result = verify.bound(pre, post, arl, method=method, rtol="1e-4", save=path)
            command, before = (
                [sys.executable, "-I", "-S", recheck.__file__, path],
                children_seconds(),
            )
            status = subprocess.run(command, stdout=subprocess.DEVNULL).returncode
        failures += status != 0
        print(
            f"| `{pre}` | `{post}` | {arl} | {method} | {float(result.relative_width):.1e} "
            f"| {status} | {children_seconds() - before:.1f} |",
            flush=True,
        )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
