"""Speed of the detectors, and memory on standard input: `python -m tests.benchmarks.detect`."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

import verify

SHIFT = "normal:0,1", "normal:1,1"
SIZE = 2_000_000


def cases(rng):
    normal = rng.normal(size=SIZE)
    for method in ("grid", "quadrature"):
        result = verify.bound(*SHIFT, 1000, rtol="1e-5", method=method)
        yield f"normal, {method}", verify.detector(result), normal
    yield "normal, changed", verify.detector(*SHIFT, 10), normal + 1
    yield "beta", verify.detector("beta:2,5", "beta:4,4", 100), rng.beta(2, 5, SIZE)
    yield "Poisson", verify.detector("poisson:1", "poisson:2", 100), rng.poisson(1, SIZE)
    for rule in ("cusum", "srp"):
        yield f"normal, {rule}", verify.detector(*SHIFT, 100, rule=rule), normal


def rate(action, xs):
    started = time.process_time()
    action(xs)
    return len(xs) / (time.process_time() - started)


def on_standard_input(certificate, block, blocks, *options):
    """Megabytes at the peak, and seconds of CPU."""
    command = [sys.executable, "-m", "verify", "detect", "-", "--restart", "--json"]
    command += ["--certificate", certificate, *options]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    with suppress(BrokenPipeError), process.stdin:
        for _ in range(blocks):
            process.stdin.write(block)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return kilobytes / 1024, usage.ru_utime + usage.ru_stime


def main():
    rng, rows = np.random.default_rng(1), []
    # First, while this process is small: a child's peak starts from its parent's.
    block = "".join(f"{x:.6f}\n" for x in rng.normal(size=10_000)).encode()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cert.json"
        model = "--pre", SHIFT[0], "--post", SHIFT[1], "--arl", "100", "--rtol", "1e-4"
        command = [sys.executable, "-m", "verify", "bound", *model, "--save", file]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        for options in ((), ("--trace", Path(folder) / "trace.csv")):
            (small, _), (large, seconds) = (
                on_standard_input(file, block, n, *options) for n in (30, 300)
            )
            through = f"standard input{', with `--trace`' * bool(options)}"
            measured = f"{small:.1f} MB, then {large:.1f} MB in {seconds:.0f} s"
            rows.append(("0.3 and 3 million rows", through, measured))

    for name, detector, xs in cases(rng):
        each = rate(lambda xs, d=detector: list(map(d.update, xs)), xs[:400_000].tolist())
        whole = rate(lambda xs, d=detector: d.run(xs, restart=True), xs)
        for call, speed in (("`update`", each), ("`run`", whole)):
            rows.append((name, call, f"{round(speed, -4):,.0f}/s"))

    print("| case | through | measured |\n|---|---|---|")
    for cells in rows:
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
