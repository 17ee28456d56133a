"""A classical rule as a Markov chain on finitely many states."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from verify.classical.rules import TIE, Rule
from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.numerics.chains import DenseKernel, Kernel


class Chain(ABC):
    """The kernels `pre` (before the change) and `post` on `states`, of which the first is 0."""

    rule: Rule
    states: Floats
    least_increment = -math.inf  # of log L
    jagged = False  # whether the delay can peak at any single change time

    @abstractmethod
    def rows(self, states: Floats, changed: bool) -> Floats:
        """From each of any states, the weights on `self.states` of a step without an alarm."""

    def kernel(self, changed: bool) -> Kernel:
        return DenseKernel(self.rows(self.states, changed))

    @cached_property
    def pre(self) -> Kernel:
        return self.kernel(False)

    @cached_property
    def post(self) -> Kernel:
        return self.kernel(True)

    def mean_time(self, start: float | None, changed: bool) -> float:
        """E T from a state, or from the quasi-stationary law. Without that law, its limit 1."""
        times = (self.post if changed else self.pre).mean_time
        if start is None:
            return 1.0 if self.limit_law is None else float(self.limit_law @ times)
        if start == 0:
            return float(times[0])
        return 1 + float(self.rows(np.array([start]), changed)[0] @ times)

    def last_change_time(self, start: float) -> float:
        """The largest nu with P_inf(T > nu) > 0: finite if even the least L forces an alarm."""
        rule, least = self.rule, self.least_increment
        if rule.resting_point(least) <= rule.log_threshold + TIE:
            return math.inf if start + least < rule.log_threshold else 0
        time, state = 0, start
        while state + least < rule.log_threshold - TIE:
            time, state = time + 1, float(rule.state(state + least))
        return time

    @property
    def dies_out(self) -> bool:
        return self.last_change_time(0.0) < math.inf

    @cached_property
    def limit_law(self) -> Floats | None:
        """The quasi-stationary law, or None if the rule surely stops by some fixed time."""
        return None if self.dies_out else self.pre.limit_law(np.eye(1, len(self.states))[0])

    @cached_property
    def followed_limit(self) -> Floats | None:
        """What a law that is followed tends to: the same, unless the kernel takes leaps."""
        return None if self.limit_law is None else self.pre.followed_limit(self.limit_law)
