"""What a detector asks of a stopping rule."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from verify.core.arrays import Floats

Coin = Callable[[], float]  # uniform on [0, 1)
MAX_LOG = 700.0  # exp of this is a float, and far above every boundary
_LARGEST = Fraction(10**200)


@dataclass(slots=True)
class Run:
    """Where a rule stands, now and before the last observation.

    `time` counts the steps since the start, up to the one from which the rule no longer changes.
    """

    time: int
    position: Any
    earlier_time: int = 0
    earlier_position: Any = None


class Rule(ABC):
    """A stopping rule. It reads a *score* of each observation, and holds no state of its own."""

    linear: ClassVar[bool] = False  # whether the statistic is a sum, where others are products

    @abstractmethod
    def start(self, coin: Coin) -> Any:
        """The position at time 0."""

    def score(self, x: float, log_ratio: float) -> Any:
        return log_ratio if log_ratio < MAX_LOG else MAX_LOG  # min() is slower

    def scores(self, xs: Floats, log_ratios: Floats) -> list[Any]:
        """The score of each."""
        return log_ratios.clip(max=MAX_LOG).tolist()

    @abstractmethod
    def scan(self, scores: Iterable[Any], run: Run, coin: Coin, restart: bool) -> list[int]:
        """Advance `run` over one or more scores, and give the alarms' places among them, from 1.

        An alarm takes the run back to time 0, and ends the scan unless `restart`.
        """

    @abstractmethod
    def reading(self, time: int, position: Any, log_ratio: float) -> tuple[float, float | None]:
        """The statistic after one step from a state, and the boundary it is compared with."""

    @abstractmethod
    def has_state(self, time: int, position: object) -> bool:
        """Whether a saved state is one of this rule's."""


def ratio(log_ratio: float) -> float:
    """L, without overflow."""
    return math.exp(min(log_ratio, MAX_LOG))


def finite(value: Fraction) -> float:
    """A certificate's number as a float; it may be far outside their range."""
    return float(min(max(value, -_LARGEST), _LARGEST))
