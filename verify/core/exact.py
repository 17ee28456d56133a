"""Exact numbers: read from text, written to text, and moved to and from Arb balls."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from verify.core.errors import InputError, quoted

if TYPE_CHECKING:
    from flint import arb

Number = str | int | float | Fraction | Decimal

MAX_CHARACTERS = 400
MAX_EXPONENT = 400

_NUMBER = re.compile(r"[+-]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:[eE]([+-]?\d+))?)", re.ASCII)


def parse_number(value: object, name: str) -> Fraction:
    """The rational that `value` spells. A float counts as its shortest decimal: 0.1 is 1/10."""
    too_long = InputError(
        f"{name} is too long: a number has at most {MAX_CHARACTERS} characters "
        f"and an exponent of at most {MAX_EXPONENT}"
    )
    try:
        text = str(value).strip().replace("\N{MINUS SIGN}", "-")
    except ValueError:  # Python refuses to print a huge integer
        raise too_long from None
    match = _NUMBER.fullmatch(text[:MAX_CHARACTERS])
    if len(text) > MAX_CHARACTERS or (match and abs(int(match[1] or 0)) > MAX_EXPONENT):
        raise too_long
    if not match:
        raise InputError(
            f"{name} must be a finite number such as 0.1, 1/4 or 1e4, not {quoted(text)}"
        )
    try:
        return Fraction(text)
    except ZeroDivisionError:
        raise InputError(
            f"{name} divides by zero in {quoted(text)}: write a finite number"
        ) from None


def number_text(value: Fraction) -> str:
    """`value` exactly: a decimal if it has one, else a fraction."""
    places = value.denominator.bit_length()
    if 10**places % value.denominator:
        return str(value)
    digits = str(abs(value * 10**places)).rjust(places + 1, "0")
    text = f"{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".")
    return "-" + text if value < 0 else text


def round_down(value: Fraction | float, digits: int) -> Fraction:
    """The largest decimal of about `digits` significant digits that is at most `value`."""
    exact = Fraction(value)
    if exact == 0:
        return exact
    leading = math.floor(math.log10(abs(exact.numerator)) - math.log10(exact.denominator))
    unit = Fraction(10) ** (leading + 1 - digits)
    return exact // unit * unit


def round_up(value: Fraction | float, digits: int) -> Fraction:
    """The smallest decimal of about `digits` significant digits that is at least `value`."""
    return -round_down(-value, digits)


def ball(value: Fraction | int) -> arb:
    """A ball that contains `value`, at the current Arb precision."""
    import flint  # here, as `pollak --help` must not wait for it

    return flint.arb(flint.fmpq(value.numerator, value.denominator))


def floor_of(enclosure: arb) -> int:
    """An integer at most every point of a finite ball."""
    mantissa, exponent = enclosure.lower().man_exp()
    shift = int(exponent)
    return int(mantissa) << shift if shift >= 0 else int(mantissa) >> -shift


def ceiling_of(enclosure: arb) -> int:
    """An integer at least every point of a finite ball."""
    return -floor_of(-enclosure)


def rational_bounds(enclosure: arb) -> tuple[Fraction, Fraction]:
    """Rationals at most and at least every point of a finite ball."""
    return _dyadic(enclosure.lower()), _dyadic(enclosure.upper())


def _dyadic(point: arb) -> Fraction:
    mantissa, exponent = map(int, point.man_exp())
    return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)
