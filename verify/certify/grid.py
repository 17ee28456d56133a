"""The geometric grid, and the model's distribution functions on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb

from verify.certify.conditions import require
from verify.certify.fixed import CAPACITY, ONE, Integers
from verify.core.exact import ball, ceiling_of, floor_of
from verify.core.memo import remembered
from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.models.base import Model

PRECISION = 128
_BLOCK = 512  # balls are large, so few are alive at a time
_FLAT = arb((1, -84))  # a rise so far below one unit, 2^-62, that it hardly ever changes a rounding
_ZERO, _UNIT, _ONE = arb(0), arb(1), arb(ONE)  # exact, and made once for speed


@dataclass(frozen=True)
class Grid:
    """Nodes x_i = exp((first + i) step) for 0 <= i < size, counted in units of 2^-scale."""

    step: Fraction
    first: int
    size: int
    scale: int

    def in_units(self, value: Fraction) -> Fraction:
        return value * Fraction(2) ** self.scale

    def position(self, value: Fraction) -> int:
        """`value` in units, rounded down and kept within [0, CAPACITY]."""
        return min(max(math.floor(self.in_units(value)), 0), CAPACITY)


@remembered(2)
def node_bounds(grid: Grid) -> tuple[Integers, Integers]:
    """Lower and upper bounds, in units, on the points 0, x_0, ..., x_{size-1}."""
    below, above = [0], [0]
    with working_precision(PRECISION):
        step, unit = ball(grid.step), arb(2) ** grid.scale
        for i in range(grid.first, grid.first + grid.size):
            pulse()
            node = (i * step).exp() * unit
            require(node < CAPACITY - 1, "R1: a grid node does not fit in 61 bits")
            below.append(floor_of(node))
            above.append(ceiling_of(node))
    return _frozen(np.array(below)), _frozen(np.maximum.accumulate(above))


@dataclass(frozen=True, eq=False)
class Tables:
    """Bounds over ONE, at t_k = exp(k step) for -size < k < size; k is at index k + size - 1.

    G(t) is E_inf (t - L)+ = t F_inf(t) - F_0(t).
    """

    pre_cdf: Integers  # at most F_inf(t_k)
    pre_cell: Integers  # at most F_inf(t_k) - F_inf(t_{k-1})
    post_cdf: Integers  # at most F_0(t_k)
    post_cell: Integers  # at most F_0(t_k) - F_0(t_{k-1})
    post_shortfall: int  # at least what any one post_cdf and all post_cell together fall short by
    origin_ramp: Integers  # at least G(t_k) / t_k; at most ramp
    ramp: Integers  # at least (G(t_{k+1}) - G(t_k)) / (t_{k+1} - t_k); nondecreasing


@remembered(2)
def tabulate(model: Model, step: Fraction, size: int) -> Tables:
    """Round the model's enclosures outward to integers."""
    with working_precision(PRECISION):
        blocks = [
            _rows(model, step, start, min(start + _BLOCK, size))
            for start in range(1 - size, size, _BLOCK)
        ]
    columns = _frozen(np.concatenate(blocks).T.copy())
    pre_cdf, pre_cell, post_cdf, post_cell, post_cdf_above, post_cell_above, origin, ramp = columns
    shortfall = int((post_cdf_above - post_cdf).max()) + sum((post_cell_above - post_cell).tolist())
    ramp = _frozen(np.minimum.accumulate(ramp[::-1])[::-1])  # the true ramp rises with k
    origin = _frozen(np.minimum(origin, ramp))  # and is at least the true origin ramp
    return Tables(pre_cdf, pre_cell, post_cdf, post_cell, shortfall, origin, ramp)


def _rows(model: Model, step: Fraction, start: int, stop: int) -> Integers:
    """One row of bounds for each t_k with start <= k < stop."""
    pulse()
    (pre_first, post_first), (pre_last, post_last) = model.enclose_untied(
        [(start - 1) * step, stop * step]
    )
    pre_rise, post_rise = pre_last - pre_first, post_last - post_first
    # Where F_inf and F_0 are flat, their ends bound all between. F_inf is a poor bound on the
    # origin's ramp unless it is 0, but that ramp is used only for k <= 0.
    if (pre_rise if start > 0 else pre_last) < _FLAT and post_rise < _FLAT:
        ramp = _at_least(pre_last)
        below = _at_most(pre_first), 0, _at_most(post_first), 0
        above = _at_least(post_last), _at_least(post_rise), ramp, ramp
        return np.array([(*below, *above)] * (stop - start), dtype=np.int64)

    indices, exact_step = range(start - 1, stop + 1), ball(step)
    pre, post = zip(*model.enclose_untied([k * step for k in indices]), strict=True)
    t = [(k * exact_step).exp() for k in indices]
    g = [t[k] * pre[k] - post[k] for k in range(len(t))]
    pre_above = [_at_least(cdf) for cdf in pre]
    rows = [
        (
            _at_most(pre[k]),
            _at_most(pre[k] - pre[k - 1]),
            _at_most(post[k]),
            _at_most(post[k] - post[k - 1]),
            _at_least(post[k]),
            _at_least(post[k] - post[k - 1]),
            # F_inf bounds both ramps too, and does better where dividing by t widens a ball.
            min(_at_least(g[k] / t[k]), pre_above[k]),
            min(_at_least((g[k + 1] - g[k]) / (t[k + 1] - t[k])), pre_above[k + 1]),
        )
        for k in range(1, len(t) - 1)
    ]
    return np.array(rows, dtype=np.int64)


def _at_most(probability: arb) -> int:
    return min(max(floor_of(probability * _ONE), 0), ONE) if probability > _ZERO else 0


def _at_least(probability: arb) -> int:
    return min(max(ceiling_of(probability * _ONE), 0), ONE) if probability < _UNIT else ONE


def _frozen(array: Integers) -> Integers:
    """The search shares these arrays, and must not be able to change the verdict."""
    array.setflags(write=False)
    return array
