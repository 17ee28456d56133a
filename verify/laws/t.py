"""Student's t family: (X - LOCATION) / SCALE has DF degrees of freedom."""

from __future__ import annotations

from fractions import Fraction
from typing import ClassVar

from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.base import (
    ContinuousLaw,
    Piece,
)
from verify.laws.formula import (
    LOG_REST,
    LOG_SQRT_PI,
    LOG_X,
    log,
    log_gamma,
    score,
    shape,
)
from verify.laws.parameters import LOCATION, SCALE, Parameter, Role

_HALF = Fraction(1, 2)


def _excess(m: Arithmetic, log_w: Function, centre: Fraction, v: Fraction) -> Function:
    """log(v + (w - centre)^2) - 2 log w, which tends to 0 as w grows."""
    a, b = m.number(-2 * centre), m.number(v + centre**2)
    return lambda y: m.log1p((u := m.exp(-log_w(y))) * (a + b * u))


def _left(m: Arithmetic, variable: Variable, location: Fraction, v: Fraction) -> Function:
    return _excess(m, variable.log_rest, 1 - location, v)


def _right(m: Arithmetic, variable: Variable, location: Fraction, v: Fraction) -> Function:
    return _excess(m, variable.log_x, location, v)


class Student(ContinuousLaw):
    family, example, scipy_name = "t", "5,1,2", "t"
    signature: ClassVar[tuple[Parameter, ...]] = (
        Parameter(
            "df", "the degrees of freedom", Role.POSITIVE, (Fraction(1, 10), Fraction(10**4))
        ),
        LOCATION,
        SCALE,
    )

    @property
    def df(self) -> Fraction:
        return self.parameters[0]

    def log_density(self) -> list[Piece]:
        """A tail's growth is a term of its own, log(1 - x) or log x, so that it can cancel."""
        df, (location, scale) = self.df, self.parameters[-2:]
        v = df * scale**2
        peak = log_gamma((df + 1) / 2) - log_gamma(df / 2) - LOG_SQRT_PI - log(v) / 2
        left, right = (
            peak - (df + 1) / 2 * (2 * log_w + shape(excess, location, v) - log(v))
            for log_w, excess in ((LOG_REST, _left), (LOG_X, _right))
        )
        return [Piece(None, _HALF, left), Piece(_HALF, None, right)]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        # df / (df + T^2) is beta with shapes df / 2 and 1 / 2.
        of_logit, log_df = m.beta_cdf(self.df / 2, _HALF), log(self.df).value(m)
        standard = m.symmetric_cdf(lambda size: of_logit(log_df - 2 * m.log(size)) / 2)
        z = score(m, variable, *self.parameters[-2:])
        return lambda y: standard(z(y))
