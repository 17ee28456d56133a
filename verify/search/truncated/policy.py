"""The Bellman policy of given weights, in floating point on a mesh. No verdict rests on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verify.models.base import Floats
from verify.models.discrete import DiscreteModel
from verify.search.chain import Chain, Mesh, Rounding
from verify.search.clock import Clock

_BATCH_ENTRIES = 2 * 10**7  # floats held by one sweep
_CACHE_ENTRIES = 30_000  # floats in one step of a sweep


@dataclass(frozen=True, eq=False)
class Policy:
    """The rule that maximises the Lagrangian for `weights` and r = `risk`. Vectors go by time."""

    chain: Chain
    weights: Floats  # omega_n
    risk: float
    ramp: float  # the relative half-width of the band in which the rule randomises
    boundaries: Floats  # b_n - omega_n; entry 0 is unused
    delays: Floats  # D_n
    survival: Floats  # q_n
    levels: Floats  # the mean of M_n given survival, which is the scale of omega_n
    occupancy: Floats  # by node, the sum over n of the state's sub-probability law

    @classmethod
    def of(cls, chain: Chain, weights: Floats, risk: float, ramp: float) -> Policy:
        rows = _sweep(chain, weights[None], risk, ramp)
        return cls(chain, weights, risk, ramp, *(row[0] for row in rows))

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
        """About D_N(omega)."""
        return self.arl + float(self.weights @ self.gradient)

    @property
    def imbalance(self) -> float:
        """About the share of the ARL that delays other than r cost."""
        excess = self.delays - self.risk
        cost = np.maximum(excess / (self.risk - 1), -excess * self.weights / self.arl)
        return float(self.survival @ cost)

    @property
    def highest(self) -> float:
        """The largest M_n at which the rule can go on."""
        return float((self.weights + self.boundaries * (1 + self.ramp)).max())

    @property
    def fits(self) -> bool:
        """Whether the mesh reaches high enough."""
        return bool(self.highest < self.chain.nodes[-2])

    def delay_slopes(self, times: list[int], clock: Clock) -> Floats:
        """For each of `times`, the derivatives of all delays in that weight."""
        order, size = len(self.weights), self.chain.size
        steps = 1e-6 * self.levels[times]
        moved = np.tile(self.weights, (len(times), 1))
        moved[np.arange(len(times)), times] += steps
        batch = max(1, min(_BATCH_ENTRIES // order, _CACHE_ENTRIES) // size)
        delays = []
        for start in range(0, len(times), batch):
            clock.check()
            delays.append(_sweep(self.chain, moved[start : start + batch], self.risk, self.ramp)[1])
        return (np.concatenate(delays) - self.delays) / steps[:, None]

    def mesh(self, step: float, room: float) -> Mesh:
        """A mesh of this step over the states that matter, and a factor `room` more at each end.

        Lumping all below x_0 loses about P(S <= x_0) x_0^2, which should be well under step^2.
        """
        chain = self.chain
        scale = min(max(self.total_weight / self.arl, chain.nodes[0]), self.boundaries[1:].min())
        visits = chain.pre.flow(self.occupancy / self.arl).clip(0)
        losses = np.cumsum(visits) * np.minimum(chain.nodes / scale, 1) ** 2
        allowed = step**2 / 20
        if losses[0] <= allowed:
            low = chain.nodes[max(np.count_nonzero(losses <= allowed) - 3, 0)]
        else:
            low = chain.nodes[0] * max(math.sqrt(allowed / losses[0]), 0.1)
        low = min(low, max(self.weights[0] / 1.2, low / 10), self.boundaries[1:].min() / 1.2)
        high = self.highest * math.exp(0.02 + 4 * step)
        mesh = Mesh.covering(low / room, high * room, step)
        return _aligned(mesh, chain.model) if isinstance(chain.model, DiscreteModel) else mesh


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


def stretched(weights: Floats, risk: float, order: int) -> Floats:
    """Weights for a longer horizon: between its two ends they are nearly constant."""
    middle = max(len(weights) - int(risk), 2) * 3 // 5
    level = weights[max(middle * 4 // 5, 1) : middle + 1].mean()
    return np.concatenate(
        [weights[:middle], np.full(order - len(weights), level), weights[middle:]]
    )


def go_on(chain: Chain, boundary: Floats | float, ramp: float) -> Floats:
    """By cell, the probability of going on."""
    if not ramp:
        return chain.go_on(boundary)
    return (0.5 + (1 - chain.places / np.asarray(boundary)[..., None]) / (2 * ramp)).clip(0, 1)


def _sweep(chain: Chain, weights: Floats, risk: float, ramp: float) -> tuple[Floats, ...]:
    """For each row of weights: the Bellman recursion backward, then the law forward."""
    count, order = weights.shape
    boundaries, delays, survival, levels = np.zeros((4, count, order))
    future, by_state = np.zeros((count, chain.size)), [np.ones((count, chain.size))]
    moves: list[tuple[Floats, Rounding]] = []
    for n in range(order - 1, 0, -1):
        rounding = chain.rounding(weights[:, n])
        advantage = rounding.read(future) - chain.places + (1 + (risk - 1) * weights[:, n, None])
        boundaries[:, n] = _zero_crossing(chain, advantage)
        going_on = go_on(chain, boundaries[:, n], ramp)
        future = chain.pre.expect(going_on * advantage) + going_on[:, :1] * chain.lumping_bias
        by_state.append(1 + chain.post.expect(going_on * rounding.read(by_state[-1])))
        moves.append((going_on, rounding))

    law, alive = chain.start(weights[:, 0]), np.ones(count)
    occupancy = np.zeros_like(law)
    for n in range(order):
        if n > 0:
            going_on, rounding = moves.pop()
            # A trace of mass in the lowest cell keeps the delays defined where nothing survives.
            flow = going_on * chain.pre.flow(law).clip(0)
            flow[:, 0] += 1e-13
            law = rounding.spread(flow)
            total = law.sum(axis=1)
            law, alive = law / total[:, None], alive * total
        occupancy += alive[:, None] * law
        survival[:, n], levels[:, n] = alive, law @ chain.nodes
        delays[:, n] = np.einsum("ij,ij->i", law, by_state.pop())
    return boundaries, delays, survival, levels, occupancy


def _zero_crossing(chain: Chain, falling: Floats) -> Floats:
    """For each row, where a function of the cells' places with slope at most -1 is zero."""
    rows = np.arange(len(falling))
    cell = (np.count_nonzero(falling > 0, axis=1) - 1).clip(0, chain.size - 2)
    left, right = falling[rows, cell], falling[rows, cell + 1]
    gap = chain.places[cell + 1] - chain.places[cell]
    return np.maximum(chain.places[cell] + gap * left / np.maximum(left - right, gap / 2), 1)
