"""The Poisson family."""

from __future__ import annotations

from fractions import Fraction

from verify.laws.base import (
    Summable,
)
from verify.laws.formula import (
    Formula,
    X,
    log,
    log_gamma_plus_x,
)
from verify.laws.parameters import MEAN_LIMITS, Parameter, Role


class Poisson(Summable):
    family, example, scipy_name = "poisson", "4.5", "poisson"
    signature = (
        Parameter("rate", "the rate", Role.POSITIVE, MEAN_LIMITS, ("mean", "lambda", "mu")),
    )

    @property
    def mean(self) -> Fraction:
        return self.parameters[0]

    def log_mass(self) -> Formula:
        return X * log(self.mean) - self.mean - log_gamma_plus_x(1)

    def growth(self, outcome: int) -> Fraction:
        return self.mean / (outcome + 1)

    def total(self, block: int) -> Poisson:
        return Poisson((block * self.mean,))
