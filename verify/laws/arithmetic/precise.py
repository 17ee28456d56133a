"""The families' formulas in an mpmath context. No verdict rests on these."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from verify.laws.arithmetic import Arithmetic, Function, Value


class Precise(Arithmetic):
    def __init__(self, ctx: Any) -> None:
        self._ctx = ctx
        self.exp, self.log, self.log1p = ctx.exp, ctx.log, ctx.log1p
        self.log_gamma, self.sinh, self.atan = ctx.loggamma, ctx.sinh, ctx.atan
        self.normal_cdf = lambda z: ctx.ncdf(z) if abs(z) < ctx.prec else ctx.mpf(z > 0)

    def number(self, value: Fraction | int) -> Value:
        return self._ctx.mpf(value.numerator) / value.denominator

    def softplus(self, y: Value) -> Value:
        return self.log(1 + self.exp(y))

    def entry(self, table: Sequence[Value], index: Value) -> Value:
        return table[int(index)]

    def gamma_cdf(self, shape: Fraction) -> Function:
        """By a series of positive terms; mpmath's gammainc does not converge for large shapes."""
        ctx, k = self._ctx, self.number(shape)
        log_gamma = ctx.loggamma(k)

        def cdf(log_x: Value) -> Value:
            x = ctx.exp(log_x)
            log_first = k * log_x - x - log_gamma
            if log_first < -ctx.prec:
                return ctx.mpf(x > k)
            return ctx.exp(log_first) / k * ctx.hyp1f1(1, k + 1, x, maxterms=10**6)

        return cdf

    def beta_cdf(self, a: Fraction, b: Fraction) -> Function:
        """By its continued fraction; mpmath's betainc does not converge for large shapes."""
        ctx, p, q = self._ctx, self.number(a), self.number(b)
        log_beta = ctx.loggamma(p) + ctx.loggamma(q) - ctx.loggamma(p + q)
        middle = ctx.log((p + 1) / (q + 1))

        def lower_tail(a: Value, b: Value, y: Value) -> Value:
            odds = ctx.exp(y)
            x = odds / (1 + odds)
            total = ctx.exp(a * y - (a + b) * ctx.log(1 + odds) - log_beta) / a
            upper, lower, k = ctx.inf, ctx.one, 0
            while total > ctx.eps and (k < 2 or abs(upper * lower - 1) * total > 2**10 * ctx.eps):
                odd = -(a + k) * (a + b + k) / ((a + 2 * k) * (a + 2 * k + 1))
                k += 1
                even = k * (b - k) / ((a + 2 * k - 1) * (a + 2 * k))
                for term in (odd, even):
                    upper, lower = 1 + term * x / upper, 1 / (1 + term * x * lower)
                    total *= upper * lower
            return total

        return lambda y: lower_tail(p, q, y) if y < middle else 1 - lower_tail(q, p, -y)

    def symmetric_cdf(self, tail: Function) -> Function:
        return lambda z: tail(-z) if z < 0 else 1 - tail(z) if z > 0 else self._ctx.one / 2
