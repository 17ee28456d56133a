"""The normal family."""

from __future__ import annotations

from fractions import Fraction

from verify.laws.arithmetic import Arithmetic, Function, Value, Variable
from verify.laws.base import (
    Coefficients,
    ExponentialFamily,
    Piece,
)
from verify.laws.formula import (
    LOG_SQRT_PI,
    X_SQUARED,
    X,
    log,
    score,
)
from verify.laws.parameters import Parameter, Role


class Normal(ExponentialFamily):
    family, example, scipy_name = "normal", "3,2", "norm"
    shapes = X, X_SQUARED
    signature = (
        Parameter("mean", "the mean", Role.LOCATION, also=("mu", "loc", "location")),
        Parameter("sd", "the standard deviation (sd)", Role.SCALE, also=("sigma", "scale")),
    )

    def log_density(self) -> list[Piece]:
        mean, sd = self.parameters
        exponent = -(X_SQUARED - 2 * mean * X + mean**2) / (2 * sd**2)
        return [Piece(None, None, exponent - log(sd) - log(2) / 2 - LOG_SQRT_PI)]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        z = score(m, variable, *self.parameters)
        return lambda y: m.normal_cdf(z(y))

    @staticmethod
    def log_integral(m: Arithmetic, coefficient: Coefficients) -> Value:
        a, b = coefficient(X), -coefficient(X_SQUARED)
        return a * a / (4 * b) - m.log(b) / 2 + LOG_SQRT_PI.value(m)

    @staticmethod
    def turning_point(coefficient: Coefficients) -> Fraction | None:
        a, b = coefficient(X), coefficient(X_SQUARED)
        return -a / (2 * b) if b else None
