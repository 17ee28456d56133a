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
    LOG_SQRT_PI,
    LOG_X,
    log,
    log_gamma,
    score,
    shape,
)
from verify.laws.parameters import LOCATION, SCALE, Parameter, Role


def _excess(m: Arithmetic, log_w: Function, centre: Fraction, v: Fraction) -> Function:
    """log(v + (w - centre)^2) - 2 log w, which tends to 0 as w grows."""
    a, b = m.number(-2 * centre), m.number(v + centre**2)
    return lambda y: m.log1p((u := m.exp(-log_w(y))) * (a + b * u))


def _log_minus_x(m: Arithmetic, variable: Variable) -> Function:
    return lambda y: m.log(-variable.x(y))


def _middle(m: Arithmetic, variable: Variable, location: Fraction, v: Fraction) -> Function:
    centre, least = m.number(location), m.number(v)
    return lambda y: m.log(least + (gap := variable.x(y) - centre) * gap)


def _left(m: Arithmetic, variable: Variable, location: Fraction, v: Fraction) -> Function:
    return _excess(m, _log_minus_x(m, variable), -location, v)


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
        """A tail's growth is a term of its own, log |x|, so that it can cancel."""
        df, (location, scale) = self.df, self.parameters[-2:]
        v = df * scale**2
        peak = log_gamma((df + 1) / 2) - log_gamma(df / 2) - LOG_SQRT_PI - log(v) / 2
        one = Fraction(1)
        return [
            Piece(low, high, peak - (df + 1) / 2 * (log_spread - log(v)))
            for low, high, log_spread in (  # log(v + (x - location)^2)
                (None, -one, 2 * shape(_log_minus_x) + shape(_left, location, v)),
                (-one, one, shape(_middle, location, v)),
                (one, None, 2 * LOG_X + shape(_right, location, v)),
            )
        ]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        # df / (df + T^2) is beta with shapes df / 2 and 1 / 2.
        of_logit, log_df = m.beta_cdf(self.df / 2, Fraction(1, 2)), log(self.df).value(m)
        standard = m.symmetric_cdf(lambda size: of_logit(log_df - 2 * m.log(size)) / 2)
        z = score(m, variable, *self.parameters[-2:])
        return lambda y: standard(z(y))
