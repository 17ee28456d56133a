"""The Shiryaev-Roberts tail in floating point. A vector lists the nodes, s = B, then s = 0."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from verify.certify.quadrature.tail import BOTTOM, TOP
from verify.core.arrays import Floats
from verify.search.quadrature.scheme import Gauss, inverse

_TINY = 1e-140


class FloatTail:
    def __init__(self, gauss: Gauss, boundary: float) -> None:
        self.gauss, self.boundary = gauss, boundary
        self.states = np.append(boundary * gauss.ratios, 0.0)
        self._means = gauss.means(1 + self.states, boundary, changed=False)
        before, after = (gauss.densities(self._means + drift) for drift in (0, gauss.theta))
        self._at_top = before[:, -1], after[:, -1]
        self.before, self.after = (
            np.pad(density * gauss.weights, ((0, 0), (0, 1))) for density in (before, after)
        )

    @cached_property
    def visits_before(self) -> Floats:
        """(I - W)^-1 before the change."""
        return inverse(np.eye(len(self.states)) - self.before)

    @cached_property
    def visits_after(self) -> Floats:
        return inverse(np.eye(len(self.states)) - self.after)

    @cached_property
    def run_length(self) -> Floats:
        # Written in differences, the residual does not lose a digit for each digit of the ARL.
        stop = np.array([math.erfc(-mean / math.sqrt(2)) / 2 for mean in self._means])
        length: Floats = self.visits_before.sum(axis=1)
        for _ in range(2):
            moves = (self.before * np.subtract.outer(length, length)).sum(axis=1)
            length = length + self.visits_before @ (1 - stop * length - moves)
        return length

    @cached_property
    def excess_delay(self) -> Floats:
        """d - 1."""
        return self.visits_after @ self.after.sum(axis=1)

    def balanced(self, rewards: Floats) -> tuple[Floats, float]:
        """The a and c with a = c + rewards + W a and a(B) = 0."""
        solution = self.balancing @ rewards
        constant, solution[TOP] = float(solution[TOP]), 0.0
        return solution, constant

    @cached_property
    def balancing(self) -> Floats:
        """Solves for `balanced`, with c in the place of a(B)."""
        matrix = np.eye(len(self.states)) - self.before
        matrix[:, TOP] = -1
        return inverse(matrix)

    @cached_property
    def limiting_law(self) -> Floats:
        """The quasi-stationary law, from high powers of the kernel."""
        power, excess = self.before, self.excess_delay
        for _ in range(30):
            least, most = (power[end] @ excess / power[end].sum() for end in (TOP, BOTTOM))
            if most - least <= 1e-8 * least:
                break
            power = power @ power
            power = (power / power.max()).clip(_TINY)
        law: Floats = power[TOP] @ power @ power
        return law / law.sum()

    @property
    def limiting_excess(self) -> float:
        """D_inf - 1."""
        return float(self.limiting_law @ self.excess_delay)

    def slopes(self) -> tuple[Floats, Floats, float]:
        """Of the run length, the delay and log(D_inf - 1), against log B."""
        theta, (before, after) = self.gauss.theta, self._at_top
        step = 1e-4 * min(theta, 1)
        down, up = (
            FloatTail(self.gauss, self.boundary * math.exp(move)).limiting_excess
            for move in (-step, step)
        )
        return (
            self.visits_before @ before * self.run_length[TOP] / theta,
            self.visits_after @ after * (1 + self.excess_delay[TOP]) / theta,
            math.log(up / down) / (2 * step),
        )
