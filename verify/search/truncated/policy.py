"""The Bellman policy of given weights, in floating point on a mesh. No verdict rests on it.

With ties, D_N has kinks. A `softness` tau rounds them off: the rule goes on with the chance
y = 1/2 + H_n / (2 tau), cut to [0, 1], which maximises y H_n + tau y (1 - y).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.models.discrete import DiscreteModel
from verify.search.grid.chain import Chain, Mesh, Rounding

_BATCH_ENTRIES = 10**7  # nodes x steps x rows of one sweep
_CACHE_ENTRIES = 30_000  # nodes x rows


class _Backward(NamedTuple):
    """One row for each set of weights. The lists run from time N - 1 down."""

    objective: Floats
    boundaries: Floats
    steepness: Floats  # -H_n' at the boundary
    moves: list[tuple[Floats, Rounding]]  # by cell: the chance of going on, and where to
    delays: list[Floats]  # by node


class _Forward(NamedTuple):
    delays: Floats
    survival: Floats
    levels: Floats
    occupancy: Floats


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
    soft_chances: list[Floats]  # by cell, for times N - 1 down to 1; empty for a sharp rule
    delays: Floats  # D_n
    survival: Floats  # q_n
    levels: Floats  # the mean of M_n given survival, which is the scale of omega_n
    occupancy: Floats  # by node, the sum over n of the state's sub-probability law

    @classmethod
    def of(cls, chain: Chain, weights: Floats, risk: float, softness: float) -> Policy:
        back = _backward(chain, weights[None], risk, softness)
        chances = [going_on[0] for going_on, _ in back.moves] if softness else []
        ahead = _Forward(*(rows[0] for rows in _forward(chain, weights[None], back)))
        boundaries, objective = back.boundaries[0], float(back.objective[0])
        stiffness = np.average((boundaries * back.steepness[0])[1:], weights=ahead.survival[:-1])
        return cls(
            chain, weights, risk, softness, objective, float(stiffness), boundaries, chances, *ahead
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
            self.soft_chances[-time] if self.softness else self.chain.go_on(self.boundaries[time])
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
            back = _backward(self.chain, rows, self.risk, self.softness)
            delays.append(_forward(self.chain, rows, back).delays)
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
        chain, losses, allowed = self.chain, self._lumping_losses(), step**2 / 20
        if losses[0] <= allowed:
            low = chain.nodes[max(np.count_nonzero(losses <= allowed) - 3, 0)]
        else:
            low = chain.nodes[0] * max(math.sqrt(allowed / losses[0]), 0.1)
        low = min(low, self.weights[0] / 1.2, self.boundaries[1:].min() / 1.2)
        mesh = Mesh.covering(low / room, self._highest * room * math.exp(0.02 + 4 * step), step)
        return _aligned(mesh, chain.model) if isinstance(chain.model, DiscreteModel) else mesh

    @property
    def _highest(self) -> float:
        """No rule goes on above this M_n, as H_n falls with a slope of at least 1."""
        return float((self.weights + self.boundaries).max()) + self.softness

    def _lumping_losses(self) -> Floats:
        """By node x: to count all below x as x loses about P(S <= x) x^2, at the weights' scale."""
        chain = self.chain
        scale = min(max(self.total_weight / self.arl, chain.nodes[0]), self.boundaries[1:].min())
        visits = chain.pre.flow(self.occupancy / self.arl).clip(0)
        return np.cumsum(visits) * np.minimum(chain.nodes / scale, 1) ** 2


def stretched(weights: Floats, risk: float, order: int) -> Floats:
    """Weights for a longer horizon: between its two ends they are nearly constant."""
    middle = max(len(weights) - int(risk), 2) * 3 // 5
    level = weights[max(middle * 4 // 5, 1) : middle + 1].mean()
    run = np.full(order - len(weights), level)
    return np.concatenate([weights[:middle], run, weights[middle:]])


def _aligned(mesh: Mesh, model: DiscreteModel) -> Mesh:
    """A slightly finer mesh whose ratios all but hit the atoms of L, and all from one side."""
    log_ratio, pre, post = (column[1:] for column in model.rough_atoms)
    likeliest = np.argsort(pre + post)[-50:]
    steps = float(mesh.step) * np.linspace(0.8, 1, 4001)
    # An atom at L = 1 sits at the top of its cell.
    places = 1 - (-log_ratio[likeliest] / steps[:, None]) % 1
    masses = (pre + post)[likeliest]
    step = Fraction(f"{steps[np.minimum(places @ masses, (1 - places) @ masses).argmin()]:.11e}")
    ratio = mesh.step / step
    return Mesh(step, math.floor(mesh.first * ratio), math.ceil(mesh.size * ratio) + 1)


def _backward(chain: Chain, weights: Floats, risk: float, softness: float) -> _Backward:
    """The Bellman recursion, and the mean delay from each state under its policy."""
    count, order = weights.shape
    boundaries, steepness = np.zeros((2, count, order))
    future, delays, moves = np.zeros((count, chain.size)), [np.ones((count, chain.size))], []
    for n in range(order - 1, 0, -1):
        rounding = chain.rounding(weights[:, n])
        advantage = rounding.read(future) - chain.places + (1 + (risk - 1) * weights[:, n, None])
        boundaries[:, n], steepness[:, n] = _zero_crossing(chain, advantage)
        if softness:
            going_on = (0.5 + advantage / (2 * softness)).clip(0, 1)
            advantage += softness * (1 - going_on)
        else:
            going_on = chain.go_on(boundaries[:, n])
        future = chain.pre.expect(going_on * advantage) + going_on[:, :1] * chain.lumping_bias
        delays.append(1 + chain.post.expect(going_on * rounding.read(delays[-1])))
        moves.append((going_on, rounding))
    at_start = (chain.start(weights[:, 0]) * future).sum(axis=1)
    return _Backward(
        1 + (risk - 1) * weights[:, 0] + at_start, boundaries, steepness, moves, delays
    )


def _forward(chain: Chain, weights: Floats, back: _Backward) -> _Forward:
    """The law of the state before the change. This empties the lists of `back`."""
    count, order = weights.shape
    delays, survival, levels = np.zeros((3, count, order))
    law, alive = chain.start(weights[:, 0]), np.ones(count)
    occupancy = np.zeros_like(law)
    for n in range(order):
        if n > 0:
            going_on, rounding = back.moves.pop()
            flow = going_on * chain.pre.flow(law).clip(0)
            flow[:, 0] += 1e-13  # keeps the delays defined where nothing survives
            law = rounding.spread(flow)
            total = law.sum(axis=1)
            law, alive = law / total[:, None], alive * total
        occupancy += alive[:, None] * law
        survival[:, n], levels[:, n] = alive, law @ chain.nodes
        delays[:, n] = np.einsum("ij,ij->i", law, back.delays.pop())
    return _Forward(delays, survival, levels, occupancy)


def _zero_crossing(chain: Chain, advantage: Floats) -> tuple[Floats, Floats]:
    """For each row: where H_n is zero, which is at S_n >= 1, and how steeply it falls there."""
    rows = np.arange(len(advantage))
    cell = (np.count_nonzero(advantage > 0, axis=1) - 1).clip(0, chain.size - 2)
    left, right = advantage[rows, cell], advantage[rows, cell + 1]
    gap = np.maximum(chain.places[cell + 1] - chain.places[cell], 1e-300)
    steepness = np.maximum((left - right) / gap, 0.5)
    return np.maximum(chain.places[cell] + left / steepness, 1), steepness
