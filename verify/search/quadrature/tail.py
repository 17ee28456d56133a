"""The Shiryaev-Roberts tail in floating point. A vector lists the nodes, s = B, then s = 0."""

from __future__ import annotations

import math

import numpy as np

from verify.certify.quadrature.tail import BOTTOM, TOP
from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.numerics.chains import DenseKernel, Inverse, explicit_resolvent
from verify.search.quadrature.scheme import Gauss

_MOST_DOUBLINGS = 30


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
    def visits_before(self) -> Inverse:
        """(I - W)^-1 before the change."""
        return explicit_resolvent(self.before)

    @cached_property
    def visits_after(self) -> Inverse:
        return explicit_resolvent(self.after)

    @cached_property
    def run_length(self) -> Floats:
        # Written in differences, the residual does not lose a digit for each digit of the ARL.
        stop = np.array([math.erfc(-mean / math.sqrt(2)) / 2 for mean in self._means])
        length = self.visits_before(np.ones(len(stop)))
        for _ in range(2):
            moves = (self.before * np.subtract.outer(length, length)).sum(axis=1)
            length = length + self.visits_before(1 - stop * length - moves)
        return length

    @cached_property
    def excess_delay(self) -> Floats:
        """d - 1."""
        return self.visits_after(self.after.sum(axis=1))

    def balanced(self, rewards: Floats) -> tuple[Floats, float]:
        """The a and c with a = c + rewards + W a and a(B) = 0."""
        solution = self.balancing(rewards)
        constant, solution[TOP] = float(solution[TOP]), 0.0
        return solution, constant

    @cached_property
    def balancing(self) -> Inverse:
        """Solves for `balanced`, with c in the place of a(B)."""
        kernel = self.before.copy()
        kernel[:, TOP] = 1
        kernel[TOP, TOP] = 2
        return explicit_resolvent(kernel)

    @cached_property
    def limiting_law(self) -> Floats:
        """The quasi-stationary law, from high powers of the kernel."""
        kernel = DenseKernel(self.before)

        def later(law: Floats, steps: int) -> Floats:
            if (moved := kernel.advance(law, steps)) is None:
                raise ArithmeticError("no run survives")
            return moved

        # The runs from the two ends enclose all others. Twice as long again cubes their distance.
        top, bottom = self.before[TOP], self.before[BOTTOM]
        for bit in range(_MOST_DOUBLINGS):
            top, bottom = later(top, 2**bit), later(bottom, 2**bit)
            if (bottom - top) @ self.excess_delay <= 1e-8 * top @ self.excess_delay:
                break
        for _ in range(4):
            top = later(top, 2**bit)
        return top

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
            self.visits_before(before) * self.run_length[TOP] / theta,
            self.visits_after(after) * (1 + self.excess_delay[TOP]) / theta,
            math.log(up / down) / (2 * step),
        )
