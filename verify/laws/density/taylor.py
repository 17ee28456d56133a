"""A function on a cell, as a polynomial with ball coefficients (proof-densities.md, part 2)."""

from __future__ import annotations

from fractions import Fraction

from flint import arb, arb_poly, arb_series

from verify.core.exact import ball
from verify.laws.arithmetic import Function
from verify.laws.arithmetic.balls import series_length
from verify.laws.density.expression import Algebra

DEGREE = 20  # a higher one gives fewer cells, and slower crossings
WHOLE_CELL = arb(0, 1)  # holds every s


def taylor_model(density: Function, low: Fraction, high: Fraction) -> arb_poly | None:
    """The density of s = (x - middle) / half the width; None unless it is shown to be analytic.

    The last coefficient is Lagrange's remainder. So for |s| <= 1 the polynomial's value, its
    derivative and its integral from 0 contain the density's.
    """
    half = ball((high - low) / 2)
    with series_length(DEGREE + 1):
        try:
            anywhere = density(arb_series([ball(low).union(ball(high)), half], prec=DEGREE + 1))
            if not all(coefficient.is_finite() for coefficient in anywhere.coeffs()):
                return None
            middle = density(arb_series([ball((low + high) / 2), half], prec=DEGREE + 1))
        except (ValueError, ZeroDivisionError):
            return None
    model = arb_poly([*(middle[k] for k in range(DEGREE)), anywhere[DEGREE]]) * half
    return model if model(WHOLE_CELL).is_finite() else None


def whole_integral(model: arb_poly) -> arb:
    integral = model.integral()
    return integral(arb(1)) - integral(arb(-1))


class Expansions(Algebra[arb_series]):
    """An operation raises `ValueError` unless it is analytic at every point of its argument."""

    def number(self, value: Fraction) -> arb_series:
        return arb_series([ball(value)])

    def pi(self) -> arb_series:
        return arb_series([arb.pi()])

    def add(self, a: arb_series, b: arb_series) -> arb_series:
        return a + b

    def multiply(self, a: arb_series, b: arb_series) -> arb_series:
        return a * b

    def power(self, a: arb_series, exponent: Fraction) -> arb_series:
        if exponent.denominator != 1:
            return (self.log(a) * ball(exponent)).exp()
        if exponent < 0:
            _require(a[0] > 0 or a[0] < 0)
            a = a.inv()
        result = arb_series([1])
        for digit in f"{abs(int(exponent)):b}":
            result = result * result * a if digit == "1" else result * result
        return result

    def exp(self, a: arb_series) -> arb_series:
        return a.exp()

    def log(self, a: arb_series) -> arb_series:
        _require(a[0] > 0)
        return a.log()

    def abs(self, a: arb_series) -> arb_series:
        _require(a[0] > 0 or a[0] < 0)
        return a if a[0] > 0 else -a

    def sin(self, a: arb_series) -> arb_series:
        return a.sin()

    def cos(self, a: arb_series) -> arb_series:
        return a.cos()


def _require(analytic: bool) -> None:
    if not analytic:
        raise ValueError("not shown to be analytic")


EXPANSIONS = Expansions()
