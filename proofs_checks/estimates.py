"""Numbers that carry their own precision or error, compared without rounding them to floats."""

from __future__ import annotations

import math
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple

import mpmath
import sympy as sp

from verify.core.errors import InputError, quoted
from verify.symbolic.numbers import to_mpmath

FLOAT_TOLERANCE = 1e-9
_NOISY_BITS = 10  # at the end of an mpf: what a few hundred roundings may spoil
_SHORT_BITS = 32  # a mantissa such as that of 1 or 0.75 was not rounded
_GUARD_BITS = 64


class Span(NamedTuple):
    """The mpmath numbers between which a value lies. `vague` if no digit of it holds."""

    lower: Any
    upper: Any
    vague: bool = False


def is_precise(value: object) -> bool:
    """Whether this is an mpmath number, or has a `value` and an `error`."""
    if isinstance(value, sp.Basic):
        return False
    return hasattr(value, "_mpf_") or (hasattr(value, "value") and hasattr(value, "error"))


def working_bits(*numbers: Any) -> int:
    """Enough bits to hold each of `numbers` with room to spare."""
    centres = (getattr(number, "value", number) for number in numbers)
    own = (int(x._mpf_[3]) for x in centres if hasattr(x, "_mpf_"))
    return max(mpmath.mp.prec, *own, 0) + _GUARD_BITS


def span(value: Any, bits: int, loose_floats: bool = False) -> Span:
    """`value` give or take its error. A float has one only if `loose_floats`."""
    if isinstance(value, sp.Expr):
        return span(to_mpmath(value, math.ceil(bits / math.log2(10))), bits)
    if isinstance(value, Rational):
        top, bottom = int(value.numerator), int(value.denominator)
        return Span(*(mpmath.fdiv(top, bottom, prec=bits, rounding=way) for way in "fc"))
    centre = _finite_or_infinite(getattr(value, "value", value))
    if mpmath.isinf(centre):
        return Span(centre, centre)
    size = centre if centre >= 0 else mpmath.fneg(centre, exact=True)
    if hasattr(value, "error"):
        radius = _finite_or_infinite(value.error)
    elif not hasattr(value, "_mpf_"):
        radius = size * FLOAT_TOLERANCE * loose_floats
    elif (own := int(value._mpf_[3])) > _SHORT_BITS:
        radius = mpmath.ldexp(size, _NOISY_BITS - max(own, value.context.prec))
    else:
        radius = mpmath.mpf(0)
    return Span(
        mpmath.fsub(centre, radius, prec=bits, rounding="f"),
        mpmath.fadd(centre, radius, prec=bits, rounding="c"),
        vague=bool(radius and radius >= size),
    )


def precise_text(value: Any) -> str:
    """An mpmath number with the digits that it has, and an estimate with its error."""
    if hasattr(value, "_mpf_"):
        return mpmath.nstr(value, max(int(value._mpf_[3] * math.log10(2)), 15))
    centre, error = map(_finite_or_infinite, (value.value, value.error))
    if not error or not centre:
        return precise_text(centre) + (f" +/- {mpmath.nstr(error, 1)}" if error else "")
    held = int(mpmath.log10(max(abs(centre) / error, 10)))
    shown = max(min(held, getattr(value, "digits", held)), 1)
    error += abs(centre) * mpmath.mpf(10) ** (1 - shown) / 2  # what rounding the text may add
    return f"{mpmath.nstr(centre, shown)} +/- {mpmath.nstr(error * 1.05, 2, min_fixed=-1)}"


def _finite_or_infinite(number: Any) -> Any:
    """The same number in mpmath's shared context, with all its bits."""
    if hasattr(number, "_mpf_"):
        shared = mpmath.mp.make_mpf(number._mpf_)
    elif isinstance(number, Fraction):
        shared = mpmath.fdiv(number.numerator, number.denominator, prec=4 * _GUARD_BITS)
    elif isinstance(number, float | int):
        shared = mpmath.mpf(number, prec=4 * _GUARD_BITS)
    else:
        shared = mpmath.nan
    if mpmath.isnan(shared):
        raise InputError(f"cannot compare {quoted(number)}; give a real number")
    return shared
