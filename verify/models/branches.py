"""The law of L when log L is a smooth function of the data with at most one turning point."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from verify.core.arrays import Floats
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.models.base import Model


class BranchModel(Model):
    """A pair of laws on a coordinate y of the real line, with log L = f(y).

    f is strictly monotone on each side of `turning_point`, so on each such branch the event
    {L <= t} is an interval. Floats guess its end, and signs of f in Arb prove it.
    """

    @abstractmethod
    def log_ratio(self, y: Floats) -> Floats:
        """f(y), in floating point."""

    @abstractmethod
    def log_ratio_slope(self, y: Floats) -> Floats:
        """f'(y), in floating point."""

    @abstractmethod
    def law_cdfs(self, y: Floats) -> tuple[Floats, Floats]:
        """P(Y <= y) before and after the change, in floating point."""

    @abstractmethod
    def window(self) -> tuple[float, float]:
        """An interval that holds nearly all of both laws. The rest is bounded, not dropped."""

    @abstractmethod
    def log_ratio_offset(self) -> arb:
        """The constant term of f."""

    @abstractmethod
    def log_ratio_shape(self, y: arb) -> arb:
        """f(y) without its constant term."""

    @abstractmethod
    def turning_point(self) -> arb | None:
        """The only zero of f', or None if it has none."""

    @abstractmethod
    def law_balls(self, y: arb) -> tuple[arb, arb]:
        """P(Y <= y) before and after the change."""

    @abstractmethod
    def density_bound(self) -> Fraction:
        """An upper bound on both densities of Y."""

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        total = np.zeros((2, len(log_t)))
        for start, end in self._branches():
            inside = self._guess(log_t, float(start), float(end))
            total += np.abs(
                np.subtract(self.law_cdfs(inside), self.law_cdfs(np.array([float(start)])))
            )
        return total[0].clip(0, 1), total[1].clip(0, 1)

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        offset = self.log_ratio_offset()
        levels = [ball(value) - offset for value in log_t]
        rough_levels = np.array([float(value) for value in log_t])
        totals = [[arb(0), arb(0)] for _ in levels]
        uncovered = [arb(1), arb(1)]
        for start, end in self._branches():
            sign = 1 if start < end else -1
            at_start, at_end = self._tight_laws(start), self._tight_laws(end)
            lowest, highest = self.log_ratio_shape(start), self.log_ratio_shape(end)
            guesses = self._guess(rough_levels, float(start), float(end))
            slopes = self.log_ratio_slope(guesses)
            for total, level, guess, slope in zip(totals, levels, guesses, slopes, strict=True):
                if level <= lowest:
                    continue
                if level >= highest:
                    at_crossing = at_end
                else:
                    at_crossing = self._laws_at_crossing(level, guess, slope, start, end)
                for law in (0, 1):
                    total[law] += sign * (at_crossing[law] - at_start[law])
            for law in (0, 1):
                uncovered[law] -= sign * (at_end[law] - at_start[law])
        rest = [mass.union(arb(0)) for mass in uncovered]
        return [(pre + rest[0], post + rest[1]) for pre, post in totals]

    def _branches(self) -> list[tuple[arb, arb]]:
        """Disjoint intervals with exact ends, on which f rises strictly from start to end."""
        with working_precision(max(ctx.prec, 128)):
            left, right = map(arb, self.window())
            turn = self.turning_point()
            pieces = [(left, right)]
            if turn is not None and not (turn < left or turn > right):
                pieces = [(left, turn.lower()), (turn.upper(), right)]
            return [
                (start, end)
                for low, high in pieces
                if low < high
                for start, end in ((low, high), (high, low))
                if self.log_ratio_shape(start) < self.log_ratio_shape(end)
            ]

    def _guess(self, levels: Floats, start: float, end: float) -> Floats:
        """Where f crosses each level on a branch, by bisection; an end if it does not."""
        below, above = np.full(len(levels), start), np.full(len(levels), end)
        for _ in range(62 + int(np.log2(1 + abs(end - start)))):
            middle = (below + above) / 2
            is_below = self.log_ratio(middle) <= levels
            below, above = np.where(is_below, middle, below), np.where(is_below, above, middle)
        return below

    def _laws_at_crossing(
        self, level: arb, guess: float, slope: float, start: arb, end: arb
    ) -> tuple[arb, arb]:
        """P(Y <= y) under both laws, at the y where the shape of f crosses `level`."""
        left, right = (start, end) if start < end else (end, start)
        y = arb(guess)
        for bits in (92, 92, 84, 76, 64, 48, 32):
            y = (y - (self.log_ratio_shape(y) - level) / slope).mid()
            radius = arb(2) ** -bits
            toward_end = radius if start < end else -radius
            if (
                left + radius < y < right - radius
                and self.log_ratio_shape(y - toward_end) < level
                and self.log_ratio_shape(y + toward_end) > level
            ):
                slack = arb(0, radius * ball(self.density_bound()))
                pre, post = self._tight_laws(y)
                return pre + slack, post + slack
        at_start, at_end = self._tight_laws(start), self._tight_laws(end)
        return at_start[0].union(at_end[0]), at_start[1].union(at_end[1])

    def _tight_laws(self, y: arb) -> tuple[arb, arb]:
        """`law_balls`, at a higher precision where the special functions cancel."""
        pre, post = self.law_balls(y)
        for factor in (2, 4, 16, 64):
            if (pre + post).rad() < 2.0**-90:
                break
            with working_precision(factor * ctx.prec):
                pre, post = self.law_balls(y)
        return pre, post
