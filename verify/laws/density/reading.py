"""From the parts of `density:LO,HI:EXPR` to a curve."""

from __future__ import annotations

import math
from fractions import Fraction

from verify.core.errors import InputError, quoted
from verify.core.exact import ball, ceiling_of, floor_of, parse_number
from verify.core.precision import working_precision
from verify.laws.density.curve import Curve
from verify.laws.density.expression import Undefined
from verify.laws.density.grammar import parse
from verify.laws.density.ranges import RANGES, WHOLE_LINE
from verify.laws.parameters import parameter_text

_END_PRECISION = 1024  # bits
_END_DECIMALS = 10**60  # an irrational end is enclosed between two such decimals
_LARGEST_END = 10**300
_INFINITIES = ("inf", "infinity", "oo", "\N{INFINITY}")


def read_curve(first: str, last: str, expression: str) -> Curve:
    """Its text is the user's, without spaces and with rational ends in their shortest form."""
    (low_text, lows), (high_text, highs) = _read_end(first), _read_end(last)
    if not lows[1] < highs[0]:
        raise InputError(
            f"in the range {quoted(f'{low_text},{high_text}')} of a density, LO must be below HI; "
            "write the lower end first"
        )
    tree, written = parse(expression)
    low, high = (end if isinstance(end, Fraction) else None for end in (lows[1], highs[0]))
    fringes = tuple((Fraction(a), Fraction(b)) for a, b in (lows, highs) if a != b)
    return Curve(f"density:{low_text},{high_text}:{written}", tree, low, high, fringes)


def _read_end(text: str) -> tuple[str, tuple[Fraction | float, Fraction | float]]:
    """An end as it is written back, and numbers at most and at least it."""
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if word[word.startswith(("+", "-")) :] in _INFINITIES:
        return ("-inf", (-math.inf,) * 2) if word[0] == "-" else ("inf", (math.inf,) * 2)
    tree, written = parse(text)
    with working_precision(_END_PRECISION):
        try:
            value = RANGES.value(tree, WHOLE_LINE) if tree.constant else WHOLE_LINE
        except Undefined:
            value = WHOLE_LINE
        if not (value.low > -_LARGEST_END - 1 and value.high < _LARGEST_END + 1):
            raise InputError(
                "an end of a density's range is inf, -inf, or a constant such as 0.5 or 2*pi "
                f"of at most 1e300, not {quoted(text.strip())}"
            )
        if tree.operation == "number":
            exact = parse_number(parameter_text(tree.rational), "an end of a range, written out,")
            return parameter_text(exact), (exact, exact)
        scale = ball(_END_DECIMALS)
        least, most = floor_of(value.low * scale), ceiling_of(value.high * scale)
    return written, (Fraction(least, _END_DECIMALS), Fraction(most, _END_DECIMALS))
