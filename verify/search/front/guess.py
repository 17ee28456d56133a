"""The unknowns, and how they carry over to a longer horizon and to a finer time step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats
from verify.search.moving.solver import Solved


@dataclass(frozen=True, eq=False)
class Front:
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

    @property
    def reward(self) -> float:
        return math.exp(self.unknowns[-2])

    @property
    def risk(self) -> float:
        return 1 + math.exp(self.unknowns[-1])

    def on(self, horizon: int, speed: int) -> Front:
        """The nearest with so many steps, of which several may make one of these."""
        ratio, known = self.speed // speed, self.horizon
        times, old = np.arange(horizon) / ratio, np.append(self.weights, 1)
        weights = np.interp(times - (ratio - 1) / (2 * ratio), np.arange(1, known + 1), old[1:])
        weights[0] = max(ratio * old[0] - (ratio - 1) * old[1], old[0] / 2)
        quotas = self.unknowns[known:-2]
        hazard = -math.log1p(-min(self.hazard * self.speed, 0.9))
        quotas = np.interp(times, np.arange(known), quotas) - hazard * (times - known + 1).clip(0)
        logs = math.log(ratio * self.reward), math.log(ratio * self.risk - 1)
        return Front(np.concatenate([weights, quotas, logs]), speed, self.hazard)
