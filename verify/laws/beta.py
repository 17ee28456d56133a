"""The beta family."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction

from verify.laws.arithmetic import Arithmetic, Function, Value, Variable
from verify.laws.base import (
    Coefficients,
    ContinuousLaw,
    ExponentialFamily,
    Piece,
)
from verify.laws.exponential import Exponential
from verify.laws.formula import (
    LOG_REST,
    LOG_X,
    log_gamma,
)
from verify.laws.parameters import SHAPE_LIMITS, Parameter, Role


class Beta(ExponentialFamily):
    family, example, scipy_name = "beta", "0.5,3", "beta"
    shapes = LOG_X, LOG_REST
    signature = (
        Parameter("a", "the shape A", Role.POSITIVE, SHAPE_LIMITS, ("alpha",)),
        Parameter("b", "the shape B", Role.POSITIVE, SHAPE_LIMITS, ("beta",)),
    )

    def log_density(self) -> list[Piece]:
        a, b = self.parameters
        log_beta = log_gamma(a) + log_gamma(b) - log_gamma(a + b)
        return [Piece(Fraction(0), Fraction(1), (a - 1) * LOG_X + (b - 1) * LOG_REST - log_beta)]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        of_logit = m.beta_cdf(*self.parameters)
        return lambda y: of_logit(variable.log_x(y) - variable.log_rest(y))

    def reductions(self) -> dict[Hashable, ContinuousLaw]:
        a, b = self.parameters
        sides = ("-log x", a, b), ("-log(1 - x)", b, a)
        return {name: Exponential((rate,)) for name, rate, other in sides if other == 1}

    @staticmethod
    def log_integral(m: Arithmetic, coefficient: Coefficients) -> Value:
        a, b = coefficient(LOG_X) + 1, coefficient(LOG_REST) + 1
        return m.log_gamma(a) + m.log_gamma(b) - m.log_gamma(a + b)

    @staticmethod
    def turning_point(coefficient: Coefficients) -> Fraction | None:
        a, b = coefficient(LOG_X), coefficient(LOG_REST)
        return a / (a + b) if a * b > 0 else None
