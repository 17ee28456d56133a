"""The Pareto family: P(X > x) = (MINIMUM / x)^SHAPE."""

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
    log,
    log_scaled,
)
from verify.laws.parameters import SHAPE_LIMITS, Parameter, Role


class Pareto(ContinuousLaw):
    family, example, scipy_name = "pareto", "3,2", "pareto"
    signature = (
        Parameter("shape", "the shape", Role.POSITIVE, SHAPE_LIMITS, ("alpha",)),
        Parameter("minimum", "the minimum", Role.SCALE, also=("min", "scale")),
    )

    def log_density(self) -> list[Piece]:
        k, minimum = self.parameters
        return [Piece(minimum, None, log(k) + k * log(minimum) - (k + 1) * LOG_X)]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        k, log_z = m.number(self.parameters[0]), log_scaled(m, variable, self.parameters[1])
        return lambda y: 1 - m.exp(-k * log_z(y))

    def reductions(self) -> dict[Hashable, ContinuousLaw]:
        k, minimum = self.parameters
        return {("log(x / minimum)", minimum): Exponential((k,))}

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return self.parameters[0], 0, self.parameters[1]

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        return arguments[0], arguments[2]
