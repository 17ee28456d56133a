"""The time of turning the grid's plans into witnesses, and of checking them."""

from __future__ import annotations

import math
import time
from fractions import Fraction

import numpy as np

from verify.certify.grid import PRECISION
from verify.core.precision import working_precision
from verify.search.grid.chain import Chain
from verify.search.second_core import has_second_core

# Seconds, measured.
NODE_SECONDS = 25e-6  # for each node, to place it and to polish the tails on it
POINT_SECONDS = 45e-6  # for each point where the laws are not flat, in the tables of a plain model
STEP_SECONDS = 0.32e-6  # for each node and each entry of the kernel, in one step
_ROUNDING_SECONDS = 18e-6  # the part of POINT_SECONDS that every model takes
_PROCESS_SECONDS = 0.5  # to start a second process
_FLAT = 1e-15


def kernel_reach(chain: Chain) -> float:
    """The length of the kernel, over that of the mesh: from 0 to 2."""
    pre, post = chain.model.cdfs(np.linspace(-1, 1, 201) * chain.step * chain.size)
    # The checker follows the tails a little further than floats do.
    return min(1.15 * np.count_nonzero((pre > _FLAT) & (post < 1 - _FLAT)) / 100, 2)


class CheckTime:
    """For meshes of about the span of `chain`."""

    def __init__(self, chain: Chain, strength: float) -> None:
        model, self.reach = chain.model, kernel_reach(chain)
        self._per_node = self._per_work = 0.0
        if model.certifiable:
            points = [Fraction(k * min(strength, 3) / 9) for k in range(-25, 25)]
            with working_precision(PRECISION):
                model.enclose(points[:1])  # a model prepares itself at its first use
                started = time.thread_time()
                model.enclose(points)
            per_point = (time.thread_time() - started) / len(points) + _ROUNDING_SECONDS
            self._per_node = NODE_SECONDS + self.reach * per_point
            self._per_work = STEP_SECONDS * (1 + self.reach)
        self._at_once = has_second_core(model)

    def seconds(self, nodes: float, dual_work: float, rule_work: float) -> float:
        """For grids of `nodes` in all, and so many nodes times steps on each side."""
        tables = nodes * self._per_node
        dual, rule = dual_work * self._per_work, rule_work * self._per_work
        at_once = max(dual + _PROCESS_SECONDS, rule) if self._at_once else math.inf
        return tables + min(dual + rule, at_once)

    def pays_aside(self, nodes: int) -> bool:
        """Whether a second process should make the tables of such a grid ahead of time."""
        return self._at_once and nodes * self._per_node > 2 * _PROCESS_SECONDS
