"""The forecast of `check` beside its time: `python -m tests.benchmarks.forecast FILE...`."""

import sys
import time
from pathlib import Path

from tests.support.reference import DATA
from verify.api.check import load
from verify.certify.checker import forecast, rejection
from verify.core.memo import fresh_memory


def main():
    print("| certificate | forecast (s) | check (s) | ratio |\n|---|---|---|---|")
    for path in map(Path, sys.argv[1:] or sorted(DATA.glob("certificates/*.json"))):
        with fresh_memory():
            certificate = load(path)
            expected = forecast(certificate).nanoseconds / 1e9
            started = time.process_time()
            rejection(certificate)
        seconds = time.process_time() - started
        print(f"| {path.stem} | {expected:.2f} | {seconds:.2f} | {expected / seconds:.1f} |")


if __name__ == "__main__":
    main()
