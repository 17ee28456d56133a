"""The lognormal family: log X is normal with mean MU and standard deviation SIGMA."""

from __future__ import annotations

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import Self

from verify.core.errors import InputError
from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.base import (
    ContinuousLaw,
    Piece,
)
from verify.laws.formula import (
    LOG_SQRT_PI,
    LOG_X,
    log,
    shape,
)
from verify.laws.normal import Normal
from verify.laws.parameters import Parameter, Role, parameter_text

_LOG2_E = Fraction(1443, 1000)  # roughly; any unit near the median serves


def _log_score(m: Arithmetic, variable: Variable, *parameters: Fraction) -> Function:
    mu, sigma, unit = parameters
    centre, spread = (mu - log(unit)).value(m), m.number(sigma)
    return lambda y: (variable.log_x(y) - centre) / spread


def _squared_log_score(m: Arithmetic, variable: Variable, *parameters: Fraction) -> Function:
    z = _log_score(m, variable, *parameters)
    return lambda y: (value := z(y)) * value


class Lognormal(ContinuousLaw):
    """In other units MU would be irrational. So a third parameter, if any, divides X."""

    family, example, scipy_name = "lognormal", "0,0.7", "lognorm"
    signature = (
        Parameter("mu", "MU", Role.REAL, (Fraction(-600), Fraction(600)), ("meanlog",)),
        Parameter("sigma", "SIGMA", Role.POSITIVE, (Fraction(1, 10**6), Fraction(100)), ("sdlog",)),
    )

    @property
    def _with_unit(self) -> tuple[Fraction, ...]:
        return (*self.parameters, Fraction(1))[:3]

    def log_density(self) -> list[Piece]:
        log_normaliser = log(self.parameters[1]) + log(2) / 2 + LOG_SQRT_PI
        exponent = -shape(_squared_log_score, *self._with_unit) / 2
        return [Piece(Fraction(0), None, exponent - LOG_X - log_normaliser)]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        z = _log_score(m, variable, *self._with_unit)
        return lambda y: m.normal_cdf(z(y))

    def vanishes_at(self, end: Fraction) -> bool:
        return True

    def reductions(self) -> dict[Hashable, ContinuousLaw]:
        return {("log", self._with_unit[2]): Normal(self.parameters[:2])}

    @property
    def units(self) -> tuple[Fraction, Fraction]:
        mu, _, unit = self._with_unit
        return Fraction(0), Fraction(2) ** round(mu * _LOG2_E) / unit

    def in_units(self, origin: Fraction, unit: Fraction) -> Self | None:
        mu, sigma, before = self._with_unit
        return None if origin else self if unit == 1 else type(self)((mu, sigma, before * unit))

    def reading(self) -> str:
        return "log X of mean {} and sd {}".format(*map(parameter_text, self.parameters))

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return self.parameters[1], 0, Fraction(math.exp(self.parameters[0]))

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        sigma, _, scale = arguments
        if scale != 1:
            mu = math.log(scale.numerator) - math.log(scale.denominator)
            raise InputError(
                "scipy's lognorm has scale = exp(MU), which gives no exact MU; "
                f"write 'lognormal:{mu:.12g},{parameter_text(sigma)}'"
            )
        return Fraction(0), sigma
