"""The dual value D_N, and the paper's test D_N + eps_N < gamma (docs/proof-truncated.md)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verify.certify import limits
from verify.certify.conditions import require
from verify.certify.cost import Cost, grid_cost
from verify.certify.fields import Fields, read_grid
from verify.certify.grid import Grid
from verify.certify.lower import Chords
from verify.certify.truncated_error import enclose_truncation_error, transfer_cost
from verify.models.base import Model


@dataclass(frozen=True, eq=False)
class TruncatedDual:
    """The paper's weights omega_0..omega_{N-1}."""

    grid: Grid
    weights: tuple[Fraction, ...]

    def cost(self, risk: Fraction) -> Cost:
        return grid_cost(self.grid, len(self.weights)) + transfer_cost(risk)

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        _, error = enclose_truncation_error(model, risk, len(self.weights))
        require(
            dual_value_above(model, self.grid, risk, self.weights) + error < arl,
            "T4: the dual value plus the truncation error is not below the ARL",
        )


def dual_value_above(
    model: Model, grid: Grid, risk: Fraction, weights: Sequence[Fraction], forever: bool = False
) -> Fraction:
    """An upper bound on D_N(omega), and so on Gamma_N(r), for N = len(weights); or `Rejected`.

    With `forever`, it bounds Gamma(r) too. Then some step must change nothing, so that it can be
    repeated to make N as large as one likes.
    """
    require(min(weights) >= 0, "T1: a dual weight is negative")
    chords = Chords(model, grid)
    value = np.zeros(grid.size + 1, dtype=np.int64)
    idle_weight = None  # a step with this weight was just seen to change nothing
    settled = False
    for weight in reversed(weights[1:]):
        if weight != idle_weight:
            later, value = value, chords.bellman(value, 1 + (risk - 1) * weight, weight)
            require(value[-1] == 0, "T2: a value does not vanish at the last node")
            idle_weight = weight if np.array_equal(value, later) else None
            settled |= idle_weight is not None
    require(settled or not forever, "T3: the values do not settle")
    start = np.array([grid.position(weights[0])])
    future = int(chords.at(chords.expectation(value), start)[0])
    return 1 + (risk - 1) * weights[0] + future / grid.in_units(Fraction(1))


def read_lower(fields: Fields) -> TruncatedDual:
    grid = read_grid(fields.child("grid"))
    most_weights = min(limits.MAX_HORIZON, limits.MAX_WORK // grid.size)
    return TruncatedDual(grid, fields.numbers("weights", 1, most_weights))
