"""Between users' values, sympy expressions, Arb balls and mpmath numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

import mpmath
import sympy as sp
from flint import arb

from verify.core.errors import InputError, quoted
from verify.core.exact import Number, ball, parse_number, rational_bounds
from verify.core.precision import working_precision

Value: TypeAlias = sp.Expr | Number

MAX_DIGITS = 100_000
_PRECISIONS = (128, 4096)


class ceiling(sp.ceiling):  # type: ignore[misc]
    """sympy's ceiling, decided by Arb. sympy's own takes minutes on a huge constant."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Integer | None:
        if argument.is_Rational:
            return sp.ceiling(argument)
        with working_precision(_PRECISIONS[-1]), suppress(UndecidedError):
            if (whole := _ball(argument).ceil().unique_fmpz()) is not None:
                return sp.Integer(int(whole))
        return None


_FUNCTIONS: dict[sp.FunctionClass, Callable[[arb], arb]] = {
    ceiling: arb.ceil,
    sp.log: arb.log,
    sp.exp: arb.exp,
    sp.erf: arb.erf,
    sp.erfc: arb.erfc,
    sp.gamma: arb.gamma,
    sp.sin: arb.sin,
    sp.cos: arb.cos,
    sp.Abs: abs,
}


class UndecidedError(Exception):
    """An expression is outside what the argument at hand can treat."""


def exact(value: Value, name: str) -> sp.Expr:
    """`value` as an expression without floats. Text is read as a number, never evaluated."""
    if isinstance(value, sp.Expr):
        return value.xreplace({x: exact(str(x), name) for x in value.atoms(sp.Float)})
    if isinstance(value, Fraction) or type(value) is int:
        return sp.Rational(value.numerator, value.denominator)
    try:
        return exact(parse_number(value, name), name)
    except InputError as error:
        raise InputError(f"{error}; for a symbol, pass a sympy expression") from None


def _ball(number: sp.Expr) -> arb:
    if number.is_Rational:
        return ball(Fraction(number.p, number.q))
    if number in (sp.pi, sp.E):
        return arb.pi() if number == sp.pi else arb.const_e()
    parts = [_ball(part) for part in number.args]
    if number.is_Add:
        return sum(parts, arb(0))
    if number.is_Mul:
        return math.prod(parts, start=arb(1))
    if number.is_Pow:
        return parts[0] ** parts[1]
    if number.func in _FUNCTIONS:
        return _FUNCTIONS[number.func](*parts)
    raise UndecidedError(f"{number} cannot be enclosed")


def enclosure(number: sp.Expr) -> tuple[Fraction, Fraction]:
    """Rationals at most and at least a real constant."""
    with working_precision(_PRECISIONS[0]):
        enclosed = _ball(number)
        if not enclosed.is_finite():
            raise UndecidedError(f"{number} is not a finite real number")
        return rational_bounds(enclosed)


def sign_of_number(number: sp.Expr) -> int | None:
    """-1, 0 or 1 where that is certain. None for a symbol, a pole or an undecided constant."""
    if number.is_Rational:
        return int(sp.sign(number))
    if number.free_symbols:
        return None
    for precision in _PRECISIONS:
        with working_precision(precision):
            try:
                enclosed = _ball(number)
            except UndecidedError:
                return None
            if enclosed > 0 or enclosed < 0:
                return 1 if enclosed > 0 else -1
    return 0 if sp.simplify(number) == 0 else None


def to_mpmath(number: sp.Expr, digits: int) -> mpmath.mpf:
    """A real constant to `digits` significant digits. mpmath's own precision is left alone."""
    if type(digits) is not int or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits is a whole number from 1 to {MAX_DIGITS:,}, not {quoted(digits)}")
    bits = math.ceil((digits + 5) * math.log2(10))
    for guard in _PRECISIONS:
        with working_precision(bits + guard), suppress(UndecidedError):
            if (enclosed := _ball(number)).is_finite() and enclosed.rel_accuracy_bits() > bits:
                mantissa, exponent = map(int, enclosed.mid().man_exp())
                return mpmath.mpf((mantissa, exponent), prec=bits)
    # Arb does not know a function, or digits cancel: sympy raises its precision as it needs.
    value = number.evalf(digits + 10, maxn=2 * digits + 4000)
    if not (value.is_Float or value == 0):
        raise InputError(f"{quoted(number)} is not a finite real number; choose other values")
    if value != 0 and value._prec < 3 * digits:
        if sign_of_number(number) != 0:
            raise InputError(f"{quoted(number)} is too close to 0 to evaluate; simplify it first")
        value = sp.S.Zero
    return mpmath.mp.make_mpf(value._mpf_) if value != 0 else mpmath.mpf(0)
