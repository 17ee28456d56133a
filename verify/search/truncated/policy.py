"""The Bellman policy of given weights, in floating point on a mesh. No verdict rests on it.

With ties, D_N has kinks. A `softness` tau rounds them off: the rule goes on with the chance
y = 1/2 + H_n / (2 tau), cut to [0, 1], which maximises y H_n + tau y (1 - y).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.core.pulse import pulse
from verify.numerics.meshes import Mesh
from verify.numerics.sweep import Ending, Sweep, sweep
from verify.search.grid.chain import Chain, fitted

_BATCH_ENTRIES = 10**7  # nodes x steps x rows of one sweep
_CACHE_ENTRIES = 30_000  # nodes x rows
_LEAK = 1e-13  # above the noise of the FFT


@dataclass(frozen=True, eq=False)
class Policy:
    """The rule that maximises the Lagrangian for `weights` and r = `risk`. Vectors go by time."""

    chain: Chain
    weights: Floats  # omega_n
    risk: float
    softness: float
    objective: float  # about D_N(omega), softened
    stiffness: float  # the typical fall of H_n at its zero, for a unit rise in log S_n
    boundaries: Floats  # b_n - omega_n; entry 0 is unused
    soft_chances: list[Floats]  # by cell, for times 1 to N - 1; empty for a sharp rule
    delays: Floats  # D_n
    survival: Floats  # q_n
    levels: Floats  # the mean of M_n given survival, which is the scale of omega_n
    occupancy: Floats  # by node, the sum over n of the state's sub-probability law

    @classmethod
    def of(cls, chain: Chain, weights: Floats, risk: float, softness: float) -> Policy:
        swept = _sweep(chain, weights, risk, softness)
        objective = float(1 + (risk - 1) * weights[0] + swept.value)
        falls = (swept.boundaries * swept.steepness)[1:]
        stiffness = float(np.average(falls, weights=swept.survival[:-1]))
        rule = swept.boundaries, [step.go_on for step in swept.steps]
        by_time = swept.delays, swept.survival, swept.levels
        return cls(
            chain, weights, risk, softness, objective, stiffness, *rule, *by_time, swept.occupancy
        )

    @property
    def arl(self) -> float:
        return float(self.survival.sum())

    @property
    def total_weight(self) -> float:
        """The sum of omega_n q_n: the slope of D_N in r."""
        return float(self.weights @ self.survival)

    @property
    def gradient(self) -> Floats:
        """Of D_N in the weights: r q_n - A_n."""
        return self.survival * (self.risk - self.delays)

    @property
    def lagrangian(self) -> float:
        """About D_N(omega). At the optimum it is the rule's ARL."""
        return self.arl + float(self.weights @ self.gradient)

    @property
    def imbalance(self) -> float:
        """About the share of the ARL that delays other than r cost."""
        excess = self.delays - self.risk
        cost = np.maximum(excess / (self.risk - 1), -excess * self.weights / self.arl)
        return float(self.survival @ cost)

    def go_on(self, time: int) -> Floats:
        """By cell, the chance of going on."""
        return (
            self.soft_chances[time - 1]
            if self.softness
            else self.chain.go_on(self.boundaries[time])
        )

    def delay_slopes(self, times: list[int], clock: Clock) -> Floats:
        """For each of `times`, the derivatives of all delays in that weight."""
        steps = 1e-6 * self.levels[times]
        moved = np.tile(self.weights, (len(times), 1))
        moved[np.arange(len(times)), times] += steps
        batch = max(1, min(_BATCH_ENTRIES // len(self.weights), _CACHE_ENTRIES) // self.chain.size)
        delays = []
        for start in range(0, len(times), batch):
            clock.check()
            rows = moved[start : start + batch]
            delays.append(_sweep(self.chain, rows, self.risk, self.softness).delays)
        return (np.concatenate(delays) - self.delays) / steps[:, None]

    def moved(self, weights: Floats, risk: float) -> Policy:
        """The policy of other weights, on this mesh or as much more of it as they need."""
        policy = Policy.of(self.chain, weights, risk, self.softness)
        for _ in range(3):
            chain = policy.chain
            downward = weights[0] < chain.nodes[0] or policy._lumping_losses()[0] > chain.step**2
            upward = policy._highest > chain.nodes[-2]
            if not (downward or upward):
                break
            more = chain.size // 6 + 1
            size = chain.size + more * (int(downward) + int(upward))
            mesh = Mesh(chain.mesh.step, chain.mesh.first - more * int(downward), size)
            policy = Policy.of(Chain(chain.model, mesh), weights, risk, self.softness)
        return policy

    def mesh(self, step: float, room: float) -> Mesh:
        """A mesh of this step over the states that matter, and a factor `room` more each way."""
        low = self.chain.lowest_node(self._lumping_losses(), step)
        low = min(low, self.weights[0] / 1.2, self.boundaries[1:].min() / 1.2)
        mesh = Mesh.covering(low / room, self._highest * room * math.exp(0.02 + 4 * step), step)
        return fitted(mesh, self.chain.model)

    @property
    def _highest(self) -> float:
        """No rule goes on above this M_n, as H_n falls with a slope of at least 1."""
        return float((self.weights + self.boundaries).max()) + self.softness

    def _lumping_losses(self) -> Floats:
        """At the scale of the weights."""
        chain = self.chain
        scale = min(max(self.total_weight / self.arl, chain.nodes[0]), self.boundaries[1:].min())
        return chain.lumping_losses(self.occupancy / self.arl, scale)


def stretched(weights: Floats, risk: float, order: int) -> Floats:
    """Weights for a longer horizon: between its two ends they are nearly constant."""
    middle = max(len(weights) - int(risk), 2) * 3 // 5
    level = weights[max(middle * 4 // 5, 1) : middle + 1].mean()
    run = np.full(order - len(weights), level)
    return np.concatenate([weights[:middle], run, weights[middle:]])


def _sweep(chain: Chain, weights: Floats, risk: float, softness: float) -> Sweep:
    pulse()

    def choose(advantage: Floats) -> tuple[Floats, Floats]:
        go_on = (0.5 + advantage / (2 * softness)).clip(0, 1)
        return go_on, go_on * (advantage + softness * (1 - go_on))

    ones = np.ones((*weights.shape[:-1], chain.size))
    rewards, stop = 1 + (risk - 1) * weights, Ending(0 * ones, ones, ones)
    # H_n is positive below S_n = 1.
    return sweep(chain, weights, rewards, stop, 1, choose if softness else None, _LEAK)
