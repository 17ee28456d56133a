"""The signs that an expression can take on a whole domain, without sampling.

The domain is cut into faces: on each, a variable sits at a closed end or runs through its open
range, which t -> low + (high - low) t / (1 + t) covers as t runs through the positive numbers.
A logarithm, exponential, root or error function becomes one more such variable, between
elementary bounds. What is left is a rational function of positive variables.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise, product
from operator import add, mul

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from verify.symbolic.domains import Domain, Range
from verify.symbolic.numbers import UndecidedError, enclosure
from verify.symbolic.polynomials import ANY_SIGN, NEGATIVE, POSITIVE, ZERO, Ratio, Signs

MAX_FACES = 4096
MAX_POWER = 200

_Piece = tuple[sp.Expr, sp.Expr]  # an open interval, or a point given twice


def possible_signs(expression: sp.Expr, domain: Domain) -> Signs:
    """A set that holds the expression's sign everywhere. All three if it may be undefined."""
    ranges = domain.coordinates(expression.free_symbols)
    roots = (power for power in expression.atoms(sp.Pow) if not power.exp.is_Integer)
    curved = sp.Tuple(*expression.atoms(sp.Function), *roots).free_symbols
    pieces = [_pieces(one, curved=one.variable in curved) for one in ranges]
    if math.prod(map(len, pieces)) > MAX_FACES:
        return ANY_SIGN
    whole = sp.Tuple(expression, *(sp.Tuple(one.low, one.high) for one in ranges))
    variables = len(ranges) + len(whole.atoms(sp.Function, sp.Pow, sp.NumberSymbol))
    found: set[int] = set()
    try:
        for choice in product(*pieces):
            found |= _Face(variables, ranges, choice).value(expression).signs()
    except UndecidedError:
        return ANY_SIGN
    return frozenset(found)


def _pieces(one: Range, *, curved: bool) -> list[_Piece]:
    """A range is also cut at -1, 0 and 1 where the bounds on a function of it may change there."""
    whole_line = one.low == -sp.oo and one.high == sp.oo
    cuts = [
        cut
        for cut in map(sp.Integer, (-1, 0, 1) if curved else (0,) if whole_line else ())
        if (cut - one.low).is_extended_positive and (one.high - cut).is_extended_positive
    ]
    intervals = pairwise([one.low, *cuts, one.high])
    return [*intervals, *((point, point) for point in cuts + one.closed_ends)]


class _Face:
    """Expressions as rational functions of positive variables, on one face of a domain."""

    def __init__(self, variables: int, ranges: Sequence[Range], pieces: Sequence[_Piece]) -> None:
        self._context = fmpq_mpoly_ctx.get(("t", variables + 1), "lex")
        self._unused = iter(self._context.gens())
        self._zero, self._one = self._constant(Fraction(0)), self._constant(Fraction(1))
        self._known: dict[sp.Expr, Ratio] = {}
        for one, ends in zip(ranges, pieces, strict=True):
            low, high = (None if end.is_infinite else self.value(end) for end in ends)
            self._known[one.variable] = self._between(low, high)

    def _constant(self, number: Fraction) -> Ratio:
        top = self._context.constant(fmpq(number.numerator, number.denominator))
        return Ratio(top, self._context.constant(1))

    def _between(self, low: Ratio | None, high: Ratio | None) -> Ratio:
        """A new variable that runs through an open interval, of which one end may be missing."""
        t = Ratio(next(self._unused), self._one.top)
        if low is None:
            assert high is not None
            return high - t
        return low + (t if high is None else (high - low) * t * (self._one + t) ** -1)

    def value(self, expression: sp.Expr) -> Ratio:
        if expression not in self._known:
            self._known[expression] = self._translate(expression)
        return self._known[expression]

    def _translate(self, expression: sp.Expr) -> Ratio:
        if expression.is_Rational:
            return self._constant(Fraction(expression.p, expression.q))
        if expression.is_Add or expression.is_Mul:
            return reduce(add if expression.is_Add else mul, map(self.value, expression.args))
        if expression.is_Pow and expression.exp.is_Integer:
            base, power = self.value(expression.base), int(expression.exp)
            if abs(power) > MAX_POWER or (power < 0 and 0 in base.signs()):
                raise UndecidedError(f"{expression} is too large, or may be undefined")
            return base**power
        if not expression.free_symbols:
            low, high = enclosure(expression)
            return self._between(*map(self._constant, (2 * low - high, 2 * high - low)))
        if expression.is_Pow and expression.exp.is_Rational and not 0 < expression.exp < 1:
            base, whole = expression.base, sp.floor(expression.exp)
            return self.value(base**whole) * self.value(base ** (expression.exp - whole))
        if expression.is_Pow:
            return self._power(self.value(expression.base), self.value(expression.exp))
        if isinstance(expression, sp.log | sp.exp | sp.erf | sp.erfc | sp.Abs):
            return self._function(expression.func, self.value(expression.args[0]))
        raise UndecidedError(f"there are no bounds for {expression}")

    def _power(self, base: Ratio, exponent: Ratio) -> Ratio:
        if base.signs() == ZERO and exponent.signs() == POSITIVE:
            return self._zero
        if base.signs() != POSITIVE:
            raise UndecidedError("a power's base may not be positive")
        side = {a * b for a in (base - self._one).signs() for b in exponent.signs()}
        if side == ZERO:
            return self._one
        rest = self._one - exponent
        if 0 not in side and exponent.signs() == rest.signs() == POSITIVE:
            # A weighted geometric mean of 1 and the base: between the harmonic and the arithmetic.
            return self._between((rest + exponent * base**-1) ** -1, rest + exponent * base)
        low = self._one if side == POSITIVE else self._zero
        return self._between(low, self._one if side == NEGATIVE else None)

    def _function(self, function: sp.FunctionClass, x: Ratio) -> Ratio:
        zero, one, side = self._zero, self._one, x.signs()
        if function == sp.log and side == POSITIVE:
            if 0 in (x - one).signs() and x != one:
                raise UndecidedError("the bounds on a logarithm may be attained")
            return self._between(one - x**-1, x - one)
        if function == sp.exp:
            if side == NEGATIVE:
                return self._between(zero if -1 in (one + x).signs() else one + x, (one - x) ** -1)
            return one if side == ZERO else self._between(zero if 0 in side else one + x, None)
        if function in (sp.erf, sp.erfc):
            low, high = (zero - one if -1 in side else zero), (one if 1 in side else zero)
            erf = self._between(low, high) if len(side) == 1 else self._between(zero - one, one)
            return erf if function == sp.erf else one - erf
        if function == sp.Abs and not {-1, 1} <= side:
            return zero - x if -1 in side else x
        raise UndecidedError(f"{function} may be undefined, or its argument may change sign")
