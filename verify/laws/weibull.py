"""The Weibull family: P(X > x) = exp(-(x / SCALE)^SHAPE)."""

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
    X,
    log,
    log_scaled,
    shape,
)
from verify.laws.parameters import SCALE, Parameter, Role

_WHOLE_POWERS = {Fraction(1): X, Fraction(2): X_SQUARED}  # which other families share


def _power(m: Arithmetic, variable: Variable, exponent: Fraction, scale: Fraction) -> Function:
    k, log_z = m.number(exponent), log_scaled(m, variable, scale)
    return lambda y: m.exp(k * log_z(y))


class Weibull(ContinuousLaw):
    family, example, scipy_name = "weibull", "1.5,100", "weibull_min"
    signature = (
        Parameter("shape", "the shape", Role.POSITIVE, (Fraction(1, 20), Fraction(1000))),
        SCALE,
    )

    def log_density(self) -> list[Piece]:
        k, scale = self.parameters
        whole = _WHOLE_POWERS.get(k)
        power = whole / scale ** int(k) if whole else shape(_power, k, scale)
        return [Piece(Fraction(0), None, log(k) - k * log(scale) + (k - 1) * LOG_X - power)]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        k, log_z = m.number(self.parameters[0]), log_scaled(m, variable, self.parameters[1])
        exponential = m.gamma_cdf(Fraction(1))
        return lambda y: exponential(k * log_z(y))

    def reductions(self) -> dict[Hashable, ContinuousLaw]:
        k, scale = self.parameters
        return {("power", k): Exponential((scale ** -int(k),))} if k in _WHOLE_POWERS else {}

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return self.parameters[0], 0, self.parameters[1]

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        return arguments[0], arguments[2]
