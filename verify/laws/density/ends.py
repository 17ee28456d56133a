"""The mass beside an end of the range, where a density may be infinite, or read 0 / 0.

With u the distance from the end, each value is bounded for 0 < u <= width in the form
constant + u^order * factor (docs/proof-densities.md, part 3).
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from flint import arb

from verify.core.exact import ball, floor_of
from verify.laws.density.expression import Algebra, Node, exact_power
from verify.laws.density.ranges import INFINITY, ONE, RANGES, ZERO, Range, greater, lesser

_NOTHING = Range(ZERO, ZERO)
_HIGHEST_ORDER = arb(2**20)  # that a decaying exponential is credited with


class Growth(NamedTuple):
    constant: Fraction
    order: Fraction
    factor: Range

    @property
    def varying(self) -> Growth:
        return self._replace(constant=Fraction(0))

    def tends_to(self, limit: int) -> bool:
        return self.constant == limit and self.order > 0


def mass_beside(tree: Node, end: Fraction, other: Fraction) -> arb:
    """An exact number, perhaps infinite, at least the integral between the two points."""
    algebra, direction = Growths(ball(abs(other - end))), Fraction(1 if other > end else -1)
    x = Growth(end, Fraction(1), RANGES.number(direction))
    _, order, factor = algebra.merged(algebra.value(tree, x))
    if order <= -1 or not factor.high.is_finite():
        return INFINITY
    rise = ball(order + 1)
    mass = greater(factor.high, ZERO) * algebra.width**rise / rise
    return Range.between(mass, mass).high


class Growths(Algebra[Growth]):
    def __init__(self, width: arb) -> None:
        self.width = width

    def merged(self, a: Growth) -> Growth:
        """The same, with the constant 0."""
        return self.add(_bounded(RANGES.number(a.constant)), a.varying)

    def range(self, a: Growth) -> Range:
        """It also holds the constant, if the order is positive."""
        return RANGES.add(RANGES.number(a.constant), self._at_order(a, Fraction(0)))

    def _at_order(self, a: Growth, order: Fraction) -> Range:
        """The varying part, over u^order."""
        distances = Range(ZERO, self.width.upper())
        return RANGES.multiply(a.factor, RANGES.power(distances, a.order - order))

    def number(self, value: Fraction) -> Growth:
        return Growth(value, Fraction(1), _NOTHING)

    def pi(self) -> Growth:
        return _bounded(RANGES.pi())

    def add(self, a: Growth, b: Growth) -> Growth:
        order = min((c.order for c in (a, b) if not c.factor.is_zero), default=Fraction(1))
        factor = RANGES.add(self._at_order(a, order), self._at_order(b, order))
        return Growth(a.constant + b.constant, order, factor)

    def multiply(self, a: Growth, b: Growth) -> Growth:
        both = Growth(
            a.constant * b.constant, a.order + b.order, RANGES.multiply(a.factor, b.factor)
        )
        mixed = (_linear(0, p, RANGES.number(q.constant)) for p, q in ((a, b), (b, a)))
        return self.add(both, self.add(*mixed))

    def power(self, a: Growth, exponent: Fraction) -> Growth:
        values, start = self.range(a), exact_power(a.constant, exponent)
        if a.order > 0 and start and values.has_sign:
            slope = RANGES.multiply(RANGES.number(exponent), RANGES.power(values, exponent - 1))
            return _linear(start, a, slope)
        _, order, factor = self.merged(a)
        return Growth(Fraction(0), order * exponent, RANGES.power(factor, exponent))

    def exp(self, a: Growth) -> Growth:
        values = RANGES.exp(self.range(a))
        if a.tends_to(0):
            return _linear(1, a, values)
        if a.order < 0 and a.factor.high < 0:  # it falls faster than u^order, for this order
            decay = a.factor.high * ball(a.order) * self.width.upper() ** ball(a.order)
            steepest = lesser(Range.between(decay, decay).low, _HIGHEST_ORDER)
            order = floor_of(steepest) if steepest > 1 else 0
            most = values.high / self.width.upper() ** order
            return Growth(Fraction(0), Fraction(order), Range.between(ZERO, most))
        return _bounded(values)

    def log(self, a: Growth) -> Growth:
        values = self.range(a)
        if a.tends_to(1) and values.low > 0:
            return _linear(0, a, RANGES.power(values, Fraction(-1)))
        _, order, factor = self.merged(a)
        depth = floor_of(-self.width.log())
        if depth < 1:
            return _bounded(RANGES.log(values))
        least = self.width.log() * self.width ** (ONE / depth)  # of u^(1 / depth) log u
        log_u = Growth(Fraction(0), Fraction(-1, depth), Range.between(least, ZERO))
        return self.add(_linear(0, log_u, RANGES.number(order)), _bounded(RANGES.log(factor)))

    def abs(self, a: Growth) -> Growth:
        values = self.range(a)
        if values.low >= 0 or values.high <= 0:
            return self.multiply(a, self.number(Fraction(1 if values.low >= 0 else -1)))
        _, order, factor = self.merged(a)
        return Growth(Fraction(0), order, RANGES.abs(factor))

    def sin(self, a: Growth) -> Growth:
        values = self.range(a)
        return _linear(0, a, RANGES.cos(values)) if a.tends_to(0) else _bounded(RANGES.sin(values))

    def cos(self, a: Growth) -> Growth:
        values = RANGES.cos(self.range(a))
        if a.tends_to(0):
            curve = RANGES.multiply(values, RANGES.number(Fraction(-1, 2)))
            return _linear(1, self.multiply(a, a), curve)
        return _bounded(values)


def _bounded(values: Range) -> Growth:
    return Growth(Fraction(0), Fraction(0), values)


def _linear(start: Fraction | int, a: Growth, slope: Range) -> Growth:
    """start + slope * (the varying part of a)."""
    return Growth(Fraction(start), a.order, RANGES.multiply(a.factor, slope))
