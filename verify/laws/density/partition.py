"""Cutting an interval into cells, the worst first. Only the widths of balls depend on it."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from decimal import Context
from fractions import Fraction
from itertools import count, pairwise
from typing import Generic, NamedTuple, TypeVar

from flint import arb

from verify.core.precision import working_precision
from verify.core.pulse import pulse

FARTHEST_BITS = 2048  # cells reach out to 2^this, and in to 2^-this from an anchor
FARTHEST = Fraction(2**FARTHEST_BITS)
LEAST_PRECISION = 192  # bits
_NARROWEST_BITS = 200  # of a cell, beside its distance from an anchor
_CANCELLED_BITS = 320  # enough for 1 - cos(x) wherever it has any mass
_WORK = 700_000  # cells times their cost, which is about ten seconds
_COST_OF_A_CELL = 20  # besides one for each node of an expression

_T = TypeVar("_T")


class Cell(NamedTuple, Generic[_T]):
    low: Fraction
    high: Fraction
    error: float  # log2 of the mass that is in doubt
    content: _T


def partition(
    edges: Sequence[Fraction],
    anchors: Sequence[Fraction],
    assess: Callable[[Fraction, Fraction], tuple[float, _T]],
    tolerance: Callable[[], float],
    nodes: int,
) -> list[Cell[_T]]:
    """Adjacent cells from the first edge to the last, each with what `assess` made of it.

    They are cut until each error is within the tolerance, the work is spent, or a cell with an
    infinite error cannot be cut. They shrink geometrically towards the `anchors`.
    """
    waiting: list[tuple[float, int, int, Cell[_T]]] = []
    finished, serial, work = [], count(), 0

    def add(points: Sequence[Fraction]) -> int:
        cost = 0
        for low, high in pairwise(points):
            pulse()
            with working_precision(bits := precision_for(low, high)):
                cell = Cell(low, high, *assess(low, high))
            heapq.heappush(waiting, (-cell.error, exponent(high - low), next(serial), cell))
            cost += (_COST_OF_A_CELL + nodes) * (1 + bits // 1024)
        return cost

    add(edges)
    while waiting and waiting[0][-1].error > tolerance() and work < _WORK:
        cell = heapq.heappop(waiting)[-1]
        if (cut := _cut(cell.low, cell.high, anchors)) is not None:
            work += add([cell.low, cut, cell.high])
            continue
        finished.append(cell)
        if cell.error == math.inf:
            break
    return sorted([*finished, *(entry[-1] for entry in waiting)], key=lambda cell: cell.low)


def _cut(low: Fraction, high: Fraction, anchors: Sequence[Fraction]) -> Fraction | None:
    anchor, near = nearest(low, high, anchors)
    width, far = exponent(high - low), exponent(near + high - low)
    if width < (exponent(near) - _NARROWEST_BITS if near else 1 - FARTHEST_BITS):
        return None
    if near:
        power = (exponent(near) + far) // 2 if far - exponent(near) >= 4 else None
    else:
        power = far // 2 if far > 4 else max(2 * far, -FARTHEST_BITS) if far < -8 else None
    if power is not None:
        cut = anchor + Fraction(2) ** power * (1 if anchor <= low else -1)
        if low < cut < high:
            return cut
    return (low + high) / 2


def nearest(
    low: Fraction, high: Fraction, anchors: Sequence[Fraction]
) -> tuple[Fraction, Fraction]:
    """The anchor nearest to a cell, and its distance."""
    distance, anchor = min((max(low - a, a - high, Fraction(0)), a) for a in anchors)
    return anchor, distance


def precision_for(low: Fraction, high: Fraction) -> int:
    width = exponent(high - low)
    shared = max(exponent(max(abs(low), abs(high))) - width, 0)  # leading bits of the two ends
    return -(-(LEAST_PRECISION + shared + min(abs(width), _CANCELLED_BITS)) // 64) * 64


def exponent(value: Fraction) -> int:
    """log2 of a positive number, to within 1."""
    return value.numerator.bit_length() - value.denominator.bit_length()


def magnitude(value: arb) -> float:
    """About log2 of the greatest size in a ball."""
    if not value.is_finite():
        return math.inf
    mantissa, power = map(int, value.abs_upper().man_exp())
    return math.log2(mantissa) + min(max(power, -(10**300)), 10**300) if mantissa else -math.inf


def point_text(x: Fraction, digits: int = 12) -> str:
    context = Context(prec=digits)
    rounded = context.divide(x.numerator, x.denominator).normalize(context)
    return f"{rounded:f}" if -7 < rounded.adjusted() < 16 else f"{rounded:e}"
