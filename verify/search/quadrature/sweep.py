"""From weights to the best rule, its delays and their derivatives, in floating point.

The unknowns are w_0..w_{K-1}, log B and log(r - 1). Lists run over the times 0..K.
"""

from __future__ import annotations

import math

import numpy as np

from verify.certify.quadrature.tail import TOP
from verify.core.arrays import Floats
from verify.search.quadrature.scheme import Gauss
from verify.search.quadrature.tail import FloatTail


class Sweep:
    """The Bellman recursion backward for the boundaries, then the law forward."""

    def __init__(self, early: Gauss, late: Gauss, unknowns: Floats) -> None:
        self.unknowns, self.weights, self.horizon = unknowns, unknowns[:-2], len(unknowns) - 2
        self.tail = FloatTail(late, math.exp(unknowns[-2]))
        self.excess_risk = math.exp(unknowns[-1])
        self.early = early
        self._rules = [early] * self.horizon + [late]
        self.boundaries = np.append(np.zeros(self.horizon), self.tail.boundary)
        self._backward()
        self._forward()

    def _backward(self) -> None:
        advantage, reward = self.tail.balanced(-self.tail.states)
        self.multiplier = reward - self.excess_risk
        if not (self.multiplier > 0 and self.weights[0] > 0):
            raise ArithmeticError("the unknowns define no rule")
        advantage, excess = advantage[:-1], self.tail.excess_delay[:-1]
        self.excess_delays = [excess]  # d_n - 1, by state
        for n in range(self.horizon - 1, -1, -1):
            rule, weight = self._rules[n + 1], self.weights[n]
            reward = self.multiplier + self.excess_risk * weight
            future, delay = rule.weights * advantage, rule.weights * (1 + excess)
            if n:
                self.boundaries[n] = self._zero(n, reward, future, delay)
            means = self.means(n)
            advantage = reward - self._states(n) + rule.densities(means) @ future
            excess = rule.densities(means + rule.theta) @ delay
            self.excess_delays.append(excess)
        self.excess_delays.reverse()

    def _zero(self, n: int, reward: float, future: Floats, delay: Floats) -> float:
        """Newton's method on the advantage, which is convex with slope -d_n."""
        rule, later = self._rules[n + 1], self.boundaries[n + 1]
        state: float = later
        for _ in range(60):
            mean = math.log((self.weights[n] + state) / later) / rule.theta - rule.theta / 2
            before, after = rule.densities(np.array([mean, mean + rule.theta]))
            step = (reward - state + before @ future) / (1 + after @ delay)
            state = max(state + step, state / 10)
            if abs(step) <= 1e-9 * state:
                break
        return state

    def _forward(self) -> None:
        self.laws, survival = [np.ones(1)], [1.0]  # of S_n given T > n, and q_n
        for n in range(self.horizon):
            rule = self._rules[n + 1]
            masses = self.laws[n] @ rule.densities(self.means(n)) * rule.weights
            self.laws.append(masses / masses.sum())
            survival.append(survival[n] * masses.sum())
        self.survival = np.array(survival)
        self.excesses = np.array(list(map(np.dot, self.laws, self.excess_delays)))  # D_n - 1
        remaining = self.laws[-1] @ self.tail.run_length[:-1]
        self.excess_arl = float(self.survival[1:-1].sum() + self.survival[-1] * remaining)

    def _states(self, n: int) -> Floats:
        return self.boundaries[n] * self.early.ratios if n else np.zeros(1)

    def means(self, n: int) -> Floats:
        """Of t at time n + 1 before the change, from each state at time n."""
        sources = self.weights[n] + self._states(n)
        return self.early.means(sources, self.boundaries[n + 1], changed=False)

    def residual(self, arl: float) -> Floats:
        """Zero where D_n = r for n < K, the ARL is `arl`, and D_inf = r."""
        ratios = np.append(self.excesses[:-1], [self.excess_arl, self.tail.limiting_excess])
        ratios = self.excess_risk / ratios
        ratios[-2] = self.excess_arl / (arl - 1)
        return np.log(ratios)

    def derivatives(self) -> tuple[Floats, Floats]:
        """The Jacobians of the residual and of log B_n against the unknowns."""
        length_slope, delay_slope, limit_slope = self.tail.slopes()
        delays, boundaries = self._backward_tangents(delay_slope[:-1])
        arl = np.zeros(self.horizon + 2)
        arl[-2] = self.survival[-1] * self.laws[-1] @ length_slope[:-1]

        # Of the law on {T > n}, over q_n. A moving boundary puts an atom at the last state.
        law = np.zeros((1, self.horizon + 2))
        for n in range(self.horizon):
            rule = self._rules[n + 1]
            density, slope = self._kernel(n, self.means(n))
            law = (density * rule.weights).T @ law
            law[:, n] += self.laws[n] @ slope
            law[-1] = self.laws[n] @ density[:, -1] / rule.theta * boundaries[n + 1]
            law *= self.survival[n] / self.survival[n + 1]
            if n + 1 < self.horizon:
                delays[n + 1] += (self.excess_delays[n + 1] - self.excesses[n + 1]) @ law
                arl += self.survival[n + 1] * law.sum(axis=0)
        arl += self.survival[-1] * self.tail.run_length[:-1] @ law

        jacobian = np.zeros((self.horizon + 2, self.horizon + 2))
        jacobian[:-2] = -delays / self.excesses[:-1, None]
        jacobian[-1, -2] = -limit_slope
        jacobian[:, -1] += 1
        jacobian[-2] = arl / self.excess_arl
        return jacobian, boundaries

    def _backward_tangents(self, delay_slope: Floats) -> tuple[Floats, Floats]:
        """Of D_n with its law held fixed, and of log B_n. No earlier weight moves either."""
        size, tail, excess = self.horizon + 2, self.tail, self.excess_risk
        reward_slope = tail.boundary * (1 + tail.excess_delay[TOP]) / tail.run_length[TOP]
        delays, boundaries = np.zeros((self.horizon, size)), np.zeros((self.horizon + 1, size))
        boundaries[-1, -2] = 1
        advantage = np.outer(tail.run_length[:-1], [reward_slope, 0])
        delay = np.outer(delay_slope, [1, 0])
        for n in range(self.horizon - 1, -1, -1):
            rule, means = self._rules[n + 1], self.means(n)
            later, now = 1 + self.excess_delays[n + 1], 1 + self.excess_delays[n]
            density, slope = self._kernel(n, means + rule.theta)
            # The last state has no weight, so its row can carry the moving boundary's term.
            delay[-1] = later[-1] / rule.theta * boundaries[n + 1, n + 1 :]
            density[:, :-1] *= rule.weights[:-1]
            delay = np.column_stack([slope @ later, density @ delay])
            delays[n, n:] = self.laws[n] @ delay
            if n:
                carried = (rule.densities(means) * rule.weights) @ advantage
                advantage = np.column_stack([1 + excess - now, carried])
                advantage[:, -2:] += reward_slope, excess * (self.weights[n] - 1)
                boundaries[n, n:] = advantage[-1] / (now[-1] * self.boundaries[n])
        return delays, boundaries

    def _kernel(self, n: int, means: Floats) -> tuple[Floats, Floats]:
        """A step's densities, and the derivative of its matrix against w_n."""
        rule = self._rules[n + 1]
        density = rule.densities(means)
        scale = rule.theta * (self.weights[n] + self._states(n))
        return density, density * rule.weights * (rule.points - means[:, None]) / scale[:, None]

    def depth_needed(self, error: float) -> float:
        """How far the panels before time K must reach, to lose about `error` in a step."""
        deepest, law, states = 1.0, np.ones(1), np.zeros(1)
        for weight, boundary in zip(self.weights[:-1], self.boundaries[1:-1], strict=True):
            shares = law * len(law) / error
            means = self.early.means(weight + states, boundary, changed=False)[shares > 1]
            depth = (np.sqrt(2 * np.log(shares[shares > 1])) - means).max()
            rule, deepest = self.early.reaching(depth), max(deepest, depth)
            law = law[shares > 1] @ rule.densities(means) * rule.weights
            law, states = law / law.sum(), boundary * rule.ratios
        return deepest
