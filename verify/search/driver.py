"""The one loop that runs every search, and the one that takes its candidates to the checker."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from verify.core.clock import Clock, OutOfTime
from verify.core.pulse import on_pulse
from verify.search.endings import FAILURES, FINISHED, OUT_OF_TIME, Ending, ending_of

_FORECAST_ERROR = 1.35  # a check may take this many times its forecast
_CROWDING = 4  # and this many times that, if other programs start meanwhile
_LEAST_RELAXATION = 2  # of a goal, so that no run that reaches its width depends on the time
_BEST_KEPT = 4  # candidates on each side, in case the checker rejects the very best

_C = TypeVar("_C")
_L = TypeVar("_L")
_U = TypeVar("_U")
_T = TypeVar("_T")


class Rated(NamedTuple, Generic[_C]):
    """A candidate, and about the bound that it should prove."""

    bound: float | Fraction
    candidate: _C


class Stage(NamedTuple, Generic[_L, _U]):
    """What one step of a search found for each end. `status` is for the progress line."""

    lower: Rated[_L] | None
    upper: Rated[_U] | None
    status: str


class Search(ABC, Generic[_L, _U]):
    """A method gives `stages` and `check_seconds`, and `run` does the rest.

    `lowers` and `uppers` hold candidates for the two ends, the best last. `trivial` is the bracket
    that needs none, and `goal` is the relative width at which to stop.
    """

    def __init__(self, trivial: tuple[float, float], goal: float, clock: Clock) -> None:
        self.trivial, self.goal, self.clock = trivial, goal, clock
        self.lowers: list[Rated[_L]] = []
        self.uppers: list[Rated[_U]] = []
        self._short_of_time = False
        self._earlier: list[tuple[float, list[Rated[_L]], list[Rated[_U]]]] = []

    @abstractmethod
    def stages(self) -> Iterator[Stage[_L, _U]]:
        """Ever better candidates, each kept before the next is asked for.

        Call `pulse()` in long loops, raise `PastLimit` at a limit on size, and return when nothing
        better can be found. Any other numerical failure may simply be raised.
        """

    @abstractmethod
    def check_seconds(self, lower: _L | None, upper: _U | None) -> float:
        """About the time of turning these candidates into witnesses and checking them."""

    @property
    def bracket(self) -> tuple[float, float]:
        """About what the best candidates should prove."""
        lower, upper = self._ends()
        return float(lower), float(upper)

    @property
    def width(self) -> float:
        lower, upper = self._ends()
        return float(upper / lower - 1)

    def affords(self, seconds: float) -> bool:
        """Whether this much time is left. After a no, a miss is put down to the time limit."""
        in_time = self.clock.has_left(seconds)
        self._short_of_time |= not in_time
        return in_time

    def affordable_goal(self, goal: float, seconds: Callable[[float], float]) -> float:
        """`goal`, relaxed until a stage and its check, which take so many `seconds`, should fit."""
        while goal < self.width:
            if self._short_of_time:
                goal = max(goal, _LEAST_RELAXATION * self.goal)
            if self.affords(seconds(goal)):
                break
            goal *= 1.2
        return goal

    def insurance(self) -> tuple[list[Rated[_L]], list[Rated[_U]]]:
        """Rougher candidates to check first, if the check of the best may not end in time."""
        clock = self.clock
        left = clock.remaining + clock.grace
        if _CROWDING * _FORECAST_ERROR * clock.reserved < left:
            return [], []
        quick = [found for found in self._earlier if found[0] < clock.reserved / 3]
        if _FORECAST_ERROR * clock.reserved < left:  # unlikely to be needed, so a cheap one
            quick = [found for found in quick if found[0] < clock.reserved / 10]
        spared = [found for found in quick if found[0] < (left - clock.reserved) / 3]
        return (spared or quick[:1])[-1][1:] if quick else ([], [])

    def run(self) -> Ending:
        """Search until the goal is met. However that ends, the candidates found still stand."""
        self.clock.reserved = -math.inf  # a first bracket may use the clock's grace
        try:
            with np.errstate(all="ignore"), self.clock.enforced(), on_pulse(self.clock.check):
                for stage in self.stages():
                    self._keep(stage)
                    if self.width <= self.goal:
                        break
                    lower, upper = self.bracket
                    self.clock.report(
                        f"searching: about [{lower:.9g}, {upper:.9g}], "
                        f"width {self.width:.1e}, {stage.status}"
                    )
        except FAILURES as failure:
            ending = ending_of(failure)
        else:
            ending = FINISHED
        return OUT_OF_TIME if self._short_of_time else ending

    def _ends(self) -> tuple[float | Fraction, float | Fraction]:
        return (
            self.lowers[-1].bound if self.lowers else self.trivial[0],
            self.uppers[-1].bound if self.uppers else self.trivial[1],
        )

    def _keep(self, stage: Stage[_L, _U]) -> None:
        """Take a stage's candidates if there is time to check the best, and reserve that time."""
        lowers, uppers = self.lowers, self.uppers
        if stage.lower is not None and stage.lower.bound > self.trivial[0]:
            lowers = _ranked([stage.lower, *lowers], sign=1)
        if stage.upper is not None and stage.upper.bound < self.trivial[1]:
            uppers = _ranked([stage.upper, *uppers], sign=-1)
        clock = self.clock
        seconds = clock.slowdown * self.check_seconds(
            lowers[-1].candidate if lowers else None, uppers[-1].candidate if uppers else None
        )
        if self._earlier and seconds > max(clock.remaining + clock.grace, clock.reserved):
            raise OutOfTime
        self.lowers, self.uppers, clock.reserved = lowers, uppers, seconds
        # Each is kept for `insurance`, until a later one is about as quick to check.
        self._earlier[1:] = [found for found in self._earlier[1:] if found[0] < seconds / 1.5]
        self._earlier.append((seconds, lowers[-1:], uppers[-1:]))


def _ranked(found: list[Rated[_C]], sign: int) -> list[Rated[_C]]:
    """The few best, last, after the roughest: that one is quick to check and has room to spare."""
    roughest, *better = sorted(found, key=lambda rated: sign * rated.bound)
    return [roughest, *better[-_BEST_KEPT:]]


def first_proved(
    candidates: Sequence[_C], prove: Callable[[_C, float], _T], cautions: Sequence[float]
) -> tuple[_T | None, Ending]:
    """What `prove` returns for the best candidate that it does not fail on, and why not better.

    The best is the last. Each is tried at each caution in turn, which should leave it more room.
    """
    ending = FINISHED
    for candidate, caution in product(reversed(candidates), cautions):
        try:
            with np.errstate(all="ignore"):
                return prove(candidate, caution), ending
        except FAILURES as failure:
            ending = ending_of(failure)
            if ending == OUT_OF_TIME:
                break
    return None, ending
