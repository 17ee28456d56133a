"""The classical rules as one recursion.

The state x is the log of what multiplies the next likelihood ratio: log(1 + R) or log max(1, W).
The log of the next statistic is u = x + log L, and the rule stops once u >= log A.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats

TITLES = {"cusum": "CuSum", "sr": "SR", "srp": "SRP"}


@dataclass(frozen=True)
class Recursion:
    """CuSum's or Shiryaev-Roberts' statistic, stopped at exp(`log_threshold`)."""

    cusum: bool
    log_threshold: float

    def state(self, log_statistic: Floats | float) -> Floats:
        return (np.maximum if self.cusum else np.logaddexp)(0.0, log_statistic)

    def log_statistic(self, state: Floats) -> Floats:
        """The largest u that leads to each state."""
        if self.cusum:
            return state
        with np.errstate(divide="ignore"):
            return np.log(np.expm1(state))

    @property
    def top(self) -> float:
        """No state is higher. It is kept above 0, so that there is always an interval to mesh."""
        return max(float(self.state(self.log_threshold)), 1e-9)


@dataclass(frozen=True)
class Rule:
    """A rule without its threshold. `name` is a key of `TITLES`."""

    name: str
    head_start: float = 0.0

    @property
    def title(self) -> str:
        return "SR-r" if self.name == "sr" and self.head_start else TITLES[self.name]

    @property
    def start(self) -> float | None:
        """The state at time 0, or None if it is drawn from the quasi-stationary law."""
        if self.name == "srp":
            return None
        if self.name == "cusum":
            return math.log(max(self.head_start, 1.0))
        return math.log1p(self.head_start)

    def recursion(self, log_threshold: float) -> Recursion:
        return Recursion(self.name == "cusum", log_threshold)
