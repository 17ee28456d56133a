"""First weights for the truncated problem: those of a head-started Shiryaev-Roberts rule."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq

from verify.models.base import Model
from verify.search.chain import Chain, Mesh
from verify.search.start import coarse_tail
from verify.search.tail import Tail
from verify.search.truncated.policy import Policy


def tail_for_arl(model: Model, strength: float, arl: float, order: int) -> Tail:
    """A stationary rule whose ARL is about `arl` once it is stopped at `order`."""

    def excess(mean: float) -> float:
        return float(mean * (1 - (1 - 1 / mean) ** order) - arl)

    if excess(2 * order) <= 0:
        arl = 2 * order
    elif excess(arl) < 0:
        arl = float(brentq(excess, arl, 2 * order))
    return coarse_tail(model, strength, arl)


def tail_for_risk(model: Model, strength: float, risk: float, most_arl: float) -> Tail:
    """A stationary rule whose delay is about `risk`, unless that takes an ARL above `most_arl`."""
    arl = risk
    for _ in range(12):
        tail = coarse_tail(model, strength, arl)
        shortfall = (risk - 1) / max(tail.limiting_delay - 1, 1e-12)
        if shortfall < 1.05 or arl >= most_arl:
            break
        arl = min(1 + (arl - 1) * min(shortfall**1.5, 100), most_arl)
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
