"""Choosing the next basis and the next mesh from what the last ones showed."""

from __future__ import annotations

import math

import numpy as np

from verify.certify.limits import MAX_HORIZON
from verify.numerics.meshes import Mesh
from verify.numerics.sweep import Sweep
from verify.search.grid.basis import Basis, Iterate
from verify.search.grid.rule import RulePlan
from verify.search.grid.tail import Tail

_MAX_KNOTS = 400


def better_basis(iterate: Iterate, rule: RulePlan, arl: float, tolerance: float) -> Basis:
    """More knots where a delay exceeds r, and a longer horizon if the tail starts too early."""
    basis, horizon = iterate.basis, iterate.basis.horizon
    excess = rule.delays / iterate.risk - 1
    too_high = np.flatnonzero(excess > tolerance)
    # A late delay below r wastes dual weight, which the lower bound pays for.
    wasted = -(excess * rule.survival)[horizon:].sum() / (arl + iterate.weights[0])
    if basis.size < _MAX_KNOTS and (too_high < horizon).any():
        basis = basis.split_around(too_high[too_high < horizon].tolist())
    if wasted > tolerance / 2 or (too_high >= horizon).any():
        worst = horizon + int(np.abs(excess[horizon:]).argmax())
        basis = basis.extended(min(max(worst + 1, math.ceil(1.25 * horizon)), MAX_HORIZON // 2))
    return basis


def better_mesh(iterate: Iterate, swept: Sweep, tail: Tail, step: float, scale: float = 1) -> Mesh:
    """A mesh of this step over the states that matter. Far below `scale`, few do."""
    chain, weights = tail.chain, iterate.weights
    visits = swept.occupancy / swept.occupancy.sum() + tail.law
    low = chain.lowest_node(chain.lumping_losses(visits, min(scale, tail.boundary)), step)
    high = max(1 + tail.boundary, (weights + swept.boundaries).max())
    return Mesh.covering(
        min(low, tail.boundary / 1.2, max(weights[0] / 1.2, low / 10)),
        high * math.exp(0.02 + min(4 * chain.step, 0.3)),
        step,
    )
