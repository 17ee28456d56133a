"""The mass of {L <= t} where log L is strictly monotone (docs/proof-models.md, part 4).

There the event is an interval. Floats guess its end, and signs of log L in Arb prove it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from flint import arb

from verify.core.arrays import Floats
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.laws.arithmetic import Function
from verify.laws.arithmetic.balls import BALLS
from verify.laws.arithmetic.floats import FLOATS
from verify.laws.base import ContinuousLaw, Piece
from verify.models.coordinates import stretched
from verify.models.monotone import monotone_runs

Laws = tuple[ContinuousLaw, ContinuousLaw]
Masses = tuple[arb, arb]  # before and after the change

_WINDOW_PRECISION = 160  # bits
_NEGLIGIBLE = 2.0**-100  # the mass that a window leaves out, on each side
_FARTHEST = 2.0**15  # end of a window, in y
_REACH = arb(2.0**-96)  # how far to each side of a crossing its proof looks
_PROBE = arb(2.0**-60)  # the first secant's length
_NARROW = arb(2.0**-90)  # a bracket that is as good as one point
_MAX_STEPS = 300


class Branch:
    """An interval of a piece's coordinate, on which log L rises strictly from start to end."""

    def __init__(self, laws: Laws, piece: Piece, start: arb, end: arb) -> None:
        self._laws, self._piece, self._start, self._end = laws, piece, start, end
        self._sign = 1 if start < end else -1
        variable = stretched(FLOATS, piece.low, piece.high)
        self._rough_ratio = piece.formula.compiled(FLOATS, variable)
        self._rough_cdfs = [law.cdf(FLOATS, variable) for law in laws]

    def rough_masses(self, log_t: Floats) -> Floats:
        """Of {L <= t} on the branch, under each law, in floating point."""
        ends = np.array([float(self._start), float(self._end)])
        lowest, highest = self._rough_ratio(ends)
        inside = (lowest < log_t) & (log_t < highest)
        points = np.concatenate([ends, self._guesses(log_t[inside])])
        values = np.array([cdf(points) for cdf in self._rough_cdfs])
        values = np.abs(values - values[:, :1])
        masses = np.where(log_t >= highest, values[:, 1:2], 0.0)
        masses[:, inside] = values[:, 2:]
        return masses

    def masses(self, log_t: Sequence[arb]) -> tuple[Masses, dict[int, Masses]]:
        """The branch's own masses, and those of {L <= t} on it by the place of t, if not 0."""
        variable = stretched(BALLS, self._piece.low, self._piece.high)
        ratio = self._piece.formula.compiled(BALLS, variable)
        pre, post = (law.cdf(BALLS, variable) for law in self._laws)
        pre_start, post_start, sign = pre(self._start), post(self._start), self._sign

        def up_to(y: arb) -> Masses:
            return sign * (pre(y) - pre_start), sign * (post(y) - post_start)

        whole, lowest, highest = up_to(self._end), ratio(self._start), ratio(self._end)
        found = {i: whole for i, level in enumerate(log_t) if level >= highest}
        crossed = [i for i, level in enumerate(log_t) if not (i in found or level <= lowest)]
        guesses = self._guesses(np.array([float(log_t[i]) for i in crossed]))
        for i, guess in zip(crossed, guesses.tolist(), strict=True):
            pulse()
            below, above = self._bracket(ratio, log_t[i], arb(guess))
            if abs(above - below) < _NARROW:
                found[i] = up_to(below.union(above))
            else:
                least, most = up_to(below), up_to(above)
                found[i] = least[0].union(most[0]), least[1].union(most[1])
        return whole, found

    def _guesses(self, levels: Floats) -> Floats:
        """Where log L crosses each level: by bisection, and then along a chord."""
        start, step = float(self._start), float(self._end) - float(self._start)
        below = np.full(len(levels), start)
        if not len(levels):
            return below
        for _ in range(32 + int(math.log2(1 + abs(step)))):
            step /= 2
            below += step * (self._rough_ratio(below + step) <= levels)
        low, high = self._rough_ratio(below), self._rough_ratio(below + step)
        share = (levels - low).clip(0, np.maximum(high - low, 0)) / np.maximum(high - low, 1e-300)
        return below + step * share

    def _bracket(self, ratio: Function, level: arb, y: arb) -> tuple[arb, arb]:
        """Exact points between which {log L <= level} ends. A poor guess y only costs time."""
        below, above, sign, reach = self._start, self._end, self._sign, _REACH
        earlier: tuple[arb, arb] | None = None
        for step in range(_MAX_STEPS):
            slow = step > 8 and step % 2
            if slow or not (below < y < above or above < y < below):
                y = ((below + above) / 2).mid()
            gap = ratio(y) - level
            if gap < 0:
                below = y
            elif gap > 0:
                above = y
            else:
                reach, gap = 4 * reach, arb(0)
            if abs(above - below) < 4 * reach:
                break
            if earlier is None:
                aim = y + sign * _PROBE if gap < 0 else y - sign * _PROBE
            else:  # just past the secant's zero, on the side where the bracket is still wide
                zero = (y - gap.mid() * (y - earlier[0]) / (gap - earlier[1]).mid()).mid()
                zero = y if gap.is_zero() else zero
                aim = zero + reach if 2 * zero < below + above else zero - reach
            earlier, y = (y, gap), aim.mid()
        return below, above


def branches_of(laws: Laws, piece: Piece) -> Iterator[Branch]:
    """They hold nearly all of the piece's mass. The rest is bounded, not dropped."""
    for start, end in monotone_runs(piece, *window(laws, piece)):
        yield Branch(laws, piece, start, end)


def window(laws: Laws, piece: Piece) -> tuple[float, float]:
    """An interval of y outside which the piece has a negligible mass."""
    with working_precision(_WINDOW_PRECISION):
        variable = stretched(BALLS, piece.low, piece.high)
        cdfs = [(law.cdf(BALLS, variable), end_cdfs(law, piece.low, piece.high)) for law in laws]

        def extent(side: int, sign: int) -> float:
            def enough(y: float) -> bool:
                return all(abs(cdf(arb(sign * y)) - ends[side]) < _NEGLIGIBLE for cdf, ends in cdfs)

            y = 1.0
            while y < _FARTHEST and not enough(y):
                y *= 2
            for step in [y / 2**k for k in range(2, 8)]:
                y -= step * enough(y - step)
            return sign * y

        return extent(0, -1), extent(1, 1)


def end_cdfs(law: ContinuousLaw, low: Fraction | None, high: Fraction | None) -> tuple[arb, arb]:
    """P(X <= low) and P(X <= high), for an interval within the support."""
    cdf, (least, most) = law.cdf(BALLS, BALLS.plain()), law.support
    return (
        arb(0) if low is None or low == least else cdf(ball(low)),
        arb(1) if high is None or high == most else cdf(ball(high)),
    )
