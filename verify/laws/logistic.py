"""The logistic family: P(X <= x) = 1 / (1 + exp(-(x - LOCATION) / SCALE))."""

from __future__ import annotations

from fractions import Fraction

from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.base import (
    ContinuousLaw,
    Piece,
)
from verify.laws.formula import (
    X,
    log,
    score,
    shape,
)
from verify.laws.parameters import LOCATION, SCALE


def _softplus(m: Arithmetic, variable: Variable, location: Fraction, scale: Fraction) -> Function:
    z = score(m, variable, location, scale)
    return lambda y: m.softplus(z(y))


class Logistic(ContinuousLaw):
    family, example, scipy_name = "logistic", "1,2", "logistic"
    signature = (LOCATION, SCALE)

    def log_density(self) -> list[Piece]:
        """-|z| - 2 log(1 + e^-|z|): in a tail, only the first term is large, and it can cancel."""
        location, scale = self.parameters
        left, right = (
            (X - location) / signed - 2 * shape(_softplus, location, signed) - log(scale)
            for signed in (scale, -scale)
        )
        return [Piece(None, location, left), Piece(location, None, right)]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        z = score(m, variable, *self.parameters)
        return lambda y: m.exp(-m.softplus(-z(y)))
