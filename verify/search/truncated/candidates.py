"""The dual and primal candidates of a policy: in floats, and as the checker takes them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from verify.certify.fixed import SURE, Integers
from verify.certify.grid import Grid
from verify.certify.upper import RuleWitness
from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.numerics.meshes import Rounding
from verify.numerics.roots import nearby_root
from verify.search.grid.chain import Chain
from verify.search.grid.encoding import decimals, grid_for
from verify.search.truncated.policy import Policy

_RARE_STEP = 1e-7  # floats do not resolve a rule past a step that it survives less often


@dataclass(frozen=True, eq=False)
class DualCandidate:
    """Weights omega_0..omega_{N-1}, and the mesh for the checker's chords."""

    chain: Chain
    weights: Floats

    def value(self, risk: float) -> float:
        """The checker's bound on D_N(omega); infinite if the mesh is too short to give one."""
        return self._recursion(risk)[0]

    def grid(self, risk: float) -> Grid:
        """The mesh, in units that hold every value of the recursion."""
        reward = 1 + (risk - 1) * self.weights.max()
        return grid_for(
            self.chain.mesh, max(self._recursion(risk)[1] + reward, self.chain.nodes[-1])
        )

    def _recursion(self, risk: float) -> tuple[float, float]:
        points, expect = self.chain.points, self.chain.chords.expect
        value, largest, idle_weight = np.zeros(len(points)), 0.0, None
        for weight in self.weights[:0:-1].tolist():
            if weight != idle_weight:
                pulse()
                future = Rounding(points, weight + points).read(np.append(value[0], expect(value)))
                later, value = value, (1 + (risk - 1) * weight - points + future).clip(0)
                if value[-1] > 0:
                    return np.inf, largest
                largest = max(largest, value[0])
                idle_weight = weight if np.abs(value - later).max() < 1e-13 * value[0] else None
        future = np.interp(self.weights[0], points, np.append(value[0], expect(value)))
        return float(1 + (risk - 1) * self.weights[0] + future), largest

    def crossing(self, arl: float, risk: float, slope: float, tolerance: float) -> float:
        """About the r with D_N(omega) = `arl`, by the secant method from a guess and its slope."""
        root = nearby_root(lambda r: self.value(max(r, 1)) - arl, risk, slope, tolerance * risk)
        return root if root > 1 else 1.0


@dataclass(frozen=True, eq=False)
class RuleCandidate:
    """A policy, with a blind coin at each step that keeps every delay within `risk`."""

    policy: Policy
    risk: float
    coins: Floats  # the chance of going on at times 1, 2, ...; after them the rule stops

    @classmethod
    def of(cls, policy: Policy, risk: float) -> RuleCandidate:
        """Coins leave the law of a surviving state alone, so one backward pass finds them all."""
        chain, survival = policy.chain, policy.survival
        order = 1 + int(np.cumprod(survival[1:] > _RARE_STEP * survival[:-1] + 1e-30).sum())

        def move(time: int) -> tuple[Floats, Rounding]:
            pulse()
            return policy.go_on(time), chain.rounding(policy.weights[time])

        laws = [chain.start(policy.weights[0])]
        for time in range(1, order - 1):
            going_on, rounding = move(time)
            law = rounding.spread(going_on * chain.pre.flow(laws[-1]).clip(0))
            laws.append(law / law.sum())
        coins, delay = np.ones(order - 1), np.ones(chain.size)
        for time in range(order - 1, 0, -1):
            going_on, rounding = move(time)
            later = chain.post.expect(going_on * rounding.read(delay))
            coins[time - 1] = (risk - 1) / max(float(laws.pop() @ later), risk - 1)
            delay = 1 + coins[time - 1] * later
        return cls(policy, risk, coins)

    @property
    def arl(self) -> float:
        return 1 + float(np.cumprod(self.coins) @ self.policy.survival[1 : len(self.coins) + 1])

    def calibrated(self, arl: float) -> RuleCandidate:
        """Lemma 4.8: a coin at time 1 lowers the ARL to `arl`, and raises no delay."""
        coins = self.coins.copy()
        coins[:1] *= (arl - 1) / max(self.arl - 1, arl - 1)
        return replace(self, coins=coins)

    def witness(self) -> RuleWitness:
        policy, chain, order = self.policy, self.policy.chain, len(self.coins) + 1
        plain = not policy.softness and self.coins.min(initial=1) == 1
        return RuleWitness(
            grid_for(chain.mesh, chain.nodes[-1]),
            chain.offset,
            exact(policy.weights[:order]),
            exact(policy.boundaries[1:order]),
            None,
            None if plain else tuple(map(self._ramp, range(1, order))),
        )

    def _ramp(self, time: int) -> Integers:
        """The chances of going on, as far from the boundary's cell as any is not 0 or 1."""
        chain, boundary = self.policy.chain, self.policy.boundaries[time]
        chances = self.coins[time - 1] * self.policy.go_on(time)
        cell = int(np.searchsorted(chain.points, boundary, side="right")) - 1
        unusual = np.flatnonzero(chances != (np.arange(chain.size) < cell))
        reach = int(np.abs(unusual - cell).max(initial=0))
        padded = np.pad(chances, (reach, reach + 1))
        return (padded[cell : cell + 2 * reach + 1] * SURE).astype(np.int64)


def exact(values: Floats) -> tuple[Fraction, ...]:
    """Decimals for the checker. A long run of one value is converted once."""
    distinct = np.unique(values).tolist()
    known = dict(zip(distinct, decimals(distinct), strict=True))
    return tuple(known[value] for value in values.tolist())
