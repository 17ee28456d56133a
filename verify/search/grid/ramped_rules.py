"""Rules whose chance of going on is a logistic function of the Bellman advantage.

Where ties carry mass, the delays of a sharp rule jump with the weights. An entropy bonus of
`temperature` for each coin makes them smooth, at a cost of first order in the temperature.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr, expit

from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.numerics.meshes import Rounding
from verify.numerics.sweep import Step, Sweep
from verify.search.grid.basis import Basis
from verify.search.grid.chain import Chain
from verify.search.grid.equations import best_rules, residuals
from verify.search.grid.tail import Tail

_SURE = 12.0  # an advantage of this many temperatures leaves no doubt


def coins(advantage: Floats, temperature: float) -> tuple[Floats, Floats]:
    """By cell, the chance of going on, and the bonus for it."""
    score = advantage / temperature
    go_on = (score > 0).astype(float)
    bonus = np.zeros(len(score))
    near = np.flatnonzero(np.abs(score) < _SURE)
    edge = expit(-_SURE)
    go_on[near] = chance = (expit(score[near]) - edge) / (1 - 2 * edge)
    bonus[near] = temperature * (entr(chance) + entr(1 - chance))
    return go_on, bonus


def _ramp(step: Step) -> NDArray[np.intp]:
    """The cells with a coin."""
    return np.flatnonzero((step.go_on > 0) & (step.go_on < 1))


@dataclass(frozen=True, eq=False)
class SoftRule:
    """The soft rule that is best for given unknowns."""

    unknowns: Floats
    tail: Tail
    swept: Sweep


class SoftEquations:
    """The equations of `Equations`, for coins that ramp over a relative width of `softness`."""

    def __init__(
        self, chain: Chain, guide: Tail, basis: Basis, arl: float, softness: float, clock: Clock
    ) -> None:
        self.chain, self.guide, self.basis, self.arl, self.clock = chain, guide, basis, arl, clock
        self._softness = softness
        # The advantage falls at the rate of the delay, which for rare events plunges at B.
        sides = 1 + guide.boundary * np.exp(np.array([-3, 3]) * guide.chain.step)
        self._slope = math.sqrt(np.interp(sides, guide.chain.nodes, guide.delay).prod())
        self.temperature = softness * guide.boundary * self._slope
        self._latest: SoftRule | None = None

    def _tail(self, log_boundary: float) -> Tail:
        """The tail whose advantage is zero at the boundary, by policy iteration."""
        chain, boundary = self.chain, math.exp(log_boundary)
        advantage = self._slope * (boundary - chain.places)
        for _ in range(8):
            tail = self.guide.moved(chain, boundary)
            tail.go_on, tail.bonus = coins(advantage, self.temperature)
            advantage = tail.reward - chain.places + tail.rounding.read(tail.future_value)
            if np.abs(coins(advantage, self.temperature)[0] - tail.go_on).max() < 1e-7:
                break
        return tail

    def evaluate(self, unknowns: Floats) -> SoftRule:
        if self._latest is None or not np.array_equal(self._latest.unknowns, unknowns):
            self.clock.check()
            self._latest = self._evaluate(unknowns.copy())
        return self._latest

    def _evaluate(self, unknowns: Floats) -> SoftRule:
        def choose(advantage: Floats) -> tuple[Floats, Floats]:
            go_on, bonus = coins(advantage, self.temperature)
            return go_on, go_on * advantage + bonus

        tail = self._tail(unknowns[-2])
        return SoftRule(unknowns, tail, best_rules(self.basis, unknowns, [tail], choose))

    def residual(self, unknowns: Floats) -> Floats:
        rule = self.evaluate(unknowns)
        return residuals(self.basis, self.arl, unknowns, rule.swept, [rule.tail])

    def jacobian(self, unknowns: Floats) -> Floats:
        """By differentiating both sweeps; the tail, by a finite difference in log B."""
        rule, nudge = self.evaluate(unknowns), 1e-3 * self._softness
        tail, swept, law = rule.tail, rule.swept, rule.swept.laws[-1]
        moved = self._tail(unknowns[-2] + nudge)
        d_delays, d_coins = self._backward_derivatives(rule, moved, nudge)
        d_arl, d_mass = self._forward_derivatives(rule, d_coins, d_delays)
        d_arl += swept.survival[-1] * (tail.run_length @ d_mass)
        d_arl[-2] += swept.survival[-1] * (law @ (moved.run_length - tail.run_length)) / nudge

        late = tail.late_delay(law)
        tails = [tail] * (len(unknowns) - 2) + [moved, tail]
        laws = law + nudge * (d_mass.T - d_mass.sum(axis=0)[:, None] * law)
        lates = np.array([other.late_delay(x) for other, x in zip(tails, laws, strict=True)])
        jacobian = np.vstack(
            [
                -self.basis.averages(d_delays.T / np.maximum(swept.delays - 1, 1e-15)).T,
                d_arl / max(float(swept.arl) - 1, 1e-15),
                (late - lates) / nudge / max(late - 1, 1e-15),
            ]
        )
        jacobian[:-2, -1] += 1
        jacobian[-1, -1] += 1
        return jacobian

    def _backward_derivatives(
        self, rule: SoftRule, moved: Tail, nudge: float
    ) -> tuple[Floats, list[Floats]]:
        """Of each D_n at a fixed law, and of the coins on each ramp, the latest step first.

        Arrays are by state or time, then by unknown.
        """
        chain, tail, count = self.chain, rule.tail, len(rule.unknowns)
        weights, excess = self.basis.weights(rule.unknowns[:-2]), math.exp(rule.unknowns[-1])
        hats = self.basis.hats.toarray()
        d_future, d_delay = np.zeros((2, chain.size, count))
        d_future[:, -2] = (moved.future_value - tail.future_value) / nudge
        d_delay[:, -2] = (moved.delay - tail.delay) / nudge
        d_delays, d_coins = np.zeros((len(weights), count)), []
        for n in range(len(weights) - 1, 0, -1):
            self.clock.check()
            step = rule.swept.steps[n - 1]
            d_delays[n] = rule.swept.laws[n] @ d_delay
            going, ramp = step.rounding.matrix(step.go_on), _ramp(step)
            d_value, d_left = going @ d_future, going @ d_delay
            d_value[:, -2] += step.go_on * (moved.reward - tail.reward) / nudge
            d_value[:, -1] += step.go_on * excess * (weights[n] - 1)
            for knot in np.flatnonzero(hats[n]):
                share = step.go_on * hats[n, knot]
                d_value[:, knot] += share * (
                    excess + step.rounding.slopes(chain.nodes, step.future)
                )
                d_left[:, knot] += share * step.rounding.slopes(chain.nodes, step.delay)
            d_coins.append(d_value[ramp] * ((1 - step.go_on[ramp]) / self.temperature)[:, None])
            d_left[ramp] += d_coins[-1] * step.rounding.read(step.delay)[ramp, None]
            d_future, d_delay = chain.pre.sparse @ d_value, chain.post.sparse @ d_left
        d_delays[0] = rule.swept.laws[0] @ d_delay
        return d_delays, d_coins

    def _forward_derivatives(
        self, rule: SoftRule, d_coins: list[Floats], d_delays: Floats
    ) -> tuple[Floats, Floats]:
        """Of q_0 + ... + q_{K-2}, and of the last mass over its q.

        The part of each D_n's derivative that comes from the law is added to `d_delays`.
        """
        chain, count, survival = self.chain, len(rule.unknowns), rule.swept.survival
        hats, inflow = self.basis.hats.toarray(), chain.pre.sparse_transposed
        d_arl, d_mass = np.zeros(count), np.zeros((chain.size, count))
        d_mass[:, 0] = _shift(chain, Rounding(chain.nodes, rule.unknowns[:1]), np.ones(1))
        d_delays[0] += rule.swept.first_delay @ d_mass
        for n, step in enumerate(rule.swept.steps, 1):
            d_arl += survival[n - 1] * d_mass.sum(axis=0)
            scale, ramp = survival[n - 1] / max(survival[n], 1e-300), _ramp(step)
            flow = scale * (inflow @ rule.swept.laws[n - 1])
            d_mass = step.rounding.matrix(scale * step.go_on).T @ (inflow @ d_mass)
            d_going = d_coins.pop() * flow[ramp, None]
            index, higher = step.rounding.index[ramp], step.rounding.higher[ramp, None]
            np.add.at(d_mass, index, d_going * (1 - higher))
            np.add.at(d_mass, index + 1, d_going * higher)
            for knot in np.flatnonzero(hats[n]):
                d_mass[:, knot] += hats[n, knot] * _shift(chain, step.rounding, flow * step.go_on)
            d_delays[n] += (step.delay - rule.swept.delays[n]) @ d_mass
        return d_arl, d_mass


def _shift(chain: Chain, rounding: Rounding, mass: Floats) -> Floats:
    """The derivative of `rounding.spread(mass)` in the weight."""
    inside = (rounding.higher > 0) & (rounding.higher < 1)
    moving = np.bincount(rounding.index, mass * inside, chain.size - 1) / chain.widths[1:]
    return np.append(0, moving) - np.append(moving, 0)
