"""The Cauchy family: t laws with one degree of freedom."""

from __future__ import annotations

from fractions import Fraction

from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.formula import (
    score,
)
from verify.laws.parameters import LOCATION, SCALE
from verify.laws.t import Student


class Cauchy(Student):
    family, example, scipy_name = "cauchy", "1,2", "cauchy"
    signature = (LOCATION, SCALE)

    @property
    def df(self) -> Fraction:
        return Fraction(1)

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        z, pi = score(m, variable, *self.parameters), 4 * m.atan(m.number(1))
        return lambda y: (pi / 2 + m.atan(z(y))) / pi
