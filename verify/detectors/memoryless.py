"""Rules whose decision rests on the latest observation alone."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from verify.core.arrays import Floats
from verify.detectors.rule import Coin, Rule, Run, ratio


class MemorylessRule(Rule):
    """Go on with probability `go_on`; with `outcomes`, only at those, where L is `floor`.

    A floor with no outcomes is known by log L, which is exactly `floor_log` there, or -inf at 0.
    """

    def __init__(
        self,
        go_on: Fraction,
        outcomes: frozenset[int] | None = None,
        floor: float | None = None,
        floor_log: float = -math.inf,
    ) -> None:
        self._go_on, self._floor = float(go_on), floor
        self._by_ratio = floor is not None and not outcomes
        self._outcomes = (
            frozenset([floor_log if floor else -math.inf]) if self._by_ratio else outcomes
        )

    def start(self, coin: Coin) -> int:
        return 0

    def score(self, x: float, log_ratio: float) -> float:
        return log_ratio if self._by_ratio else x

    def scores(self, xs: Floats, log_ratios: Floats) -> list[float]:
        return (log_ratios if self._by_ratio else xs).tolist()

    def scan(self, scores: Iterable[float], run: Run, coin: Coin, restart: bool) -> list[int]:
        go_on, outcomes, alarms = self._go_on, self._outcomes, []
        for place, x in enumerate(scores, 1):
            if (outcomes is not None and x not in outcomes) or coin() >= go_on:
                alarms.append(place)
                if not restart:
                    break
        return alarms

    def reading(self, time: int, position: int, log_ratio: float) -> tuple[float, float | None]:
        return ratio(log_ratio), self._floor

    def has_state(self, time: int, position: object) -> bool:
        return time == position == 0
