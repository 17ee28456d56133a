"""The optimality conditions on moving nodes: equal delays, and the right ARL."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.pulse import pulse
from verify.search.grid.basis import Basis
from verify.search.moving.ladder import Ladder, Softness, Step, anchors, in_ladder_units
from verify.search.moving.tail import Tail


class Lagrangian:
    """The stopping problem of weights w_0..w_{K-1}, and a tail whose step pays lambda + r - 1.

    The attributes are in the ladder's units, and run to time K.
    """

    kind_of_tail = Tail

    def __init__(
        self,
        ladder: Ladder,
        weights: Floats,
        reward: float,
        soft: Softness | None,
        guess: Floats | None,
    ) -> None:
        self.ladder, self.soft, self.horizon = ladder, soft, len(weights)
        self.weights = in_ladder_units(ladder.outcomes, weights)
        self.anchors, self.unit = anchors(ladder.outcomes, self.weights), float(self.weights[-1])
        self.tail = self.kind_of_tail(ladder, self.unit, self.unit * reward, soft, guess)

    def nodes(self, time: int) -> Floats:
        return self.ladder.nodes(time, self.anchors[time])

    def rewards(self, risk: float) -> Floats:
        return self.tail.reward + (risk - 1) * (self.weights - self.unit)

    def backward(self, risk: float) -> Iterator[tuple[Step, Floats]]:
        """The best step from each time, and the future value there; the latest first."""
        future = self.tail.future[self.horizon % self.ladder.period]
        there, rewards = self.nodes(self.horizon), self.rewards(risk)
        for n in reversed(range(self.horizon)):
            pulse()
            here = self.nodes(n)
            step, future = self.ladder.best_step(
                self.weights[n] + here, there, rewards[n + 1], future, self.soft
            )
            yield step, future
            there = here

    def value(self, risk: float, arl: float, first_future: Floats) -> float:
        """Phi, in units of the tail's weight."""
        multiplier = self.tail.reward - (risk - 1) * self.unit
        return (
            float(multiplier * (1 - arl) + (risk - 1) * self.weights[0] + first_future[0])
            / self.unit
        )


class Rule:
    """The best soft rule for a Lagrangian and r. Lists go by time."""

    def __init__(self, problem: Lagrangian, risk: float) -> None:
        self.problem, self.risk, outcomes = problem, risk, problem.ladder.outcomes
        future, delay, run_length, delay_sum = problem.tail.ending(problem.horizon)
        steps, futures, delays = [], [future], [delay]
        for step, future in problem.backward(risk):
            steps.append(step)
            futures.append(future)
            delays.append(1 + step.earlier(outcomes.post, delays[-1]))
        self.steps, self.futures, self.delay_vectors = steps[::-1], futures[::-1], delays[::-1]
        self.masses = [np.eye(1, problem.ladder.size)[0]]
        for step in self.steps:
            self.masses.append(step.advance(outcomes.pre, self.masses[-1]))
        self.survival = np.array([mass.sum() for mass in self.masses])  # q_0..q_K
        # In the next two, the last entry stands for all of the tail.
        self.run_lengths = np.append(self.survival[:-1], self.masses[-1] @ run_length)
        summed = map(np.dot, self.masses, [*self.delay_vectors[:-1], delay_sum])
        self.delays = np.fromiter(summed, float) / self.run_lengths
        self.arl = float(self.run_lengths.sum())

    @property
    def total_weight(self) -> float:
        """The sum of w_n q_n, which is the slope of Phi in r."""
        return float(self.problem.weights @ self.run_lengths) / self.problem.unit

    @property
    def late_hazard(self) -> float:
        """The mean chance of a false alarm in a step from time K on."""
        return float(self.survival[-1] / self.run_lengths[-1])

    @cached_property
    def boundaries(self) -> Floats:
        """B_0..B_K in the ladder's units: where the advantage of going on is zero."""
        problem, rewards = self.problem, self.problem.rewards(self.risk)
        rows = zip(map(problem.nodes, range(len(rewards))), self.futures, rewards, strict=True)
        return np.array(
            [np.interp(reward, nodes - future, nodes) for nodes, future, reward in rows]
        )


@dataclass(eq=False)
class Equations:
    """One for each knot (its mean delay is r), then ARL = gamma, and the tail's mean delay is r.

    The unknowns are the weights at the knots, log(lambda + r - 1) and log(r - 1).
    """

    ladder: Ladder
    soft: Softness
    basis: Basis
    arl: float
    guess: Floats | None = None  # of the tail's future value
    _latest: tuple[Floats, Rule] | None = None

    def rule(self, unknowns: Floats) -> Rule:
        if self._latest is None or not np.array_equal(self._latest[0], unknowns):
            self._latest = None  # frees its memory first
            weights, reward = self.basis.weights(unknowns[:-2]), math.exp(unknowns[-2])
            problem = Lagrangian(self.ladder, weights, reward, self.soft, self.guess)
            rule = Rule(problem, 1 + math.exp(unknowns[-1]))
            self._latest = unknowns.copy(), rule
            if 0 < rule.arl < 3 * self.arl:
                self.guess = problem.tail.future
        return self._latest[1]

    def residual(self, unknowns: Floats) -> Floats:
        rule = self.rule(unknowns)
        slack = unknowns[-1] - np.log(rule.delays - 1)
        miss = np.log((rule.arl - 1) / (self.arl - 1))
        return np.concatenate([self.basis.averages(slack[:-1]), [miss, slack[-1]]])
