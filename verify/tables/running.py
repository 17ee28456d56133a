"""Where cells run: local processes, the caller's executor, or a Dask cluster."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from importlib import import_module

from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.tables.solving import Outcome, Task, solve

MAX_JOBS = 1024
_CONNECT_SECONDS = 10

Submit = Callable[[Task], Future[Outcome]]


def workers(
    jobs: int | str | None, scheduler: str | None, executor: Executor | None
) -> AbstractContextManager[Submit]:
    """Validate the choice. Entering the result gives a function that starts one task."""
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise InputError(
            "give only one of jobs, scheduler and executor: a cluster or an executor "
            "has its own number of workers"
        )
    if executor is not None:
        if hasattr(executor, "get_executor"):  # a Dask client, whose own futures differ
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise InputError(f"give a concurrent.futures executor, not {quoted(executor)}")
        return nullcontext(_submitter(executor))
    if scheduler is not None:
        return _dask_cluster(scheduler)
    return _LocalProcesses(min(_cores(), MAX_JOBS) if jobs is None else _parse_jobs(jobs))


def _submitter(executor: Executor) -> Submit:
    return lambda task: executor.submit(solve, task)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _parse_jobs(value: object) -> int:
    jobs = parse_number(value, "jobs")
    if jobs.denominator != 1 or not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs is a whole number from 1 to {MAX_JOBS}, not {quoted(value)}")
    return int(jobs)


@contextmanager
def _dask_cluster(address: str) -> Iterator[Submit]:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            'a scheduler needs Dask: run `pip install distributed`, or `pip install ".[dask]"` '
            "in the project's folder"
        ) from None
    cure = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"the scheduler is not an address: {cure}")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(f"no Dask scheduler answers at {quoted(address)}: {cure}") from None
    with client:
        yield _submitter(client.get_executor(pure=False))


class _LocalProcesses(AbstractContextManager[Submit]):
    """Worker processes, each fed by a thread of its own.

    In a `ProcessPoolExecutor`, one dead worker fails every cell, a killed parent leaves its
    workers running, and the caller's script is imported again. None of that happens here.
    """

    def __init__(self, jobs: int) -> None:
        self._threads = ThreadPoolExecutor(jobs)
        self._processes: dict[int, subprocess.Popen[str]] = {}  # by thread
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Submit:
        return lambda task: self._threads.submit(self._solve, task)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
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
