"""The numeric options that the commands share, and their limits."""

from __future__ import annotations

from fractions import Fraction

from verify.core.errors import InputError, quoted
from verify.core.exact import number_text, parse_number

DEFAULT_TIME_LIMIT = 300
MAX_ARL = 10**8
MIN_RTOL = Fraction(1, 10**9)  # the grid method aims no lower
MAX_DIGITS = 300


def parse_arl(value: object) -> Fraction:
    """The ARL gamma, exactly, or `InputError`."""
    arl = parse_number(value, "the ARL")
    if arl <= 1:
        raise InputError(
            f"the ARL must be greater than 1, not {str(value).strip()}: "
            "every rule takes at least one observation"
        )
    if arl > MAX_ARL:
        raise InputError(f"the ARL is above the limit of {MAX_ARL:,}; ask for a smaller one")
    return parse_number(number_text(arl), "the ARL, written out,")  # as a certificate holds it


def parse_rtol(value: object) -> Fraction:
    rtol = parse_number(value, "rtol")
    if not 0 < rtol < 1:
        raise InputError(
            f"rtol is a relative width between 0 and 1, such as 1e-6, not {quoted(value)}"
        )
    return rtol


def parse_digits(value: object) -> int:
    digits = parse_number(value, "digits")
    if digits.denominator != 1 or not 1 <= digits <= MAX_DIGITS:
        raise InputError(
            f"digits is a whole number from 1 to {MAX_DIGITS}, such as 20, not {quoted(value)}"
        )
    return int(digits)


def parse_time_limit(value: object) -> float:
    seconds = parse_number(DEFAULT_TIME_LIMIT if value is None else value, "the time limit")
    if seconds <= 0:
        raise InputError(f"the time limit is a positive number of seconds, not {quoted(value)}")
    return float(min(seconds, Fraction(10**9)))
