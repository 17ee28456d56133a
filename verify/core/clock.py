"""The search's time limit and its progress reports."""

from __future__ import annotations

import time
from collections.abc import Callable

Progress = Callable[[str], None]


class OutOfTime(Exception):
    """The search must stop, to leave time for checking what it has."""


class Clock:
    def __init__(self, seconds: float, progress: Progress | None = None) -> None:
        self._end = time.monotonic() + seconds
        self._progress = progress
        self.reserved = 0.0  # seconds kept for the check

    @property
    def remaining(self) -> float:
        return self._end - time.monotonic()

    def check(self) -> None:
        if self.remaining < self.reserved:
            raise OutOfTime

    def report(self, message: str) -> None:
        if self._progress is not None:
            self._progress(message)
