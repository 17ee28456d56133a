"""The families' formulas on numpy arrays. No verdict rests on these."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from verify.core.precision import working_precision
from verify.laws.arithmetic import Arithmetic, Function, Value
from verify.laws.arithmetic.balls import BALLS

_LARGEST_EXPONENT = 300.0  # its exponential can still be squared
_CONSTANT_PRECISION = 192  # bits: the logarithms in a normalising constant cancel


def _special() -> Any:
    from scipy import special  # only distribution functions need it, and `check` runs none

    return special


def _exp(y: Value) -> Value:
    """Past the largest exponent it grows slowly, so that huge terms keep their order."""
    if isinstance(y, float) and y < _LARGEST_EXPONENT:  # one observation, quickly
        return np.exp(y)
    excess = np.maximum(y - _LARGEST_EXPONENT, 0)
    return np.exp(np.minimum(y, _LARGEST_EXPONENT)) * (1 + excess)


class Rounded(Arithmetic):
    def __init__(self) -> None:
        self.exp, self.log, self.atan = _exp, np.log, np.arctan
        self.log1p = lambda u: np.log1p(np.maximum(u, 2.0**-53 - 1))
        self.sinh = lambda y: np.sinh(np.clip(y, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        self.log_gamma = lambda x: _special().gammaln(x)
        self.normal_cdf = lambda z: _special().ndtr(z)

    def number(self, value: Fraction | int) -> float:
        return float(value)

    def constant(self, evaluate: Function) -> float:
        with working_precision(_CONSTANT_PRECISION):
            value = evaluate(BALLS)
            return 0.0 if value.contains(0) else float(value)

    def softplus(self, y: Value) -> Value:
        return np.logaddexp(0, y)

    def entry(self, table: Sequence[Value], index: Value) -> Value:
        return np.take(table, np.asarray(index, dtype=np.intp))

    def gamma_cdf(self, shape: Fraction) -> Function:
        k = float(shape)

        def cdf(log_x: Value) -> Value:
            near_zero = np.exp(k * np.minimum(log_x, -50) - math.lgamma(k + 1))
            return np.where(log_x < -50, near_zero, _special().gammainc(k, _exp(log_x)))

        return cdf

    def beta_cdf(self, a: Fraction, b: Fraction) -> Function:
        def cdf(y: Value) -> Value:
            special = _special()
            log_small = -np.logaddexp(0, np.abs(y))  # of x or 1 - x, whichever is smaller
            p, q = np.where(y <= 0, float(a), float(b)), np.where(y <= 0, float(b), float(a))
            tail = special.betainc(p, q, np.exp(log_small))
            leading = p * np.minimum(log_small, -60) - special.betaln(float(a), float(b))
            tail = np.where(log_small < -60, np.exp(leading) / p, tail)
            return np.where(y <= 0, tail, 1 - tail)

        return cdf

    def symmetric_cdf(self, tail: Function) -> Function:
        def cdf(z: Value) -> Value:
            beyond = tail(np.maximum(np.abs(z), 1e-100))
            return np.where(z < 0, beyond, 1 - beyond)

        return cdf


FLOATS = Rounded()
