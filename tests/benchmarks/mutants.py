"""Put one fault at a time into a copy of the library, and see whether `pollak theorems` fails.

    python -m tests.benchmarks.mutants [WORD ...]

With words, only the faults whose package or description has one. Exit status 1 if any survives.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.mutants import MUTANTS, ROOT, mutated

SECONDS = 600


def failed_checks(folder, ids):
    """The ids that fail. A crash is no verdict, and raises."""
    command = [sys.executable, "-B", "-m", "verify", "theorems", *ids, "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=SECONDS)
    if not done.stdout:
        raise RuntimeError(f"pollak theorems gave no report:\n{done.stderr}")
    failed = [x for x in json.loads(done.stdout)["checks"] if x["status"] == "fail"]
    assert done.returncode == bool(failed)
    return failed


def verdict(folder, mutant):
    """The first check that fails: the one expected to, or else any."""
    path, text = mutated(mutant)
    (folder / path).write_text(text, encoding="utf-8")
    try:
        failed = failed_checks(folder, [mutant.check]) or failed_checks(folder, [])
    finally:
        shutil.copy(ROOT / path, folder / path)
    return failed[0] if failed else None


def main(words):
    chosen = [x for x in MUTANTS if not words or any(w in f"{x.package} {x.fault}" for w in words)]
    caught = 0
    with TemporaryDirectory() as name:
        folder = Path(name)
        for package in ("verify", "proofs_checks"):
            shutil.copytree(ROOT / package, folder / package)
        if failed := failed_checks(folder, sorted({mutant.check for mutant in chosen})):
            sys.exit(f"check {failed[0]['id']} fails with no fault put in")
        print("| Package | Fault | Caught by | How |\n|---|---|---|---|")
        for mutant in chosen:
            found = verdict(folder, mutant)
            caught += found is not None
            how = found and found["reason"].partition(":")[0].replace("the check ", "")
            by = f"{found['id']} | {how}" if found else "SURVIVED | "
            print(f"| {mutant.package} | {mutant.fault} | {by} |", flush=True)
    print(f"\n{caught} of {len(chosen)} faults were caught.")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
