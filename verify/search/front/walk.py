"""The statistic on moving nodes, for a batch of weights at once and with no stopping.

The quiet outcome leaves each node on its rung, so only events are stored. For that, rungs below
S = 0 are kept as they are, though the checker lifts them to 0: next to no mass gets there.
"""

from __future__ import annotations

import math

import numpy as np

from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.search.moving.ladder import Ladder, anchors

_CACHED_CELLS = 15_000  # so many are made at once, which the processor's cache holds


class Walk:
    """`weights` are by time, from 0 to K, and then by member. Vectors are by member and rung."""

    def __init__(self, ladder: Ladder, weights: Floats) -> None:
        self.ladder, self.weights, self.horizon = ladder, weights, len(weights) - 1
        unscaled = anchors(ladder.outcomes, weights)
        self.unit = -1 / unscaled[0]  # the tail's weight, in the ladder's units
        self.anchors = unscaled * self.unit
        self.rungs = ladder.frames[np.arange(len(weights)) % ladder.period, 1:]
        self.shape = weights.shape[1], self.rungs.shape[1]
        self.start = int(np.abs(self.rungs[0] - 1).argmin())  # the rung of S_0 = 0

        outcomes = ladder.outcomes
        self.ones = np.ones(2 * outcomes.quiet)
        self.tilts = np.tile((outcomes.post / outcomes.pre)[:-1], 2)
        self._quiet = float(outcomes.pre[-1])
        self._targets, self._chances = self._events()

    def _events(self) -> tuple[np.ndarray, Floats]:
        """By time, then by event and side, then by member and rung: where to, and how likely."""
        outcomes, step, (members, size) = self.ladder.outcomes, self.ladder.step, self.shape
        ratios, pre = outcomes.ratios[:-1, None, None], outcomes.pre[:-1, None, None]
        shape = self.horizon, 2, len(ratios), members, size
        targets, chances = np.empty(shape, np.intp), np.empty(shape)
        lowest = self.rungs[1:, 0, None, None, None]
        offsets = (ratios / outcomes.factor - 1) * self.anchors[1:, None, :, None] / lowest
        ratios = ratios / lowest
        inverse, firsts = self.rungs[0, 0] / self.rungs[0], size * np.arange(members)[:, None]
        count = max(_CACHED_CELLS // targets[0, 0].size, 1)
        for start in range(0, self.horizon, count):
            pulse()
            times = slice(start, min(start + count, self.horizon))
            landing = ratios[times] * self.rungs[times, None, None] + offsets[times]
            np.clip(landing, 1, (1 - 1e-9) / inverse[-1], out=landing)
            below = (np.log(landing) * (1 / step)).astype(np.intp)
            landing *= inverse.take(below)
            landing -= 1
            np.multiply(landing, pre / math.expm1(step), out=chances[times, 1])
            np.subtract(pre, chances[times, 1], out=chances[times, 0])
            np.add(below, firsts, out=targets[times, 0])
            np.add(below, firsts + 1, out=targets[times, 1])
        flat = self.horizon, len(self.ones), members * size
        return targets.reshape(flat), chances.reshape(flat)

    def over_events(self, time: int, values: Floats, tilts: Floats) -> Floats:
        """The mean of next time's `values` on an event; `tilts` say under which law."""
        read = values.take(self._targets[time])
        read *= self._chances[time]
        return tilts.dot(read).reshape(self.shape)

    def advance(self, time: int, mass: Floats) -> Floats:
        flow = self._chances[time] * mass.ravel()
        later = np.bincount(self._targets[time].ravel(), flow.ravel(), mass.size)
        return later.reshape(self.shape) + self._quiet * self.carried(time, mass, 0)

    def carried(self, time: int, values: Floats, fresh: float) -> Floats:
        """Next time's vector for the same rungs. At the end of a period, they change places."""
        if (time + 1) % self.ladder.period:
            return values
        later, rise = np.full_like(values, fresh), self.ladder.rise
        later[:, rise:] = values[:, :-rise]
        return later

    def carried_back(self, time: int, values: Floats) -> Floats:
        if (time + 1) % self.ladder.period:
            return values
        earlier, rise = np.zeros(self.shape), self.ladder.rise
        earlier[:, :-rise] = values[:, rise:]
        return earlier
