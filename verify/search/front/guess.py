"""The unknowns, and how they carry over to a longer horizon and to a finer time step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats
from verify.search.moving.guess import Hastened
from verify.search.moving.solver import Solved


@dataclass(frozen=True, eq=False)
class Front(Hastened):
    """The unknowns of `Equations`, for events at `speed` times their true rate."""

    unknowns: Floats
    speed: int
    hazard: float  # of a false alarm in one true step of the tail

    @classmethod
    def near(cls, soft: Solved) -> Front:
        rule, guess = soft.rule, soft.guess
        quotas = np.log(rule.delays * rule.survival / rule.risk)[:-1]
        unknowns = np.concatenate([guess.weights, quotas, guess.unknowns[-2:]])
        return cls(unknowns, guess.speed, rule.late_hazard / guess.speed)

    @property
    def horizon(self) -> int:
        return len(self.unknowns) // 2 - 1

    @property
    def weights(self) -> Floats:
        return self.unknowns[: self.horizon]

    def on(self, horizon: int, speed: int) -> Front:
        """The nearest with so many steps, of which several may make one of these."""
        ratio, known = self.speed // speed, self.horizon
        weights, logs = self._stretched(horizon, ratio)
        times, quotas = np.arange(horizon) / ratio, self.unknowns[known:-2]
        hazard = -math.log1p(-min(self.hazard * self.speed, 0.9))
        quotas = np.interp(times, np.arange(known), quotas) - hazard * (times - known + 1).clip(0)
        return Front(np.concatenate([weights, quotas, logs]), speed, self.hazard)
