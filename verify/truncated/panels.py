"""Piecewise Chebyshev approximation, in float64 or in fixed point of any precision.

Arrays of mpf would be ten times slower than arrays of integers, so mpmath makes the samples and
the nodes, and the inner loops run on these arrays.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from mpmath.libmp.libelefun import exp_fixed, ln2_fixed
from numpy.typing import NDArray

from verify.core.memo import cached_property
from verify.models.precise import Context, Real
from verify.truncated.hinges import TooMuchWork

Array = NDArray[Any]
Sampler = Callable[[list[Real]], list[Real]]
FLOAT_DIGITS = 13
_FLOAT_SPEEDUP = 40
_EXTRA_DEGREE = 5
_DIGITS_APART = 3


class Arithmetic:
    """The numbers and the rules for an error of about 10^-digits, and a count of the work."""

    def __init__(self, ctx: Context, digits: int, max_work: float) -> None:
        self.ctx, self.tolerance = ctx, ctx.mpf(10) ** -digits
        self.degree = degree = digits + _EXTRA_DEGREE
        self._digits, self._steps, self._overhead = digits, 0, 0
        self.max_work = max_work
        # Samples, nodes and terms each grow with the degree, and the panels more slowly.
        self.growth_powers = 3.5, 2.5  # of the steps, and of the overhead
        self._bits = 0 if digits <= FLOAT_DIGITS else int(3.33 * digits) + 40
        self.one = 1 << self._bits
        cosines = [ctx.cospi(ctx.mpf(k) / degree) for k in range(2 * degree)]
        self.points = cosines[degree::-1]  # with both ends, so that the pieces join up
        share = [1, *[2] * (degree - 1), 1]
        self._transform = np.array(
            [
                self.array(
                    [
                        cosines[k * (degree - j) % (2 * degree)]
                        * share[j]
                        * share[k]
                        / (2 * degree)
                        for j in range(degree + 1)
                    ]
                )
                for k in range(degree + 1)
            ]
        )
        self.nodes, self.weights = map(self.array, gauss_legendre(ctx, degree // 2 + 3))

    def array(self, values: Sequence[Real]) -> Array:
        if not self._bits:
            return np.array([float(value) for value in values])
        return np.array([int(self.ctx.ldexp(value, self._bits)) for value in values], dtype=object)

    def reals(self, values: Array) -> list[Real]:
        return [self.ctx.ldexp(value, -self._bits) for value in values.tolist()]

    def times(self, a: Array, b: Array) -> Array:
        return (a * b) >> self._bits if self._bits else a * b

    def product(self, a: Array, b: Array) -> Array:
        return (a @ b) >> self._bits if self._bits else a @ b

    def over(self, a: Array, b: Array) -> Array:
        return (a << self._bits) // b if self._bits else a / b

    def exp(self, a: Array) -> Array:
        if not self._bits:
            return np.exp(a)
        return np.frompyfunc(exp_fixed, 3, 1)(a, self._bits, ln2_fixed(self._bits))

    def half(self, a: Array) -> Array:
        return a >> 1 if self._bits else a / 2

    def coefficients(self, samples: Sequence[Real]) -> Array:
        """Of the Chebyshev series through the samples at `points`."""
        return self.product(self._transform, self.array(samples))

    def spend(self, steps: int, overhead: int) -> None:
        """Count steps of Clenshaw's recurrence. The unit of work is one such step at 20 digits."""
        self._steps += steps
        self._overhead += overhead
        if self.work() > self.max_work:
            raise TooMuchWork

    def work(self, digits: int | None = None) -> float:
        """The work so far, or a forecast of what the same would take for more digits."""
        digits = digits or self._digits
        steps, overhead = (
            ((digits + _EXTRA_DEGREE) / self.degree) ** p for p in self.growth_powers
        )
        return float(self._steps * steps * _step_cost(digits) + self._overhead * overhead)

    def next_digits(self, goal: int, work: float) -> int | None:
        """How fine the next run can be, if one more must follow to tell its error."""
        least = self._digits + _DIGITS_APART
        for digits in range(goal - _DIGITS_APART, least, -1):
            if self.work(digits) + self.work(digits + _DIGITS_APART) < work:
                return digits
        return least if self.work(least) < work else None


