"""The gamma family, by shape and rate."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from typing import ClassVar

from verify.laws.arithmetic import Arithmetic, Function, Value, Variable
from verify.laws.base import (
    Coefficients,
    ContinuousLaw,
    ExponentialFamily,
    Piece,
)
from verify.laws.formula import (
    LOG_X,
    X,
    log,
    log_gamma,
    log_scaled,
)
from verify.laws.parameters import SHAPE_LIMITS, Parameter, Role


class Gamma(ExponentialFamily):
    family, example, scipy_name = "gamma", "2.5,3", "gamma"
    shapes = LOG_X, X
    signature: ClassVar[tuple[Parameter, ...]] = (
        Parameter("shape", "the shape", Role.POSITIVE, SHAPE_LIMITS),
        Parameter("rate", "the rate", Role.RATE, inverse=("scale",)),
    )

    @property
    def shape(self) -> Fraction:
        return self.parameters[0]

    @property
    def rate(self) -> Fraction:
        return self.parameters[-1]

    def log_density(self) -> list[Piece]:
        k, rate = self.shape, self.rate
        return [Piece(Fraction(0), None, (k - 1) * LOG_X - rate * X + k * log(rate) - log_gamma(k))]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        standard, log_z = m.gamma_cdf(self.shape), log_scaled(m, variable, 1 / self.rate)
        return lambda y: standard(log_z(y))

    def reductions(self) -> dict[Hashable, ContinuousLaw]:
        return {("power", 1): self}

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return self.shape, 0, 1 / self.rate

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        return *arguments[:-2], 1 / arguments[-1]

    @staticmethod
    def log_integral(m: Arithmetic, coefficient: Coefficients) -> Value:
        k = coefficient(LOG_X) + 1
        return m.log_gamma(k) - k * m.log(-coefficient(X))

    @staticmethod
    def turning_point(coefficient: Coefficients) -> Fraction | None:
        a, b = coefficient(LOG_X), coefficient(X)
        return -a / b if a * b < 0 else None
