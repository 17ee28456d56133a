"""Rules that stop when a statistic passes a boundary, with no rounding to a grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

from verify.detectors.rule import Coin, Rule, Run, ratio


class ThresholdRule(Rule):
    """S_n = L_n (w_{n-1} + S_{n-1}), or for CuSum L_n max(w_{n-1}, S_{n-1}); stop if S_n > B_n.

    `steps` lists (w_0, B_1), (w_1, B_2), ..., and the last pair repeats. S_0 is `start`, or
    `start` of a uniform number. A position is S_n. A statistic within a relative `tie` of its
    boundary stops too.
    """

    def __init__(
        self,
        steps: Sequence[tuple[float, float]],
        start: float | Callable[[float], float] = 0.0,
        cusum: bool = False,
        tie: float = 0.0,
    ) -> None:
        self._steps = [(weight, boundary * (1 - tie)) for weight, boundary in steps]
        self._shown, self._start, self._cusum = steps, start, cusum

    def start(self, coin: Coin) -> float:
        return self._start(coin()) if callable(self._start) else self._start

    def scan(self, scores: Iterable[float], run: Run, coin: Coin, restart: bool) -> list[int]:
        steps, cusum, exp, alarms = self._steps, self._cusum, math.exp, []
        time, statistic, last = run.time, run.position, len(steps) - 1
        for place, log_ratio in enumerate(scores, 1):
            earlier_time, earlier = time, statistic
            weight, boundary = steps[time]
            if cusum:
                statistic = exp(log_ratio) * (earlier if earlier > weight else weight)
            else:
                statistic = exp(log_ratio) * (weight + earlier)
            if statistic > boundary:
                alarms.append(place)
                time, statistic = 0, self.start(coin)
                if not restart:
                    break
            elif time < last:
                time += 1
        run.time, run.position = time, statistic
        run.earlier_time, run.earlier_position = earlier_time, earlier
        return alarms

    def reading(self, time: int, position: float, log_ratio: float) -> tuple[float, float | None]:
        weight, boundary = self._shown[time]
        carried = max(weight, position) if self._cusum else weight + position
        return min(ratio(log_ratio) * carried, ratio(math.inf)), boundary

    def has_state(self, time: int, position: object) -> bool:
        if time >= len(self._steps) or isinstance(position, bool):
            return False
        return isinstance(position, int | float) and 0 <= position <= ratio(math.inf)
