"""The dual value for a normal mean shift: part 4 of docs/proof-quadrature.md."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from verify.certify.conditions import require
from verify.certify.cost import Cost
from verify.certify.quadrature.kernel import Kernel, Panels, largest, shift_of
from verify.certify.quadrature.rule import Rule
from verify.certify.quadrature.tail import REACH, Tail, advantage
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.models.base import Model


@dataclass(frozen=True)
class QuadratureDual(Rule):
    """Dual weights. The boundaries are guesses of the zeros of the Bellman recursion."""

    reward: Fraction  # a guess of c = lambda + r - 1, which the tail's boundary fixes
    advantage: tuple[Fraction, ...]

    def cost(self, risk: Fraction) -> Cost:
        steps = len(self.weights)
        return self._cost(self.panels, steps, steps) + self._cost(self.tail_panels, 2, 3)

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        with working_precision(self.scheme.precision):
            value, _ = self.enclose(shift_of(model), arl, risk)
            require(value < 0, "the dual value is not shown to be negative")

    def enclose(self, shift: Fraction, arl: Fraction, risk: Fraction) -> tuple[arb, list[arb]]:
        """Phi, and a_n(B_n) for 0 < n < K: how far each guessed boundary is from a zero."""
        self.require_signs()
        early = Panels.of(shift, self.scheme, self.panels)
        tail = Tail(Panels.of(shift, self.scheme, self.tail_panels), self.tail_boundary)
        stationary, reward = advantage(tail, self.run_length, self.reward, self.advantage)
        excess = ball(risk - 1)
        multiplier = reward - excess
        require(multiplier >= 0, "the multiplier is not shown to be nonnegative")

        # These describe a_{n+1}: `most` bounds it on [0, inf), and `missed` holds what its
        # positive part's mean gains over its mean below the guessed boundary.
        panels, boundary = tail.panels, tail.boundary
        values, most, missed = stationary.values, stationary.size, arb(0)

        def future(sources: list[arb]) -> list[arb]:
            kernel = Kernel(panels, sources, boundary, changed=False)
            return [mean + missed for mean in kernel.expect(values, most + REACH * boundary)]

        defects = []
        for n in range(len(self.weights) - 1, 0, -1):
            weight, top = ball(self.weights[n]), ball(self.boundaries[n - 1])
            states, reward = [*early.nodes(top), top], multiplier + excess * weight
            means = future([weight + s for s in states])
            values = [reward - s + mean for s, mean in zip(states, means, strict=True)]
            panels, boundary, most = early, top, most + reward
            defects.append(values[-1])
            missed = _boundary_error(largest(values[-1:]), top, early.theta)

        start = ball(self.weights[0])
        return multiplier * ball(1 - arl) + excess * start + future([start])[0], defects[::-1]


def _boundary_error(defect: arb, boundary: arb, theta: arb) -> arb:
    require(2 * defect <= boundary, "a boundary is too far from the Bellman recursion's zero")
    return arb(0).union(defect * defect / (theta * boundary))
