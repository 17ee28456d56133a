"""The families' formulas in Arb, at its current precision. Verdicts rest on these."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from flint import acb, arb, arb_series, ctx

from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.laws.arithmetic import Arithmetic, Function, Value

_BITS_LOST = 34  # a special function that loses more is evaluated again, at a higher precision
_SMALL_SHAPES = 12  # up to this a + b, Arb's own incomplete beta function is the quickest


class Balls(Arithmetic):
    def __init__(self) -> None:
        self.exp, self.log, self.log1p = arb.exp, arb.log, arb.log1p
        self.log_gamma, self.sinh, self.atan = arb.lgamma, arb.sinh, arb.atan
        self.normal_cdf = lambda z: (-z / arb(2).sqrt()).erfc() / 2

    def number(self, value: Fraction | int) -> arb:
        return ball(value)

    def softplus(self, y: Value) -> Value:
        return y + (-y).exp().log1p() if y > 0 else y.exp().log1p()

    def entry(self, table: Sequence[Value], index: Value) -> Value:
        return table[int(index.unique_fmpz())]

    def gamma_cdf(self, shape: Fraction) -> Function:
        if shape == 1:
            return lambda log_x: -(-log_x.exp()).expm1()

        def cdf(log_x: arb) -> arb:
            # Arb's gamma_lower is slow and loose where x is near a large shape.
            return 1 - log_x.exp().gamma_upper(ball(shape), regularized=1)

        # x^k e^-x <= k Gamma(k), as Gamma(k + 1) is at least the integral of x^k e^-s over s > x.
        return _from_midpoint(cdf, shape)

    def beta_cdf(self, a: Fraction, b: Fraction) -> Function:
        # x^a (1 - x)^b / B(a, b) <= a I_x(a, b) <= a: the first term of a positive series.
        # By symmetry it is at most b too.
        return _from_midpoint(_IncompleteBeta(a, b), min(a, b))

    def symmetric_cdf(self, tail: Function) -> Function:
        def cdf(z: arb) -> arb:
            return tail(-z) if z < 0 else 1 - tail(z) if z > 0 else arb(1) / 2

        central = _from_midpoint(cdf, Fraction(1, 2))
        return lambda z: cdf(z) if abs(z) > 1 else central(z)  # far out, the bound is too coarse


class Series(Balls):
    """Taylor series whose coefficients are balls. It serves for log densities."""

    def __init__(self) -> None:
        super().__init__()
        self.exp, self.log = arb_series.exp, arb_series.log
        self.log1p = lambda y: (1 + y).log()
        self.sinh = lambda y: (y.exp() - (-y).exp()) / 2

    def softplus(self, y: Value) -> Value:
        return y + self.log1p((-y).exp()) if y[0] > 0 else self.log1p(y.exp())

    def constant(self, evaluate: Function) -> Value:
        return evaluate(BALLS)


BALLS, SERIES = Balls(), Series()


@contextmanager
def series_length(terms: int) -> Iterator[None]:
    """python-flint cuts every series at a global length, and reads what it cut as 0."""
    before, ctx.cap = ctx.cap, terms
    try:
        yield
    finally:
        ctx.cap = before


def _from_midpoint(cdf: Function, density_bound: Fraction) -> Function:
    """`cdf` on a ball, from its exact midpoint: special functions magnify a radius."""
    steepest, narrow = ball(density_bound), arb(2) ** (_BITS_LOST - ctx.prec)

    def on_ball(y: arb) -> arb:
        if not y.is_finite():
            return arb(0).union(arb(1))
        value = cdf(y.mid())
        for factor in (2, 4, 16):
            if value.is_finite() and value.rad() < narrow:
                break
            with working_precision(factor * ctx.prec):
                value = cdf(y.mid())
        return value + arb(0, y.rad() * steepest)

    return on_ball


class _IncompleteBeta:
    """I_x(a, b) = 1 - I_{1-x}(b, a), as a function of y = log(x / (1 - x)).

    Arb's own function cancels badly at large whole shapes. There we sum the positive series
    x^a (1 - x)^b / (a B(a, b)) 2F1(a + b, 1; a + 1; x), whose tail Arb bounds. Floats choose only
    the side and the number of terms.
    """

    def __init__(self, a: Fraction, b: Fraction) -> None:
        self._shapes, self._rough = (a, b), (float(a), float(b))

    def __call__(self, y: arb) -> arb:
        a, b = map(ball, self._shapes)
        if sum(self._rough) <= _SMALL_SHAPES:
            if y < (a / b).log():  # Arb's series converges fast below the mean
                return (1 / (1 + (-y).exp())).beta_lower(a, b, regularized=1)
            return 1 - (1 / (1 + y.exp())).beta_lower(b, a, regularized=1)
        rough, terms = min(max(float(y), -1e9), 1e9), 8
        while True:
            if self._enough(terms, *self._rough, rough):
                return self._series(terms, a, b, y)
            if self._enough(terms, *self._rough[::-1], -rough):
                return 1 - self._series(terms, b, a, -y)
            terms += terms // 2

    @staticmethod
    def _series(terms: int, a: arb, b: arb, y: arb) -> arb:
        log_x, log_rest = -BALLS.softplus(-y), -BALLS.softplus(y)
        log_first = a * log_x + b * log_rest + (a + b).lgamma() - (a + 1).lgamma() - b.lgamma()
        return log_first.exp() * acb(log_x.exp()).hypgeom([a + b, 1], [a + 1], n=terms).real

    @staticmethod
    def _enough(terms: int, a: float, b: float, y: float) -> bool:
        log_x = min(y, 0) - math.log1p(math.exp(-abs(y)))
        growth = (1 + abs(b - 1) / (a + 1 + terms)) * math.exp(log_x)
        if growth >= 1:
            return False
        log_factor = math.lgamma(a + b + terms) - math.lgamma(a + 1 + terms) - math.lgamma(b)
        log_tail = (a + terms) * log_x + b * (log_x - y) + log_factor - math.log1p(-growth)
        return log_tail < (_BITS_LOST / 2 - ctx.prec) * math.log(2)
