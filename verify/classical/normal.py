"""Normal mean shifts: Nystrom's method, with Gauss-Legendre nodes in the log of the statistic."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, roots_legendre

from verify.classical.chains import Chain
from verify.classical.rules import Rule
from verify.core.arrays import Floats

NODES_PER_SD = (1.6, 1.9, 2.4, 3.2)  # by level
_WIDEST_SD = 1.9  # log(1 + e^u) has poles at distance pi, which a wider kernel does not smooth


@lru_cache(maxsize=512)
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def _lowest(mean: float, sd: float, rule: Rule, level: int) -> float:
    """The u below which the statistic counts as 0."""
    rare = max(mean - sd * (6.5 + level / 2), -24.0 - 2 * level)
    return min(max(rule.floor, rare), rule.log_threshold)


@lru_cache(maxsize=512)
def _padded_rule(count: int) -> tuple[Floats, Floats]:
    """The Gauss rule after a node at 0 without weight, which is kept for state 0."""
    nodes, weights = gauss_rule(count)
    return np.append(0.0, nodes), np.append(0.0, weights)


class NormalChain(Chain):
    """The score is normal, with one of the `means` before the change and the other after it."""

    def __init__(self, means: tuple[float, float], sd: float, rule: Rule, level: int) -> None:
        self.rule, self._means, self._sd = rule, means, sd
        low = _lowest(means[0], sd, rule, level)
        span = rule.log_threshold - low
        count = math.ceil(NODES_PER_SD[level] * span / min(sd, _WIDEST_SD)) + 6 + 2 * level
        nodes, self._weights = _padded_rule(count)
        self._points = low + span * nodes
        self.states = rule.state(self._points)
        self.states[0] = 0

    def rows(self, states: Floats, changed: bool) -> Floats:
        means = states + self._means[changed]
        rows = self._points - means[:, None]
        scale = 1 / self._sd
        lumped = ndtr(rows[:, 0] * scale)
        rows *= rows
        rows *= -0.5 * scale**2
        np.exp(np.maximum(rows, -340.0, out=rows), out=rows)  # subnormals are slow
        # Exact row sums keep the quadrature's error from being multiplied by the ARL.
        survives = ndtr((self.rule.log_threshold - means) * scale)
        rows *= ((survives - lumped) / (rows @ self._weights))[:, None]
        rows *= self._weights
        rows[:, 0] = lumped
        return rows
