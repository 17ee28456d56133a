"""A command's time limit and its progress reports."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from verify.core.pulse import on_pulse

Progress = Callable[[str], None]

# Work may finish this long after the limit. With Python's own start, that is within 10% or 2 s.
_GRACE_SHARE, _LEAST_GRACE = 0.06, 1.25


class OutOfTime(Exception):
    """The work must stop: a search, to leave time for checking what it has."""


class Clock:
    def __init__(self, seconds: float, progress: Progress | None = None) -> None:
        self.limit, self._progress = seconds, progress
        self._started, self._cpu_started = time.monotonic(), time.thread_time()
        self.grace = max(_GRACE_SHARE * seconds, _LEAST_GRACE)
        self.reserved = 0.0  # seconds kept for the check

    @property
    def remaining(self) -> float:
        return self.limit - (time.monotonic() - self._started)

    @property
    def slowdown(self) -> float:
        """How many seconds pass for each one of computing, as other programs share the cores."""
        return max((self.limit - self.remaining + 1) / (self._computed + 1), 1)

    @property
    def _computed(self) -> float:
        return time.thread_time() - self._cpu_started

    def has_left(self, seconds: float) -> bool:
        """Whether so much computing should end within the limit."""
        return seconds * self.slowdown < self.remaining

    def check(self) -> None:
        if self.remaining < self.reserved:
            raise OutOfTime

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Within the block, a pulse after the limit and its grace raises `OutOfTime`."""

        def stop() -> None:
            # A busy computer still gets the moment of computing that a first bracket takes.
            if self.remaining < -self.grace and self._computed > _LEAST_GRACE:
                raise OutOfTime

        with on_pulse(stop):
            yield

    def report(self, message: str) -> None:
        if self._progress is not None:
            self._progress(message)
