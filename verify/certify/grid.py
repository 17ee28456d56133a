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
_BLOCK = 1024  # balls are large, so few are alive at a time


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
        for i in range(grid.first, grid.first + grid.size):
            pulse()
            node = ball(i * grid.step).exp() * arb(2) ** grid.scale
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
            _rows(model, [k * step for k in range(start - 1, min(start + _BLOCK, size) + 1)])
            for start in range(1 - size, size, _BLOCK)
        ]
    columns = _frozen(np.concatenate(blocks).T.copy())
    pre_cdf, pre_cell, post_cdf, post_cell, post_cdf_above, post_cell_above, origin, ramp = columns
    shortfall = int((post_cdf_above - post_cdf).max()) + sum((post_cell_above - post_cell).tolist())
    ramp = _frozen(np.minimum.accumulate(ramp[::-1])[::-1])  # the true ramp rises with k
    origin = _frozen(np.minimum(origin, ramp))  # and is at least the true origin ramp
    return Tables(pre_cdf, pre_cell, post_cdf, post_cell, shortfall, origin, ramp)


def _rows(model: Model, log_t: list[Fraction]) -> Integers:
    """One row of bounds for each point but the first and the last."""
    pulse()
    pre, post = zip(*model.enclose(log_t), strict=True)
    t = [ball(value).exp() for value in log_t]
    g = [t[k] * pre[k] - post[k] for k in range(len(t))]
    rows = [
        (
            _at_most(pre[k]),
            _at_most(pre[k] - pre[k - 1]),
            _at_most(post[k]),
            _at_most(post[k] - post[k - 1]),
            _at_least(post[k]),
            _at_least(post[k] - post[k - 1]),
            # F_inf bounds both ramps too, and does better where dividing by t widens a ball.
            min(_at_least(g[k] / t[k]), _at_least(pre[k])),
            min(_at_least((g[k + 1] - g[k]) / (t[k + 1] - t[k])), _at_least(pre[k + 1])),
        )
        for k in range(1, len(t) - 1)
    ]
    return np.array(rows, dtype=np.int64)


def _at_most(probability: arb) -> int:
    return min(max(floor_of(probability * ONE), 0), ONE) if probability > 0 else 0


def _at_least(probability: arb) -> int:
    return min(max(ceiling_of(probability * ONE), 0), ONE) if probability < 1 else ONE


def _frozen(array: Integers) -> Integers:
    """The search shares these arrays, and must not be able to change the verdict."""
    array.setflags(write=False)
    return array
