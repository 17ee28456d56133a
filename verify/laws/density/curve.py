"""An expression on its range, before anything is known of its integral."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from flint import arb_poly

from verify.laws.base import End
from verify.laws.density.ends import mass_beside
from verify.laws.density.expression import Node, Undefined
from verify.laws.density.ranges import RANGES, ZERO, Range, lesser
from verify.laws.density.taylor import EXPANSIONS, taylor_model


@dataclass(frozen=True)
class Curve:
    """The function f: the expression where it is defined and positive, and 0 elsewhere.

    An irrational end of the range lies in one of the `fringes`, just outside [low, high].
    """

    text: str
    tree: Node
    low: End
    high: End
    fringes: tuple[tuple[Fraction, Fraction], ...]

    @property
    def bounded(self) -> bool:
        return self.low is not None and self.high is not None

    @property
    def ends(self) -> list[Fraction]:
        return [end for end in (self.low, self.high) if end is not None]

    def values(self, low: Fraction, high: Fraction) -> Range:
        """Of the expression, or `Undefined`."""
        return RANGES.value(self.tree, Range.of(low, high))

    def model(self, low: Fraction, high: Fraction) -> arb_poly | None:
        """Of the expression, on a cell within [low, high]."""
        return taylor_model(partial(EXPANSIONS.value, self.tree), low, high)

    def rough_mass(self, low: Fraction, high: Fraction) -> Range:
        """The integral of f over a cell, with no use of derivatives."""
        try:
            most = self.values(low, high).positive_part().high
            most = RANGES.multiply(Range(ZERO, most), RANGES.number(high - low)).high
            if low == self.low:
                most = lesser(most, mass_beside(self.tree, low, high))
            if high == self.high:
                most = lesser(most, mass_beside(self.tree, high, low))
        except Undefined:
            most = ZERO
        return Range(ZERO, most)
