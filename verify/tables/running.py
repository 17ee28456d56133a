"""Choosing where a table's cells run, and collecting their outcomes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait

from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.core.machine import cores
from verify.tables.cluster import DaskCluster
from verify.tables.pool import Pool
from verify.tables.processes import LocalProcesses
from verify.tables.solving import Outcome, Task, failure

MAX_JOBS = 1024


def choose_pool(jobs: int | str | None, scheduler: str | None, executor: Executor | None) -> Pool:
    """Local processes, a Dask cluster or the caller's executor."""
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise InputError(
            "give only one of jobs, scheduler and executor: a cluster or an executor "
            "has its own number of workers"
        )
    if scheduler is not None:
        return DaskCluster.at(scheduler)
    if executor is None:
        return LocalProcesses(min(cores(), MAX_JOBS) if jobs is None else _parse_jobs(jobs))
    if hasattr(executor, "get_executor"):  # a Dask client
        return DaskCluster(executor)
    if not hasattr(executor, "submit"):
        raise InputError(f"give a concurrent.futures executor, not {quoted(executor)}")
    return Pool(executor)


def _parse_jobs(value: object) -> int:
    jobs = parse_number(value, "jobs")
    if jobs.denominator != 1 or not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs is a whole number from 1 to {MAX_JOBS}, not {quoted(value)}")
    return int(jobs)


def outcomes(pool: Pool, tasks: Iterable[tuple[str, Task]]) -> Iterator[tuple[str, Outcome]]:
    """Each named task's outcome as soon as it ends, whatever happens to the others.

    A task whose worker died runs again at the end, alone, so that only the guilty one fails.
    """
    blamed = []
    for name, task, outcome in _as_they_end(pool, tasks, MAX_JOBS):
        if outcome.get("blamed"):
            blamed.append((name, task))
        else:
            yield name, outcome
    for name, _, outcome in _as_they_end(pool, blamed, 1):
        yield name, outcome


def _as_they_end(
    pool: Pool, tasks: Iterable[tuple[str, Task]], at_once: int
) -> Iterator[tuple[str, Task, Outcome]]:
    running: dict[Future[Outcome], tuple[str, Task]] = {}

    def ended(patience: float) -> Iterator[tuple[str, Task, Outcome]]:
        wait(running, patience, FIRST_COMPLETED)
        # `wait` alone never reports a future that was cancelled before it started.
        for future in [future for future in running if future.done()]:
            yield *running.pop(future), pool.outcome(future)
        if running:
            pool.watch()

    try:
        for name, task in tasks:
            try:
                running[pool.submit(task)] = name, task
            except InputError:
                raise
            except Exception as error:
                yield name, task, failure(error)
            yield from ended(0)
            while len(running) >= at_once:  # a waiting task holds its saved certificate
                yield from ended(1)
        while running:
            yield from ended(1)
    finally:
        for future in running:
            future.cancel()
