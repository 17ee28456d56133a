"""Tuning and evaluating SR in-process, beside R's spc at equal accuracy.

Needs Rscript and the package spc (Debian: r-cran-spc). spc gets the fewest nodes that give it 1e-8.
"""

import os
import shutil
import subprocess
import sys
import timeit
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time

import verify

SHIFTS = (0.1, 0.25, 0.5, 1, 2)
ARL = 10_000
SPC = """
library(spc)
best_time <- function(f) {
  count <- 1
  batch <- function() sum(system.time(for (i in seq_len(count)) f(), gcFirst = FALSE)[1:2])
  while (batch() < 0.1) count <- 2 * count
  min(replicate(3, batch())) / count
}
for (theta in c(%s)) {
  zr <- -theta^2 / 2 - 7 * theta
  arl <- function(g, r) xgrsr.arl(theta / 2, g, 0, zr = zr, r = r, MPT = TRUE)
  crit <- function(r) xgrsr.crit(theta / 2, %d, zr = zr, r = r, MPT = TRUE)
  g <- crit(300)
  exact <- arl(g, 300)
  r <- 12
  while (max(abs(c(arl(g, r), arl(g, r + 2)) / exact - 1)) > 1e-8) r <- r + 2 * ceiling(r / 40)
  times <- c(best_time(function() crit(r)), best_time(function() arl(g, r)))
  cat(r, sprintf("%%.17g", c(exp(g), exact, times)), "\\n")
}
"""


def best_time(function):
    timer = timeit.Timer(function, timer=time.process_time)
    return min(timer.repeat(3, 50)) / 50


def main():
    if shutil.which("Rscript") is None:
        sys.exit("this benchmark needs Rscript and spc: install Debian's r-cran-spc")
    script = SPC % (", ".join(map(str, SHIFTS)), ARL)
    answer = subprocess.run(["Rscript", "-"], input=script, text=True, capture_output=True)
    if answer.returncode:
        sys.exit(answer.stderr)
    print(
        "| Shift | spc nodes | ARLs differ by | Tuning, ms | `xgrsr.crit`, ms | Ratio "
        "| One ARL, ms | `xgrsr.arl`, ms | Ratio | With delays and quantiles, ms |"
    )
    print("|---" * 10 + "|")
    for shift, line in zip(SHIFTS, answer.stdout.splitlines(), strict=True):
        nodes, threshold, arl, their_tuning, their_arl = map(float, line.split())
        sr = partial(verify.evaluate, "normal:0,1", f"normal:{shift},1", "sr")
        tune, evaluate = partial(sr, arl=ARL), partial(sr, threshold=threshold)
        tuning, one_arl = best_time(tune), best_time(evaluate)
        everything = best_time(lambda evaluate=evaluate: evaluate().to_dict())
        cells = [shift, int(nodes), f"{abs(evaluate().arl / arl - 1):.0e}"]
        for ours, theirs in ((tuning, their_tuning), (one_arl, their_arl)):
            cells += [f"{1000 * ours:.2f}", f"{1000 * theirs:.2f}", f"{ours / theirs:.2f}"]
        print("|", " | ".join(map(str, cells)), f"| {1000 * everything:.1f} |")


if __name__ == "__main__":
    main()
