"""Bounds on an expression over an interval, wherever it is defined (proof-densities.md, part 2).

Unlike a ball, a range keeps its two ends apart. So it serves on wide cells, and beside a point
where the expression is infinite or stops being defined.
"""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from flint import arb

from verify.core.exact import ball
from verify.laws.density.expression import Algebra, Node, Undefined

ZERO, ONE, INFINITY = arb(0), arb(1), arb("inf")
_LARGEST_ARGUMENT = arb(2.0**160)  # of exp; past it Arb needs more bits than the cells have


class Range(NamedTuple):
    """Exact ends, which may be infinite. The values between them are real numbers."""

    low: arb
    high: arb

    @classmethod
    def between(cls, low: arb, high: arb) -> Range:
        """From the least point of one ball to the greatest of another. A nan bounds nothing."""
        return cls(
            low.lower() if low.is_finite() else -INFINITY,
            high.upper() if high.is_finite() else INFINITY,
        )

    @classmethod
    def of(cls, low: Fraction, high: Fraction) -> Range:
        return cls.between(ball(low), ball(high))

    @property
    def is_zero(self) -> bool:
        return self.low.is_zero() and self.high.is_zero()

    @property
    def has_sign(self) -> bool:
        return self.low > 0 or self.high < 0

    def positive_part(self) -> Range:
        return Range(greater(self.low, ZERO), greater(self.high, ZERO))


WHOLE_LINE = Range(-INFINITY, INFINITY)


def lesser(a: arb, b: arb) -> arb:
    """Of two exact numbers."""
    return a if a < b else b


def greater(a: arb, b: arb) -> arb:
    return a if a > b else b


class Ranges(Algebra[Range]):
    def number(self, value: Fraction) -> Range:
        return Range.of(value, value)

    def pi(self) -> Range:
        return Range.between(arb.pi(), arb.pi())

    def add(self, a: Range, b: Range) -> Range:
        return Range.between(a.low + b.low, a.high + b.high)

    def multiply(self, a: Range, b: Range) -> Range:
        corners = [ZERO if p.is_zero() or q.is_zero() else p * q for p in a for q in b]
        return Range(
            reduce(lesser, (corner.lower() for corner in corners)),
            reduce(greater, (corner.upper() for corner in corners)),
        )

    def power(self, a: Range, exponent: Fraction) -> Range:
        if exponent == 0:
            return Range(ONE, ONE)
        if exponent < 0:
            return self._reciprocal(self.power(a, -exponent))
        if exponent.denominator != 1:
            if a.high < 0:
                raise Undefined("takes a root of a negative number")
            a = a.positive_part()
        elif exponent % 2 == 0:
            a = self.abs(a)
        r = ball(exponent)
        result = Range.between(*(end if end.is_zero() else end**r for end in a))
        return result.positive_part() if a.low >= 0 else result

    def _reciprocal(self, a: Range) -> Range:
        if a.is_zero:
            raise Undefined("divides by zero")
        return Range.between(1 / a.high, 1 / a.low) if a.low >= 0 or a.high <= 0 else WHOLE_LINE

    def exp(self, a: Range) -> Range:
        high = greater(a.high, -_LARGEST_ARGUMENT).exp() if a.high < _LARGEST_ARGUMENT else INFINITY
        return Range.between(lesser(a.low, _LARGEST_ARGUMENT).exp(), high).positive_part()

    def log(self, a: Range) -> Range:
        if a.high <= 0:
            raise Undefined("takes the logarithm of a number that is not positive")
        return Range.between(a.low.log(), a.high.log())

    def abs(self, a: Range) -> Range:
        below, above = (-a.high).lower(), (-a.low).upper()
        return Range(greater(greater(a.low, below), ZERO), greater(a.high, above))

    def sin(self, a: Range) -> Range:
        return _within_one(a.low.union(a.high).sin())

    def cos(self, a: Range) -> Range:
        return _within_one(a.low.union(a.high).cos())


def _within_one(value: arb) -> Range:
    low, high = Range.between(value, value)
    return Range(greater(low, -ONE), lesser(high, ONE))


RANGES = Ranges()


def never_zero(node: Node, x: Range) -> bool:
    """Whether the expression is shown not to be 0 on the range, except perhaps at x = 0."""
    if node.operation in ("multiply", "power", "abs"):
        return all(never_zero(operand, x) for operand in node.operands)
    return node.operation in ("exp", "x") or RANGES.value(node, x).has_sign


def defined(node: Node, x: Range) -> bool:
    """Whether the expression is shown to have a value on the range, except perhaps at x = 0."""
    if not all(defined(operand, x) for operand in node.operands):
        return False
    if node.operation not in ("log", "power"):
        return True
    (base,), is_log = node.operands, node.operation == "log"
    if (is_log or node.rational < 0) and not never_zero(base, x):
        return False
    return not (is_log or node.rational.denominator != 1) or RANGES.value(base, x).low >= 0
