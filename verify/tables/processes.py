"""Cells on processes of this computer."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from verify.tables.pool import Pool
from verify.tables.solving import Outcome, Task


class LocalProcesses(Pool):
    """Worker processes, each fed by a thread of its own.

    In a `ProcessPoolExecutor`, one dead worker fails every cell, a killed parent leaves its
    workers running, and the caller's script is imported again. loky mends only the last.
    """

    def __init__(self, jobs: int) -> None:
        super().__init__(ThreadPoolExecutor(jobs))
        self._processes: dict[int, subprocess.Popen[str]] = {}  # by thread
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, task: Task) -> Future[Outcome]:
        return self._executor.submit(self._solve, task)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._executor.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _reap(process)

    def _solve(self, task: Task) -> Outcome:
        process = self._own_process()
        assert process.stdin is not None and process.stdout is not None
        with suppress(OSError):
            print(json.dumps(task), file=process.stdin, flush=True)
        answer = process.stdout.readline()
        if answer.endswith("\n"):
            return json.loads(answer)
        return Outcome(
            error=f"its process ended with status {_reap(process)}, perhaps for lack of memory; "
            "run again, with fewer jobs if need be"
        )

    def _own_process(self) -> subprocess.Popen[str]:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise RuntimeError("the run has ended")
            if thread not in self._processes or self._processes[thread].returncode is not None:
                self._processes[thread] = subprocess.Popen(
                    [sys.executable, "-P", "-m", "verify.tables.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env={"OPENBLAS_NUM_THREADS": "1", **os.environ}
                    | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                )
            return self._processes[thread]


def _reap(process: subprocess.Popen[str]) -> int:
    """Close the pipes of a process that is ending, and give its exit status."""
    with suppress(OSError), process:
        pass
    return process.wait()


def solve_apart(task: Task) -> Outcome:
    """`solve` in a process of its own, whose death is no more than this cell's failure."""
    with LocalProcesses(1) as pool:
        return pool.submit(task).result()
