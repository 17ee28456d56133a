"""Time and memory against digits, ARL and shift: `python -m tests.benchmarks.digits`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.measure import pollak

# shift, ARL, digits
TABLES = {
    "A few cases": [(1, 1000, 20), (0.5, 10000, 8), (0.05, 10, 8), (0.1, 1000, 5)],
    "Against the digits": [(1, 10, digits) for digits in (5, 10, 20, 30, 40)],
    "Against the ARL": [(1, arl, 9) for arl in ("1.1", 100, 1000, "1e4", "1e6", "1e8")],
    "Against the shift": [(shift, 100, 8) for shift in (4, 1, 0.5, 0.25)],
    "Weak changes, to 6 digits": [(shift, "1e4", 6) for shift in (0.5, 0.2, 0.1, 0.05)],
    "Weak changes, to 4 digits": [(shift, "1e5", 4) for shift in (0.2, 0.1, 0.05, 0.02)],
}
COLUMNS = ["shift", "1 / shift", "ARL", "digits", "method", "width", "bound (s)", "check (s)", "MB"]


def print_row(cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def measure(file, shift, arl, digits):
    """Print a row, and say whether its width was reached and its certificate accepted."""
    model = "--pre", "normal:0,1", "--post", f"normal:{shift},1"
    made = pollak("bound", *model, "--arl", arl, "--digits", digits, "--save", file)
    checked = pollak("check", file)
    found = made.output["method"], made.output["relative_width"]
    times = f"{made.seconds:.1f}", f"{checked.seconds:.1f}"
    megabytes = f"{max(made.megabytes, checked.megabytes):.0f}"
    print_row([shift, f"{1 / shift:g}", arl, digits, *found, *times, megabytes])
    return made.output["reached"] and checked.output["valid"]


def help_seconds():
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "verify", "--help"], capture_output=True, check=True)
    return time.perf_counter() - started


def main():
    """An argument picks the tables whose titles hold it, such as `Weak`."""
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        for title, problems in TABLES.items():
            if all(word in title for word in sys.argv[1:]):
                print(f"\n{title}, from normal:0,1\n")
                print_row(COLUMNS)
                print("|---" * len(COLUMNS) + "|")
                verdicts += [measure(Path(folder) / "cert.json", *row) for row in problems]
    print(f"\n`pollak --help`: {sorted(help_seconds() for _ in range(5))[2]:.2f} s")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
