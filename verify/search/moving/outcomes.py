"""The values of L that a search on moving nodes tells apart."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats
from verify.models.discrete import DiscreteModel

_COMMON = 0.05  # to follow a rarer least outcome is not worth its extra nodes
_MOSTLY_QUIET = 0.85  # with commoner events, soft rules serve a fall well


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Classes of outcomes, by rising L. The nodes follow the first or the last: the `quiet` one."""

    ratios: Floats
    pre: Floats
    post: Floats
    quiet: int
    below: float = 0.0  # the part of the first class's chance whose L is less than its ratio

    @classmethod
    def of(cls, model: DiscreteModel, negligible: float, unlikely: float = 0) -> Outcomes:
        """Outcomes at either end join their neighbour, while their mass is `negligible`.

        So do those that are `unlikely` under both laws.
        """
        log_ratio, pre, post = model.rough_atoms

        def joined(pre: Floats, post: Floats) -> int:
            few = (np.cumsum(pre) < negligible) | (np.cumsum(np.maximum(pre, post)) < unlikely)
            return int(np.count_nonzero(few))

        first, last = joined(pre, post), len(pre) - 1 - joined(pre[::-1], post[::-1])
        starts = np.arange(first, last + 1)
        starts = starts[np.diff(log_ratio[starts].clip(-700), prepend=-np.inf) > 1e-9]
        ratios = np.exp(log_ratio[starts])
        starts[0], below = 0, float(pre[:first].sum())
        pre, post = np.add.reduceat(pre, starts), np.add.reduceat(post, starts)
        least_is_quiet = ratios[0] > 0 and pre[0] >= max(pre[-1], _COMMON)
        return cls(ratios, pre, post, 0 if least_is_quiet else len(pre) - 1, below)

    def rounded_down(self) -> Outcomes:
        """As a lower bound must take them: an L below the first ratio counts as 0."""
        if not (self.below and self.ratios[0]):
            return self
        ratios, post = np.append(0, self.ratios), np.append(0, self.post)
        pre = np.concatenate([[self.below, self.pre[0] - self.below], self.pre[1:]])
        return Outcomes(ratios, pre, post, self.quiet + 1)

    @property
    def factor(self) -> float:
        """c, the quiet outcome's L."""
        return float(self.ratios[self.quiet])

    @property
    def drift(self) -> float:
        return abs(math.log(self.factor))

    @property
    def sinking(self) -> bool:
        """Whether events speak for a change, so that the statistic sinks between them."""
        return self.factor < 1

    @property
    def creeping(self) -> bool:
        """Whether the statistic climbs between rare events, and so creeps up to the boundary."""
        return not self.sinking and bool(self.pre[self.quiet] > _MOSTLY_QUIET)

    @property
    def event_rate(self) -> float:
        """The larger of the two laws' chances of an outcome that is not quiet."""
        return float(1 - min(self.pre[self.quiet], self.post[self.quiet]))

    @property
    def jump(self) -> float:
        """The typical size of log L at an event."""
        events = (np.arange(len(self.pre)) != self.quiet) & (self.ratios > 0)
        if not events.any():
            return math.inf
        return math.sqrt(np.average(np.log(self.ratios[events]) ** 2, weights=self.pre[events]))

    def hastened(self, speed: int) -> Outcomes:
        """Events that come `speed` times as often, so that one step stands for so many."""
        if speed == 1:
            return self
        pre, post, ratios = speed * self.pre, speed * self.post, self.ratios.copy()
        pre[self.quiet] -= speed - 1
        post[self.quiet] -= speed - 1
        ratios[self.quiet] = post[self.quiet] / pre[self.quiet]
        return Outcomes(ratios, pre, post, self.quiet)
