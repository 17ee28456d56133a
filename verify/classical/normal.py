"""Normal mean shifts: Nystrom's method, with Gauss-Legendre nodes in the log of the statistic."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, roots_legendre

from verify.classical.chains import Chain
from verify.classical.rules import Recursion
from verify.models.base import Floats

NODES_PER_SD = (1.6, 1.9, 2.4, 3.2)  # by level
_WIDEST_SD = 1.9  # log(1 + e^u) has poles at distance pi, which a wider kernel does not smooth


@lru_cache(maxsize=512)
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def _lowest(shift: float, recursion: Recursion, level: int) -> float:
    """The u below which the statistic counts as 0."""
    rare = max(-shift * (shift / 2 + 6.5 + level / 2), -24.0 - 2 * level)
    return min(0.0 if recursion.cusum else rare, recursion.log_threshold)


def node_count(shift: float, recursion: Recursion, level: int) -> int:
    span = recursion.log_threshold - _lowest(shift, recursion, level)
    return 2 * math.ceil(NODES_PER_SD[level] * span / min(shift, _WIDEST_SD) / 2 + 3 + level)


class NormalChain(Chain):
    def __init__(self, shift: float, recursion: Recursion, level: int) -> None:
        self.recursion, self._shift = recursion, shift
        low, high = _lowest(shift, recursion, level), recursion.log_threshold
        nodes, weights = gauss_rule(node_count(shift, recursion, level))
        points = np.concatenate([[low], low + (high - low) * nodes])
        self._scores, self._ends = points / shift, np.array([[low / shift], [high / shift]])
        self._weights = np.concatenate([[0.0], weights])
        self.states = recursion.state(points)
        self.states[0] = 0

    def rows(self, states: Floats, changed: bool) -> Floats:
        means = states / self._shift + (self._shift if changed else -self._shift) / 2
        rows = self._scores - means[:, None]
        rows *= rows
        rows *= -0.5
        np.exp(np.maximum(rows, -340.0, out=rows), out=rows)  # subnormals are slow
        rows *= self._weights
        # Exact row sums keep the quadrature's error from being multiplied by the ARL.
        lumped, survives = ndtr(self._ends - means)
        rows *= ((survives - lumped) / rows.sum(axis=1))[:, None]
        rows[:, 0] = lumped
        return rows
