"""The Rayleigh family: P(X > x) = exp(-x^2 / (2 SCALE^2))."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction

from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.base import (
    ContinuousLaw,
    Piece,
)
from verify.laws.exponential import Exponential
from verify.laws.formula import (
    LOG_X,
    X_SQUARED,
    log,
    log_scaled,
)
from verify.laws.parameters import Parameter, Role


class Rayleigh(ContinuousLaw):
    family, example, scipy_name = "rayleigh", "2", "rayleigh"
    signature = (Parameter("scale", "the scale", Role.SCALE, also=("sigma",)),)

    def log_density(self) -> list[Piece]:
        (scale,) = self.parameters
        return [Piece(Fraction(0), None, LOG_X - 2 * log(scale) - X_SQUARED / (2 * scale**2))]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        log_z, log_two = log_scaled(m, variable, *self.parameters), log(2).value(m)
        exponential = m.gamma_cdf(Fraction(1))
        return lambda y: exponential(2 * log_z(y) - log_two)

    def reductions(self) -> dict[Hashable, ContinuousLaw]:
        return {("power", 2): Exponential((1 / (2 * self.parameters[0] ** 2),))}

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return 0, *self.parameters

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        return arguments[1:]
