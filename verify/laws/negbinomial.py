"""The negative binomial family, whose variance is MEAN + MEAN^2 / SIZE."""

from __future__ import annotations

from fractions import Fraction
from typing import ClassVar

from verify.laws.base import (
    Summable,
)
from verify.laws.formula import (
    Formula,
    X,
    log,
    log_gamma,
    log_gamma_plus_x,
)
from verify.laws.parameters import MEAN_LIMITS, Parameter, Role


class NegativeBinomial(Summable):
    family, example, scipy_name = "negbinomial", "4,2.5", "nbinom"
    signature: ClassVar[tuple[Parameter, ...]] = (
        Parameter("mean", "the mean", Role.POSITIVE, MEAN_LIMITS, ("mu",)),
        Parameter("size", "the size", Role.POSITIVE, (Fraction(1, 100), Fraction(10**6))),
    )

    @property
    def mean(self) -> Fraction:
        return self.parameters[0]

    @property
    def size(self) -> Fraction:
        return self.parameters[1]

    @property
    def p(self) -> Fraction:
        """The law is that of the failures before `size` successes, each of this probability."""
        return self.size / (self.size + self.mean)

    def log_mass(self) -> Formula:
        log_choices = log_gamma_plus_x(self.size) - log_gamma(self.size) - log_gamma_plus_x(1)
        return log_choices + self.size * log(self.p) + X * log(1 - self.p)

    def growth(self, outcome: int) -> Fraction:
        return (self.size + outcome) / (outcome + 1) * (1 - self.p)

    def total(self, block: int) -> NegativeBinomial:
        return NegativeBinomial((block * self.mean, block * self.size))

    def reading(self) -> str:
        return f"{self._named()} (variance {float(self.mean / self.p):.6g})"

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return self.size, self.p

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        size, p, _ = arguments
        return size * (1 - p) / p, size
