"""Certify written densities, and recheck them: `python -m tests.benchmarks.densities`."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import pollak

ROWS = [
    ("exponential:1", "density:0,inf:x*exp(-x)", 1000),
    ("uniform:-1,1", "density:-1,1:1-x^2", 1000),
    ("density:0,1:1", "density:0,1:x^-0.5", 200),
    ("density:-1,1:x^2", "uniform:-1,1", 500),
    ("density:0,pi:sin(x)", "density:0,pi:sin(x)^3", 500),
    ("uniform:0,1", "density:0,1:1+0.9*sin(50*x)", 500),
    ("uniform:0,10", "density:0,10:abs(sin(3*x))", 500),
    ("normal:0,1", "density:-inf,inf:(0.7*exp(-x^2/2)+0.3*exp(-(x-2)^2/2))/sqrt(2*pi)", 1000),
    ("density:-inf,inf:1/(pi*(1+x^2))", "density:-inf,inf:1/(pi*(1+(x-1)^2))", 200),
    ("density:-inf,inf:exp(-abs(x))/2", "density:-inf,inf:exp(-abs(x-1))/2", 100),
    ("uniform:-1,1", "density:-1,1:1+x+abs(x)", 200),
    ("density:0,1:1+exp(-1000*(x-0.3)^2)*5", "density:0,1:1+exp(-1000*(x-0.7)^2)*5", 200),
    ("exponential:1", "density:0.1,inf:exp(0.1-x)", 200),
]


def main(options):
    print("| pre | post | ARL | lower | upper | width | bound (s) | check (s) | MB |")
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cert.json"
        for pre, post, arl in ROWS:
            made = pollak(
                "bound", "--pre", pre, "--post", post, "--arl", arl, "--save", file, *options
            )
            checked, result = pollak("check", file), made.output
            assert checked.output["valid"]
            print(
                f"| `{pre}` | `{post}` | {arl} | {result['lower']} | {result['upper']} "
                f"| {result['relative_width']} | {made.seconds:.1f} | {checked.seconds:.1f} "
                f"| {made.megabytes:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
