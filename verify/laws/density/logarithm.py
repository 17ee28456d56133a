"""The logarithm of a density on floating-point data, where the density itself may underflow."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from verify.core.arrays import Floats
from verify.laws.density.expression import Algebra, Node

_NORMAL_LOG = 690.0  # a value whose logarithm is smaller than this has all its digits


class _Signed(NamedTuple):
    """A value, and the same as sign * exp(log), which does not overflow."""

    value: Floats
    sign: Floats
    log: Floats


def log_values(tree: Node, xs: Floats) -> Floats:
    """-inf where the expression is not positive. Call it with numpy's warnings off."""
    _, sign, log = _Logarithms().value(tree, _plain(np.ascontiguousarray(xs, dtype=float)))
    return np.where(sign <= 0, -np.inf, log) + np.zeros(len(xs))


def _plain(value: Floats) -> _Signed:
    return _Signed(value, np.sign(value), np.log(np.abs(value)))


def _mended(value: Floats, sign: Floats, log: Floats) -> _Signed:
    """`value`, unless it overflowed or underflowed on the way."""
    return _Signed(
        np.where(np.isfinite(value) & (value != 0), value, sign * np.exp(log)), sign, log
    )


class _Logarithms(Algebra[_Signed]):
    def number(self, value: Fraction) -> _Signed:
        log = math.log(abs(value.numerator)) - math.log(value.denominator) if value else -math.inf
        if abs(log) < _NORMAL_LOG:
            return _plain(np.array([float(value)]))
        return _mended(np.zeros(1), np.array([(value > 0) - (value < 0)]), np.array([log]))

    def pi(self) -> _Signed:
        return _plain(np.array([math.pi]))

    def add(self, a: _Signed, b: _Signed) -> _Signed:
        plain, top = _plain(a.value + b.value), np.maximum(a.log, b.log)
        usable = (np.abs(top) < _NORMAL_LOG) | np.isinf(top)
        if usable.all():
            return plain
        scaled = _plain(a.sign * np.exp(a.log - top) + b.sign * np.exp(b.log - top))
        sign = np.where(usable, plain.sign, scaled.sign)
        return _mended(plain.value, sign, np.where(usable, plain.log, scaled.log + top))

    def multiply(self, a: _Signed, b: _Signed) -> _Signed:
        return _mended(a.value * b.value, a.sign * b.sign, a.log + b.log)

    def power(self, a: _Signed, exponent: Fraction) -> _Signed:
        if not exponent:
            return self.number(Fraction(1))
        sign = a.sign if exponent % 2 == 1 else np.abs(a.sign)
        if exponent.denominator != 1:  # a base below 0 is a rounding error beside a zero
            a = _Signed(np.maximum(a.value, 0), a.sign, np.where(a.sign < 0, -np.inf, a.log))
        sign = np.where((a.sign == 0) & (exponent < 0), 1.0, sign)
        return _mended(a.value ** float(exponent), sign, float(exponent) * a.log)

    def exp(self, a: _Signed) -> _Signed:
        return _Signed(np.exp(a.value), np.ones(1), a.value)

    def log(self, a: _Signed) -> _Signed:
        direct = np.where(np.abs(a.log) < _NORMAL_LOG, np.log(a.value), a.log)
        return _plain(np.where(a.sign < 0, np.nan, direct))

    def abs(self, a: _Signed) -> _Signed:
        return _Signed(np.abs(a.value), np.abs(a.sign), a.log)

    def sin(self, a: _Signed) -> _Signed:
        return _plain(np.sin(a.value))

    def cos(self, a: _Signed) -> _Signed:
        return _plain(np.cos(a.value))
