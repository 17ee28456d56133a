"""A first rule for any model: the Shiryaev-Roberts-Pollak rule on a coarse mesh."""

from __future__ import annotations

import math

import numpy as np

from verify.models.base import Model
from verify.numerics.meshes import Mesh
from verify.numerics.roots import NoRoot, rising_root
from verify.search.grid.chain import Chain
from verify.search.grid.tail import BriefTail, Tail

_BRIEF_ARL = 4
_FEWEST_NODES = 200
_MOST_NODES = 1200


def log_quantile(model: Model, probability: float) -> float:
    """The log of a quantile of L before the change, kept within [-60, 60]."""
    low, high = -60.0, 60.0
    for _ in range(4):
        log_t = np.linspace(low, high, 200)
        index = int(np.count_nonzero(model.cdfs(log_t)[0][1:-1] < probability))
        low, high = log_t[index], log_t[index + 1]
    return float(high)


def coarse_tail(model: Model, strength: float, arl: float, rough: bool = False) -> Tail:
    """The tail whose quasi-stationary ARL is `arl`, on a mesh that just resolves the model.

    A `rough` one has about half the nodes, if the change is weak.
    """
    kind = BriefTail if arl < _BRIEF_ARL else Tail
    lowest_ratio = math.exp(min(log_quantile(model, 1e-4), -1e-4))

    def chain_for(boundary: float) -> Chain:
        # If L stays above l, the statistic stays above the fixed point of s -> l (1 + s).
        low = min(lowest_ratio / (1 - lowest_ratio), boundary) / 2
        low, high = max(low, min(boundary, 1) / 300), 1.5 * (1 + boundary)
        span = math.log(high / low)
        step = max(
            min(strength / (1.4 if rough else 2.5), span / _FEWEST_NODES), span / _MOST_NODES
        )
        return Chain(model, Mesh.covering(low, high, step))

    def mismatch(log_boundary: float, chain: Chain | None) -> float:
        boundary = math.exp(log_boundary)
        survival = min(max(kind(chain or chain_for(boundary), boundary).survival, 1e-14), 1 - 1e-14)
        return math.log(survival / (1 - survival) / (arl - 1))

    def root(guess: float, stride: float, chain: Chain | None, tolerance: float) -> float:
        try:
            return rising_root(
                lambda x: mismatch(x, chain), guess, stride, tolerance, most_strides=8
            )
        except NoRoot as failure:
            return failure.nearest

    # One observation above the quantile would do at a strong signal; B is near gamma at a weak one.
    guess = log_quantile(model, 1 - 1 / arl) if strength > 2 else math.log(arl + 1 / strength)
    near = root(guess, 0.5, None, 0.05)
    chain = chain_for(math.exp(near))
    return kind(chain, math.exp(root(near, 0.04, chain, 1e-4)))
