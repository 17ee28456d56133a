"""Time and memory against digits, ARL and shift: `python -m tests.benchmarks.digits`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.measure import pollak

MEGABYTES, HELP_SECONDS, ARL_RATIO = 2048, 0.3, 3

# shift, ARL, digits, and the most seconds; None is ARL_RATIO times the row above
TARGETS = [
    (1, 10, 30, 120),
    (1, 1000, 20, 300),
    (1, 1000, 9, 5),
    (1, "1e6", 9, None),
    (0.5, 10000, 8, 30),
    (0.05, 10, 8, 60),
    (0.1, 1000, 5, 120),
]
SCALING = {
    "digits": [(1, 10, digits) for digits in (5, 10, 20, 40)],
    "ARL": [(1, arl, 9) for arl in ("1.1", 100, "1e4", "1e8")],
    "shift": [(shift, 100, 8) for shift in (4, 1, 0.5, 0.25)],
}
COLUMNS = ["shift", "ARL", "digits", "method", "width", "bound (s)", "check (s)", "MB"]


def heading(title, columns):
    print(f"\n{title}\n")
    print_row(columns)
    print("|---" * len(columns) + "|")


def print_row(cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def measure(file, shift, arl, digits):
    """The row's cells, its time, and whether it is certified, rechecked and within memory."""
    model = "--pre", "normal:0,1", "--post", f"normal:{shift},1"
    made = pollak("bound", *model, "--arl", arl, "--digits", digits, "--save", file)
    checked = pollak("check", file)
    megabytes = max(made.megabytes, checked.megabytes)
    method = "quadrature" if '"quadrature"' in file.read_text() else "grid"
    times = f"{made.seconds:.1f}", f"{checked.seconds:.1f}"
    cells = shift, arl, digits, method, made.output["relative_width"], *times, f"{megabytes:.0f}"
    sound = made.output["certified"] and made.output["reached"] and checked.output["valid"]
    return cells, made.seconds, sound and megabytes <= MEGABYTES and checked.seconds <= made.seconds


def help_seconds():
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "verify", "--help"], capture_output=True, check=True)
    return time.perf_counter() - started


def main():
    verdicts, seconds = [], 0
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cert.json"
        heading("Targets, from normal:0,1", [*COLUMNS, "target (s)", "met"])
        for *problem, target in TARGETS:
            most = target or ARL_RATIO * seconds
            cells, seconds, sound = measure(file, *problem)
            verdicts.append(sound and seconds <= most)
            print_row([*cells, f"{most:.3g}", "yes" if verdicts[-1] else "NO"])
        for name, problems in SCALING.items():
            heading(f"Against the {name}", COLUMNS)
            for problem in problems:
                print_row(measure(file, *problem)[0])
    seconds = sorted(help_seconds() for _ in range(5))[2]
    print(f"\n`pollak --help`: {seconds:.2f} s, against a target of {HELP_SECONDS} s")
    return 0 if all(verdicts) and seconds <= HELP_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
