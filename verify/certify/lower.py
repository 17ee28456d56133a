"""The lower bound: dual weights with a stationary tail (docs/proof.md, part 2)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verify.certify.conditions import require
from verify.certify.cost import Cost, grid_cost
from verify.certify.fixed import CAPACITY, Integers, convolve, interpolate_up, locate
from verify.certify.grid import Grid, node_bounds, tabulate
from verify.models.base import Model


@dataclass(frozen=True, eq=False)
class DualWitness:
    """Weights w_0..w_{K-1} (w_n = 1 from K on), lambda, and a bound on the tail's value U."""

    grid: Grid
    multiplier: Fraction
    weights: tuple[Fraction, ...]
    tail_value: Integers  # at 0, x_0, ..., x_{size-1}, in the grid's units

    def cost(self, risk: Fraction) -> Cost:
        return grid_cost(self.grid, len(self.weights) + 1)

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        check_lower(model, arl, risk, self)


class Chords:
    """Upper bounds on the Bellman recursion, by chords through the points 0, x_0, x_1, ..."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self.grid = grid
        self.points_below, self.points_above = node_bounds(grid)
        tables = tabulate(model, grid.step, grid.size)
        from_each_node = slice(grid.size - 1, None, -1)  # t = x_0 / x_j for j = 0, 1, ...
        self._origin_weight = tables.origin_ramp[from_each_node]
        self._first_weight = tables.ramp[from_each_node] - self._origin_weight
        self._hat_weights = np.diff(tables.ramp)[::-1]

    def expectation(self, value: Integers) -> Integers:
        """Bounds on m -> E_inf U(L m) at the points, from bounds on U that end in 0."""
        size = self.grid.size
        # Entry size - 2 + j of the last product is the sum over i >= 1 of
        # U(x_i) (ramp at t_{i-j} - ramp at t_{i-j-1}): the part of (E U)(x_j) above x_0.
        at_each_node = slice(size - 2, 2 * size - 2)
        rounded_down = (
            convolve(self._origin_weight, value[:1])
            + convolve(self._first_weight, value[1:2])
            + convolve(self._hat_weights, value[2:])[at_each_node]
        )
        return np.append(value[0], rounded_down + 3)  # a unit for each rounding

    def at(self, values: Integers, positions: Integers) -> Integers:
        """Bounds on a convex nonincreasing function, at or beyond `positions`."""
        return interpolate_up(values, *locate(self.points_above, positions))

    def bellman(self, next_value: Integers, reward: Fraction, weight: Fraction) -> Integers:
        """Bounds on U(s) = [reward - s + E_inf U_next(L (weight + s))]+ at the points."""
        reward_above = math.ceil(self.grid.in_units(reward))
        require(reward_above < CAPACITY, "R2: a reward does not fit in 61 bits")
        future = self.at(
            self.expectation(next_value), self.grid.position(weight) + self.points_below
        )
        value = np.maximum(reward_above - self.points_below + future, 0)
        require(value.max() < CAPACITY, "R3: a value does not fit in 61 bits")
        return value


def check_lower(model: Model, arl: Fraction, risk: Fraction, witness: DualWitness) -> None:
    """Return only if V_P(arl) >= risk, for risk >= 1."""
    chords = Chords(model, witness.grid)
    check_tail_value(chords, risk, witness)
    check_early_steps(chords, arl, risk, witness)


def check_tail_value(chords: Chords, risk: Fraction, witness: DualWitness) -> None:
    """L1 and L2, after which the tail value covers U_K."""
    multiplier, value = witness.multiplier, witness.tail_value
    require(multiplier >= 0, "L1: the multiplier is negative")
    require(min(witness.weights) >= 0, "L1: a dual weight is negative")
    require(value[-1] == 0, "L2: the tail value does not vanish at the last node")
    after_one_step = chords.bellman(value, multiplier + risk - 1, Fraction(1))
    require((after_one_step <= value).all(), "L2: the tail value is not a supersolution")


def check_early_steps(chords: Chords, arl: Fraction, risk: Fraction, witness: DualWitness) -> None:
    """L3 and L4, for a tail value that covers U_K and ends in 0."""
    multiplier, weights, value = witness.multiplier, witness.weights, witness.tail_value
    for weight in reversed(weights[1:]):
        value = chords.bellman(value, multiplier + (risk - 1) * weight, weight)
        require(value[-1] == 0, "L3: an early value does not vanish at the last node")

    start = np.array([witness.grid.position(weights[0])])
    future = int(chords.at(chords.expectation(value), start)[0])
    dual_value = witness.grid.in_units(multiplier * (1 - arl) + (risk - 1) * weights[0]) + future
    require(dual_value < 0, "L4: the dual value is not negative")
