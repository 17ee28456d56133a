"""The lower bound that weights prove on moving nodes, and the witness that says so."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from verify.certify.moving.lower import Bellman
from verify.core.exact import number_text, round_down
from verify.models.base import Model
from verify.numerics.roots import nearby_root
from verify.search.grid.encoding import vector_text
from verify.search.moving.encoding import encoded, integers, scale_for, whole_periods
from verify.search.moving.equations import Lagrangian
from verify.search.moving.tail import Tail

_BELOW_ATOM = 1e-13  # a cut lies this far below its atom's log L, for the floats' errors


@dataclass(frozen=True, eq=False)
class DualPlan:
    """Dual weights, and the r that they should prove."""

    model: Model
    problem: Lagrangian
    risk: float
    total_weight: float  # the slope of Phi in r
    arl: float
    tolerance: float  # the relative loss allowed in making the witness

    @property
    def passes(self) -> int:
        return self.problem.horizon + 4 * self.problem.ladder.period

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        """The claim and its witness. More `caution` gives up more of the claim."""
        problem, ladder, tail = self.problem, self.problem.ladder, self.problem.tail
        early_rewards = self.risk * np.abs(problem.weights - problem.unit).sum()
        scale = scale_for(problem, tail.future.max() + tail.reward + early_rewards)
        logs = np.log(ladder.outcomes.ratios[ladder.outcomes.ratios > 0])
        cuts = logs - _BELOW_ATOM * (1 + np.abs(logs))
        horizon = whole_periods(problem.horizon, ladder.period)
        nodes, fields = encoded(problem, scale, horizon, cuts, np.append(0, np.exp(cuts - 1e-14)))

        # A slightly larger reward gives a value that the checker's rounding cannot exceed.
        bellman, reward = Bellman(self.model, nodes), math.floor(scale * tail.reward)
        for margin in (tail.delay.max() + len(cuts)) * 3.0 ** np.arange(1, 12):
            raised = Tail(ladder, tail.weight, (reward + margin) / scale, None, tail.future)
            value = returned = integers(scale * raised.future[0].clip(0)) + 1
            for phase in reversed(range(ladder.period)):
                returned = bellman.earlier(returned, horizon + phase, Fraction(reward))
            if (returned <= value).all():
                break
        loss = margin * self.arl / (nodes.weight(horizon) * self.total_weight)
        digits = 2 - math.floor(math.log10(self.tolerance))
        claim = round_down(self.risk * (1 - caution * self.tolerance) - caution * loss, digits)
        claim = max(claim, Fraction(1))
        return claim, {
            "kind": "moving_chords",
            "nodes": fields,
            "multiplier": number_text(reward - (claim - 1) * nodes.weight(horizon)),
            "tail_value": vector_text(value),
        }


def best_risk(
    problem: Lagrangian, arl: float, guess: float, slope: float, tolerance: float
) -> float:
    """The largest r with Phi <= 0 and lambda >= 0, for a sharp Lagrangian."""

    def value(risk: float) -> float:
        ((_, future),) = deque(problem.backward(risk), maxlen=1)
        return problem.value(risk, arl, future)

    risk = nearby_root(value, guess, slope, tolerance * guess)
    return min(risk, 1 + problem.tail.reward / problem.unit) if risk > 1 else 1.0
