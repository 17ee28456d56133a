"""The law `density:LO,HI:EXPR`. Reading it is quick; it is integrated at its first use."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from verify.core.errors import InputError, quoted
from verify.core.exact import ball, ceiling_of, floor_of, parse_number
from verify.core.precision import working_precision
from verify.laws.base import End, Law
from verify.laws.density.curve import Curve
from verify.laws.density.expression import Undefined
from verify.laws.density.grammar import parse
from verify.laws.density.ranges import RANGES, WHOLE_LINE
from verify.laws.parameters import parameter_text

_END_PRECISION = 1024  # bits
_END_DECIMALS = 10**60  # an irrational end is enclosed between two such decimals
_LARGEST_END = 10**300
_INFINITIES = ("inf", "infinity", "oo", "\N{INFINITY}")


@dataclass(frozen=True)
class Density(Law):
    """On a finite range any positive multiple of a density; on an infinite one, a density."""

    curve: Curve

    family, example, signature, counts = "density", "0,inf:x*exp(-x)", (), False

    def __str__(self) -> str:
        return self.curve.text

    @classmethod
    def spelling(cls) -> str:
        return "density:LO,HI:EXPR"

    @classmethod
    def read(cls, text: str, arguments: str) -> Self:
        ends, colon, expression = arguments.partition(":")
        if not colon or ends.count(",") != 1 or not expression.strip():
            raise InputError(
                f"{quoted(text)} needs a range and an expression: write {cls.spelling()}, "
                f"such as density:{cls.example}"
            )
        (low_text, lows), (high_text, highs) = map(_read_end, ends.split(","))
        if not lows[1] < highs[0]:
            raise InputError(f"in {quoted(text)}, LO must be below HI: write {cls.spelling()}")
        tree, expression = parse(expression)
        low, high = (end if isinstance(end, Fraction) else None for end in (lows[1], highs[0]))
        fringes = tuple((Fraction(a), Fraction(b)) for a, b in (lows, highs) if a != b)
        return cls(
            (), Curve(f"density:{low_text},{high_text}:{expression}", tree, low, high, fringes)
        )

    @property
    def support(self) -> tuple[End, End]:
        return self.curve.low, self.curve.high

    @property
    def premise(self) -> str | None:
        return None if self.curve.bounded else f"{self} integrates to 1"

    @property
    def floats(self) -> Any:
        from verify.laws.density.distribution import distribution_of

        return distribution_of(self.curve)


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
