"""First weights for the truncated problem: those of a head-started Shiryaev-Roberts rule."""

from __future__ import annotations

import math

import numpy as np

from verify.core.errors import InputError
from verify.core.pulse import pulse
from verify.models.base import Model
from verify.numerics.meshes import Mesh
from verify.numerics.roots import rising_root
from verify.search.grid.chain import Chain
from verify.search.grid.start import coarse_tail
from verify.search.grid.tail import Tail
from verify.search.truncated.policy import Policy

_LEAST_EXCESS = 1e-9


def tail_for_arl(model: Model, strength: float, arl: float, order: int) -> Tail:
    """A stationary rule whose ARL is about `arl` once it is stopped at `order`."""

    def excess(mean: float) -> float:
        return float(mean * (1 - (1 - 1 / mean) ** order) - arl)

    if excess(2 * order) <= 0:
        arl = 2 * order
    elif excess(arl) < 0:
        arl = rising_root(excess, arl, 2 * order - arl, 1e-9)
    return coarse_tail(model, strength, arl)


def tail_for_risk(model: Model, strength: float, risk: float, most_arl: float) -> Tail:
    """A stationary rule whose delay is about `risk`, unless that takes an ARL above `most_arl`."""
    if risk < 1 + _LEAST_EXCESS:
        raise InputError(
            f"the risk is too near 1 for the search; give 1 itself, or 1 + {_LEAST_EXCESS} or more"
        )
    too_low, too_high, excess = risk - 1, math.inf, risk - 1  # of the ARL over 1
    for _ in range(20):
        pulse()
        tail = coarse_tail(model, strength, 1 + excess)
        shortfall = (risk - 1) / max(tail.limiting_delay - 1, 1e-12)
        if shortfall < 1:
            too_high = excess
        else:
            too_low = excess
        narrow = too_high < 1.1 * too_low and shortfall < 1
        if 0.85 < shortfall < 1.05 or narrow or 1 + too_low >= most_arl:
            break
        if too_high < math.inf:
            excess = math.sqrt(too_low * too_high)
        else:
            excess = min(excess * min(shortfall**1.5, 100), most_arl - 1)
    return tail


def tail_arl(tail: Tail) -> float:
    return 1 / max(1 - tail.survival, 1e-12)


def multiplier(tail: Tail) -> float:
    """lambda. The paper's weights are the stationary rule's, divided by it."""
    return max(tail.reward - (tail.limiting_delay - 1), tail.reward / 100)


def horizon_for(arl: float, risk: float, loss: float) -> int:
    """About the order past which a rule has only the share `loss` of its ARL left."""
    return math.ceil(math.log(loss) / math.log1p(-1 / max(arl, 1.01)) + risk) + 1


def first_policy(tail: Tail, horizon: int, risk: float) -> Policy:
    weights = np.ones(horizon)
    weights[0] = np.interp(-tail.limiting_delay, -tail.delay, tail.chain.nodes)
    weights[max(horizon - math.floor(risk), 1) :] = 0  # so late, no delay can exceed r
    nodes = tail.chain.nodes / multiplier(tail)
    mesh = Mesh.covering(min(nodes[0], 0.5), max(nodes[-1], 2), tail.chain.step)
    return Policy.of(Chain(tail.chain.model, mesh), weights / multiplier(tail), risk, 0)