def _step_cost(digits: int) -> float:
    return 0.8 + (digits / 60) ** 1.5 if digits > FLOAT_DIGITS else 1 / _FLOAT_SPEEDUP


@dataclass(frozen=True)
class Panels:
    """A function on [edges[0], edges[-1]]. Column j holds its Chebyshev series on panel j."""

    arithmetic: Arithmetic
    edges: Array
    series: Array

    def __call__(self, x: Array) -> Array:
        """Its values at a matrix of points, where each row lies within one panel."""
        times, one = self.arithmetic.times, self.arithmetic.one
        middles = x[:, x.shape[1] // 2]
        panel = (np.searchsorted(self.edges, middles) - 1).clip(0, len(self.edges) - 2)
        left, right = self.edges[panel, None], self.edges[panel + 1, None]
        t = self.arithmetic.over((x - left) + (x - right), right - left).clip(-one, one)
        twice, later, latest = t + t, t - t, t - t
        for row in self.series[:0:-1]:
            later, latest = times(twice, later) - latest + row[panel, None], later
        return times(t, later) - latest + self.series[0][panel, None]

    @cached_property
    def derivative(self) -> Panels:
        rows = [self.series[0] * 0] * 2
        for k in range(len(self.series) - 1, 0, -1):
            rows.append(rows[-2] + 2 * k * self.series[k])
        rows[-1] = self.arithmetic.half(rows[-1])
        series = self.arithmetic.over(2 * np.array(rows[:1:-1]), np.diff(self.edges))
        return Panels(self.arithmetic, self.edges, series)


def fit(
    arithmetic: Arithmetic,
    function: Sampler,
    edges: Collection[Real],
    singular: Collection[Real],
    tolerance: Callable[[Real], Real],
) -> Panels:
    """Split the panels until the last coefficients are within `tolerance(width)`.

    Next to a `singular` edge the split is uneven, which closes in on it faster.
    """
    ends = sorted(edges)
    waiting = [*pairwise(ends)][::-1]
    accepted, series = [arithmetic.array(ends[:1])[0]], []
    while waiting:
        left, right = waiting.pop()
        width, edge = right - left, arithmetic.array([right])[0]
        if edge == accepted[-1]:
            continue
        samples = function([left + width * (1 + t) / 2 for t in arithmetic.points])
        coefficients = arithmetic.coefficients(samples)
        if max(map(abs, arithmetic.reals(coefficients[-3:]))) <= tolerance(width):
            accepted.append(edge)
            series.append(coefficients)
        else:
            cut = left + width * (5 + 3 * (right in singular) - 3 * (left in singular)) / 10
            waiting += [(cut, right), (left, cut)]
    return Panels(arithmetic, np.array(accepted, dtype=series[0].dtype), np.array(series).T)


def gauss_legendre(ctx: Context, count: int) -> tuple[list[Real], list[Real]]:
    """Nodes and weights on [0, 1]: numpy's, refined by Newton's method."""
    nodes, weights = [], []
    for guess in np.polynomial.legendre.leggauss(count)[0].tolist():
        x = ctx.mpf(guess)
        for _ in range((ctx.prec // 40).bit_length() + 1):
            before, value = 1, x
            for k in range(2, count + 1):
                before, value = value, ((2 * k - 1) * x * value - (k - 1) * before) / k
            slope = count * (x * value - before) / (x * x - 1)
            x -= value / slope
        nodes.append((1 + x) / 2)
        weights.append(1 / ((1 - x * x) * slope**2))
    return nodes, weights
