"""A density's integral, and the refusal of what is no density (proof-densities.md, part 4)."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from flint import arb, arb_poly

from verify.core.errors import InputError, quoted
from verify.core.exact import rational_bounds
from verify.core.precision import working_precision
from verify.laws.density.curve import Curve
from verify.laws.density.expression import Undefined
from verify.laws.density.partition import (
    FARTHEST,
    FARTHEST_BITS,
    LEAST_PRECISION,
    Cell,
    magnitude,
    nearest,
    partition,
    point_text,
    precision_for,
)
from verify.laws.density.ranges import INFINITY, ONE, ZERO, Range, greater, lesser
from verify.laws.density.taylor import WHOLE_CELL, whole_integral

# All of these are log2 of a share of the mass.
_TOLERANCE = -88  # for a cell: the error in the total shifts log L, which may be nearly flat
_TOLERANCE_TO_REFUSE = -50  # for a cell, once the integral is plainly above 1
WIDEST = -36  # doubt in all, past which a certificate would be of little use
_NEGLIGIBLE = -110  # of x f(x), where a tail is left to the premise
_TAIL = 2**64  # begins this far out
_TAIL_CELLS = 2000  # are spent on a search for more mass there
_NEWTON_STEPS = 8


class Mass(NamedTuple):
    bounds: Range
    model: arb_poly | None
    presumed: bool = False  # to be negligible; only the premise bounds it


class Integral:
    """`total` contains the integral of f. On an infinite range it is 1, by the premise."""

    def __init__(self, curve: Curve) -> None:
        self._curve, self._heaviest, self._tail_cells = curve, -math.inf, 0
        low = -FARTHEST if curve.low is None else curve.low
        high = FARTHEST if curve.high is None else curve.high
        self._anchors = sorted({*curve.ends, *[Fraction(0)] * (low < 0 < high)})
        self._probe_ends(high - low)
        edges = sorted({low, high, *self._anchors})
        self.cells = partition(edges, self._anchors, self._assess, self._tolerance, curve.tree.size)
        self._edges = [*(cell.low for cell in self.cells), high]
        for cell in self.cells:
            self._probe_dip(cell)
        with working_precision(2 * LEAST_PRECISION):
            masses = [cell.content for cell in self.cells]
            self._least_up_to = list(accumulate((m.bounds.low for m in masses), initial=ZERO))
            most = sum((m.bounds.high for m in masses if not m.presumed), ZERO)
            most += sum(curve.rough_mass(*fringe).high for fringe in curve.fringes)
            found = self._least_up_to[-1].union(most)
            self._require_density(found)
            self.total = found if curve.bounded else ONE
            self.unplaced = (self.total - self._least_up_to[-1]).upper()

    def most_mass(self, low: Fraction | None, high: Fraction | None) -> arb:
        """An exact number at least the integral of f over any interval."""
        first = 0 if low is None else max(bisect_right(self._edges, low) - 1, 0)
        last = len(self.cells) if high is None else bisect_left(self._edges, high)
        placed = self._least_up_to[min(last, len(self.cells))] - self._least_up_to[first]
        most = (placed + self.unplaced).upper()
        if low is None or high is None:
            return most
        return lesser(most, self._curve.rough_mass(low, high).high)

    def _tolerance(self) -> float:
        hopeless = not self._curve.bounded and self._heaviest > 0.01
        return self._heaviest + (_TOLERANCE_TO_REFUSE if hopeless else _TOLERANCE)

    def _assess(self, low: Fraction, high: Fraction) -> tuple[float, Mass]:
        self._probe((low + high) / 2)
        least, most = self._curve.rough_mass(low, high)
        if magnitude(most) > _NEGLIGIBLE and self._presumed(low, high, most):
            return -math.inf, Mass(Range(ZERO, INFINITY), None, presumed=True)
        model = self._curve.model(low, high) if magnitude(most) > self._tolerance() else None
        if model is not None:
            integral, dip = whole_integral(model), greater(-model(WHOLE_CELL).lower(), ZERO)
            least = greater(least, integral.lower())
            most = lesser(most, (integral + 2 * dip).upper())
        self._heaviest = max(self._heaviest, magnitude(least))
        return magnitude(most - least), Mass(Range(least, most), model)

    def _presumed(self, low: Fraction, high: Fraction, most: arb) -> bool:
        """Whether a cell in a tail, or a narrow one at an end, seems to hold nothing."""
        anchor, distance = nearest(low, high, self._anchors)
        at_end = not distance and anchor in self._curve.ends and (high - low) * _TAIL < 1
        if self._curve.bounded or not (distance >= _TAIL or (at_end and not most.is_finite())):
            return False
        self._tail_cells += 1
        if most.is_finite() and self._tail_cells < _TAIL_CELLS:
            return False
        x = (low + high) / 2 if at_end else low if anchor < low else high
        if not (height := self._probe(x).high).is_finite():  # an exponential has overflowed
            return True
        return magnitude(height) + magnitude(Range.of(x - anchor, x - anchor).high) < _NEGLIGIBLE

    def _probe(self, x: Fraction) -> Range:
        """The expression at x, or `InputError` at a short decimal nearby where it also fails."""
        values = self._value_or_fault(x)
        if isinstance(values, Range):
            return values
        for digits in (*range(1, 20), 40, 80, 160, 320, 1100):
            text = point_text(x, digits)
            inside = self._edges_allow(Fraction(text))
            if inside and isinstance(fault := self._value_or_fault(Fraction(text)), str):
                values = fault
                break
        raise self._refusal(values.format(text), "correct the expression, or narrow the range")

    def _value_or_fault(self, x: Fraction) -> Range | str:
        try:
            values = self._curve.values(x, x)
        except Undefined as fault:
            return f"is undefined at x = {{}}, where it {fault}"
        return "is negative at x = {}" if values.high < 0 else values

    def _edges_allow(self, x: Fraction) -> bool:
        low, high = self._curve.low, self._curve.high
        return (low is None or low < x) and (high is None or x < high)

    def _probe_ends(self, width: Fraction) -> None:
        """A fault near an end can have too little mass for the cells to find."""
        for end, inward in ((self._curve.low, 1), (self._curve.high, -1)):
            if end is None:
                start = self._anchors[0 if inward > 0 else -1]
                points = [start - inward * 2**bits for bits in range(_TAIL.bit_length())]
            else:
                start, step = end, inward * min(width, Fraction(1))
                points = [end + step / 2 ** (2**k) for k in range(FARTHEST_BITS.bit_length())]
            for x in points:
                with working_precision(precision_for(min(x, start), max(x, start))):
                    self._probe(x)
            if end is None:
                self._require_falling(-inward * FARTHEST)

    def _require_falling(self, farthest: Fraction) -> None:
        with working_precision(LEAST_PRECISION):
            if magnitude(self._probe(farthest).positive_part().low) + FARTHEST_BITS > WIDEST:
                raise self._refusal(
                    "must integrate to 1 on an infinite range, and the integral found is infinite, "
                    "or too slow to converge",
                    "a tail must fall at least like 1 / x^1.05",
                )

    def _probe_dip(self, cell: Cell[Mass]) -> None:
        """So can a shallow one at a minimum."""
        with working_precision(precision_for(cell.low, cell.high)):
            if self._curve.values(cell.low, cell.high).low >= 0:
                return
            model = cell.content.model or self._curve.model(cell.low, cell.high)
            if model is None or model(WHOLE_CELL) >= 0:
                return
            slope, s = model.derivative(), ZERO
            for _ in range(_NEWTON_STEPS):
                s = (s - slope(s).mid() / slope.derivative()(s).mid()).mid()
            if s.is_finite() and abs(s) < 1:
                place = rational_bounds(s + ONE)[0] / 2
                self._probe(cell.low + (cell.high - cell.low) * place)

    def _require_density(self, found: arb) -> None:
        worst = max(self.cells, key=lambda cell: (cell.error, cell.low - cell.high))
        anchor, distance = nearest(worst.low, worst.high, self._anchors)
        place = point_text((worst.low + worst.high) / 2 if distance else anchor)
        if not found.is_finite():
            if worst.error < math.inf:
                place = point_text(self._curve.fringes[0][0])
            elif distance or anchor not in self._curve.ends:
                raise self._refusal(
                    f"is undefined, infinite or too large to bound at x = {place}",
                    "it may be so only at an end of its range",
                )
            raise self._refusal(
                f"has no finite integral that can be proved at x = {place}",
                "at an end it may grow at most like 1 / distance^0.95",
            )
        narrow = found > 0 and magnitude(found.rad() / found.lower()) < WIDEST
        if not self._curve.bounded and not found.contains(1):
            raise self._refusal(
                f"must integrate to 1 on an infinite range, and the integral found is "
                f"{_integral_text(found, narrow)}",
                "divide it by its exact integral, or give a finite range, where it need not",
            )
        if not found > 0 and magnitude(found) < _NEGLIGIBLE:
            raise self._refusal("is 0, or cannot be told from 0", "give a positive expression")
        if not narrow:
            raise self._refusal(
                f"cannot be integrated to ten digits within the limit on work: it varies too fast "
                f"or falls too slowly near x = {place}",
                "simplify it, or narrow the range",
            )

    def _refusal(self, cause: str, cure: str) -> InputError:
        return InputError(f"{quoted(self._curve.text)} {cause}; {cure}")


def _integral_text(found: arb, narrow: bool) -> str:
    if found > 2**64:
        return "infinite, or huge"
    if found < 2.0**-200:
        return "0"
    least, most = (max(end, Fraction(0)) for end in rational_bounds(found + arb(0, 2.0**-300)))
    if not narrow:
        return f"between {point_text(least, 6)} and {point_text(most, 6)}"
    texts = (point_text((least + most) / 2, digits) for digits in (10, 15, 20, 30, 100))
    return next((text for text in texts if text != "1"), "not quite 1")


@lru_cache(maxsize=8)  # a curve is immutable, and the work is done at precisions of its own
def integral_of(curve: Curve) -> Integral:
    return Integral(curve)
