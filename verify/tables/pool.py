"""What a table asks of the place where its cells run."""

from __future__ import annotations

from concurrent.futures import CancelledError, Executor, Future
from typing import Self

from verify.tables.solving import Outcome, Task, failure, solve


class Pool:
    """A concurrent.futures executor, which is left open. Entering a pool makes it ready."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        return None

    def submit(self, task: Task) -> Future[Outcome]:
        return self._executor.submit(solve, task)

    def watch(self) -> None:
        """Called while cells run. It raises `InputError` if none of them can end."""

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """Of a task that has ended, however it did."""
        error = CancelledError("it was cancelled") if future.cancelled() else future.exception()
        return future.result() if error is None else failure(error)
