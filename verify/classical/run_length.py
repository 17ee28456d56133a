"""The law of the run length T: its survival function on a chain, and its quantiles."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from verify.classical.chains import Chain
from verify.core.arrays import Floats

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

LogSurvival = Callable[[int], float]  # n -> log P(T > n)


class ChainSurvival:
    """It follows the state's law only as far as it is asked. Once that settles, T is geometric."""

    def __init__(self, chain: Chain, start: float | None, changed: bool, rtol: float) -> None:
        self._kernel, self._rtol = chain.post if changed else chain.pre, rtol
        self._log_step: float | None = None  # log P(T > n + 1 | T > n), once the law has settled
        self._change = 0.0  # of the law, over the last stride
        if start is None:
            self._times, law, mass = [0], chain.limit_law, 1.0
        else:
            row = chain.rows(np.array([start]), changed)[0]
            self._times, law, mass = [1], row / row.sum(), float(row.sum())
        alive = law is not None and mass > 0
        self._points = [(law, math.log(mass)) if alive else (None, -math.inf)]

    def __call__(self, time: int) -> float:
        if time < self._times[0]:
            return 0.0
        while time > self._times[-1] and self._log_step is None:
            self._stride()
        if self._log_step is not None and time > self._times[-1]:
            return self._points[-1][1] + (time - self._times[-1]) * self._log_step
        place = bisect_left(self._times, time)
        if self._times[place] != time:
            self._add(place, time)
        return self._points[place][1]

    def _add(self, place: int, time: int) -> Floats | None:
        law, log_mass = self._points[place - 1]
        if law is not None:
            law, log_share = self._kernel.survive(law, time - self._times[place - 1])
            log_mass += log_share
        self._times.insert(place, time)
        self._points.insert(place, (law, log_mass))
        return law

    def _stride(self) -> None:
        time, (old, _) = self._times[-1], self._points[-1]
        law = self._add(len(self._times), time + (1 << max(time.bit_length() - 2, 0)))
        if law is None or old is None:
            self._log_step = -math.inf
            return
        earlier, self._change = self._change, float(np.abs(law - old).sum())
        # A law that has barely begun to move changes little too, but by more at each stride.
        settled = self._change < max(min(self._rtol, earlier / 3), 10 * self._kernel.settled)
        if settled or time > self._kernel.max_steps:
            mean = float(law @ self._kernel.mean_time)
            self._log_step = math.log1p(-1 / mean) if mean > 1 else -math.inf


def quantiles(log_survival: LogSurvival) -> dict[float, int]:
    """For each share of `QUANTILES`, the least n with P(T <= n) at least that."""
    found, limit = {}, 1
    for share in QUANTILES:
        target = math.log1p(-share) + 1e-12  # an exact tie counts
        while log_survival(limit) > target:
            limit *= 2
        # Strides that are powers of two are the cheapest to take.
        time, stride = limit // 2, limit // 4
        while stride:
            time += stride * (log_survival(time + stride) > target)
            stride //= 2
        found[share] = time + 1
    return found
