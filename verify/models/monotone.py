"""Intervals on which log L is proved strictly monotone (docs/proof-models.md, part 3)."""

from __future__ import annotations

from collections import deque

from flint import arb, arb_series

from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.laws.arithmetic.balls import BALLS, SERIES, series_length
from verify.laws.base import Piece
from verify.laws.formula import LOG_REST, LOG_X, X
from verify.models.coordinates import stretched

_PRECISION = 384  # bits: the slope is resolved even beside a zero of order 3
_NARROWEST = 2.0**-100  # cell; what is still undecided there has too little mass to matter
_MAX_CELLS = 40_000
_ORDER = 6  # of the Taylor form, which copes where the two laws' slopes nearly cancel


def monotone_runs(piece: Piece, left: float, right: float) -> list[tuple[arb, arb]]:
    """Disjoint intervals of y, with exact ends, on which log L rises strictly from start to end.

    They cover [left, right] but for slivers, as around a turning point.
    """
    with working_precision(_PRECISION), series_length(_ORDER + 1):
        slope = _Slope(piece)
        waiting, runs = deque([(arb(left), arb(right))]), []
        for _ in range(_MAX_CELLS):
            if not waiting:
                break
            pulse()
            low, high = waiting.popleft()
            if sign := slope.sign(low, high):
                runs.append((low, high, sign))
            elif high - low > _NARROWEST and low < (middle := ((low + high) / 2).mid()) < high:
                waiting += [(low, middle), (middle, high)]
        merged: list[tuple[arb, arb, int]] = []
        for low, high, sign in sorted(runs):
            if merged and merged[-1][1:] == (low, sign):
                low = merged.pop()[0]
            merged.append((low, high, sign))
    return [(low, high) if sign > 0 else (high, low) for low, high, sign in merged]


class _Slope:
    def __init__(self, piece: Piece) -> None:
        formula = piece.formula
        self._known = 0
        for shape, direction in ((X, 1), (LOG_X, 1), (LOG_REST, -1)):
            if formula.depends_only_on(shape):
                self._known = direction * _sign(formula.coefficient(shape).value(BALLS))
        self._x = stretched(BALLS, piece.low, piece.high).x
        self._in_y = formula.compiled(SERIES, stretched(SERIES, piece.low, piece.high))
        self._in_x = formula.compiled(SERIES, SERIES.plain())

    def sign(self, low: arb, high: arb) -> int:
        """That of the slope on the whole cell, or 0 if it is not proved."""
        if self._known:
            return self._known
        try:
            direct = self._in_y(arb_series([low.union(high), 1], prec=2))[1]
            return _sign(direct) or _sign(self._taylor_form(self._x(low).union(self._x(high))))
        except (ValueError, ZeroDivisionError):  # a divisor's ball holds 0
            return 0

    def _taylor_form(self, x: arb) -> arb:
        """The slope in x, by Taylor's theorem about the midpoint with Lagrange's remainder."""
        offset = x - x.mid()
        slope = _ORDER * self._in_x(arb_series([x, 1], prec=_ORDER + 1))[_ORDER]
        if slope.is_finite():
            at_middle = self._in_x(arb_series([x.mid(), 1], prec=_ORDER))
            for k in range(_ORDER - 1, 0, -1):
                slope = slope * offset + k * at_middle[k]
        return slope


def _sign(value: arb) -> int:
    return 1 if value > 0 else -1 if value < 0 else 0
