"""Rational bounds on the log L of an atom. They are exact where it is rational.

A rational log L can equal a node of the grid, and then no ball could tell its side.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from verify.core.exact import rational_bounds
from verify.laws.arithmetic import Function, Variable
from verify.laws.arithmetic.balls import BALLS
from verify.laws.formula import Formula, log, log_gamma, log_gamma_term, log_term

# Past these the bounds are those of a ball, which is valid too.
_MAX_FACTORS = 20_000
_MAX_BITS = 10**6


def log_bounds(constant: Formula) -> tuple[Fraction, Fraction]:
    """Rationals at most and at least the constant, at the current Arb precision."""
    rational = constant.rational_part
    rest = (constant - rational).value(BALLS)
    if rest.contains(0) and _is_zero(constant - rational):
        return rational, rational
    least, most = rational_bounds(rest)
    return rational + least, rational + most


def outcome_log_bounds(formula: Formula) -> Function:
    """`log_bounds` of a formula in a count, as a function of the count."""
    rational = formula.rational_part
    rest = (formula - rational).compiled(BALLS, BALLS.plain())

    def bounds(outcome: int) -> tuple[Fraction, Fraction]:
        value = rest(BALLS.number(outcome))
        if value.contains(0):
            symbols: Any = _Symbols()
            count = Variable(Fraction, log, log)
            return log_bounds(formula.compiled(symbols, count)(outcome))
        least, most = rational_bounds(value)
        return (rational + least, rational + most) if rational else (least, most)

    return bounds


class _Symbols:
    """Enough of an `Arithmetic` to put a count into a formula, which leaves a constant."""

    number, log, log_gamma = Fraction, staticmethod(log), staticmethod(log_gamma)

    def constant(self, evaluate: Function) -> Formula:
        return Formula() + evaluate(self)

    def entry(self, table: Sequence[Formula], index: Fraction) -> Formula:
        return table[int(index)]


def _is_zero(constant: Formula) -> bool:
    """Whether the constant is shown to be the logarithm of a product of powers that is 1."""
    powers: dict[Fraction, Fraction] = defaultdict(Fraction)
    gammas: dict[Fraction, dict[Fraction, Fraction]] = defaultdict(dict)  # by fractional part
    for (term, _), factor in constant.products.items():
        if term is None or term.function not in (log_term, log_gamma_term):
            return False
        (value,) = term.arguments
        if term.function is log_term:
            powers[value] += factor
        else:
            gammas[value % 1][value] = factor
    for part, factors in gammas.items():
        if (left := sum(factors.values())) and part:
            return False
        # Gamma(v) = Gamma(first) first (first + 1) ... (v - 1), and Gamma(first) cancels or is 1.
        first = Fraction(1) if left else min(factors)
        if max(factors) - first > _MAX_FACTORS:
            return False
        for value, factor in factors.items():
            for k in range(int(value - first)):
                powers[first + k] += factor
    common = math.lcm(*(power.denominator for power in powers.values()))
    whole = {base: int(power * common) for base, power in powers.items()}
    bits = sum(abs(n) * (b.numerator * b.denominator).bit_length() for b, n in whole.items())
    return bits <= _MAX_BITS and math.prod(base**n for base, n in whole.items()) == 1
