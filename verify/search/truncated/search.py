"""Ever better candidates for Gamma_N(r) or r_{gamma,N}, until they are close or time is up."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Generator, Iterator
from fractions import Fraction
from typing import TypeVar

from verify.certify import limits
from verify.certify.grid import tabulate
from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.options import MIN_RTOL
from verify.models.arguments import detectable_strength
from verify.models.base import Model
from verify.search.driver import Search, Stage
from verify.search.grid.chain import Chain
from verify.search.grid.tail import Tail
from verify.search.truncated import start
from verify.search.truncated.candidates import DualCandidate
from verify.search.truncated.descent import CELLS_PER_RAMP, Descent
from verify.search.truncated.policy import Policy, stretched

MAX_SOLVED = 2500  # weights that are unknowns; a longer order repeats one of them
_MAX_ENTRIES = 3 * 10**7  # nodes x steps of a policy, at about 40 bytes each
_FIRST_LOSS = 1e-3  # the share of the ARL that lies past the first horizon
_MAX_STAGES = 16
_SECONDS_PER_JACOBIAN_ENTRY = 2e-4  # ample for the first stage; with less, keep the first guess
_CHECK_SECONDS = 1.2e-6  # for one node and one step

# How a stage's goal, a relative width, is shared out.
_MESH_SHARE = 0.7
_ARL_SHARE = 0.06  # the rule aims above gamma
_HORIZON_SHARE = 0.04
_NEWTON_SHARE = 0.02

_L = TypeVar("_L")
_U = TypeVar("_U")


def solvable(arl: float, risk: float, order: int) -> bool:
    """Whether few enough of the weights matter."""
    return min(order, start.horizon_for(arl, risk, _FIRST_LOSS)) <= MAX_SOLVED


class Stages(Search[_L, _U]):
    """Rules serve one end, and weights the other. `policy` is the latest solution."""

    arl: float | None = None  # gamma, for a crossing
    dual_passes = 1  # how often the weights' recursion is run after the search

    def __init__(
        self, model: Model, trivial: tuple[float, float], order: int, rtol: float, clock: Clock
    ) -> None:
        self.model, self.order, self.rtol = model, order, max(rtol, float(MIN_RTOL))
        self.rounding = max(self.rtol / 200, 2e-11)  # relative, kept back for the checker
        super().__init__(trivial, self.rtol - 8 * self.rounding, clock)
        self.strength = detectable_strength(model)
        self.most_nodes = limits.MAX_NODES
        self._soft = model.has_atoms  # ties carry mass
        self._descent = Descent(self.strength, clock)

    @abstractmethod
    def _first_guess(self) -> tuple[Tail, float]:
        """A stationary rule to start from, and the risk."""

    @abstractmethod
    def _sensitivity(self, policy: Policy) -> float:
        """The relative change in the answer for one in the ARL."""

    @abstractmethod
    def _rated(
        self, policy: Policy, duals: list[DualCandidate], goal: float, status: str
    ) -> Stage[_L, _U]:
        """The policy's rule, and the best of these weights."""

    def check_seconds(self, lower: _L | None, upper: _U | None) -> float:
        return self._check_seconds(self.policy, self.policy.chain.size)

    def stages(self) -> Iterator[Stage[_L, _U]]:
        tail, risk = self._first_guess()
        if not solvable(start.tail_arl(tail), risk, self.order):
            raise InputError(
                f"at an ARL of about {start.tail_arl(tail):.3g}, the order is limited to "
                f"{MAX_SOLVED:,}; lower it, or use `pollak bound`, or `pollak frontier` with no "
                "order, which need no truncation"
            )
        horizon = min(self.order, start.horizon_for(start.tail_arl(tail), risk, _FIRST_LOSS))
        first = start.first_policy(tail, horizon, risk)
        self._seconds_per_node = self._table_cost()
        if self.clock.remaining < _SECONDS_PER_JACOBIAN_ENTRY * horizon**2:
            self.policy = first
            yield self._rated(first, self._dual_candidates(first, None), 1, "a first guess")
        if not (yield from self._refine(first)):
            # Where L has nearly an atom, a sharp rule's equations jump as they do with ties.
            self._soft, self._descent = True, Descent(self.strength, self.clock)
            yield from self._refine(first)

    def _refine(self, first: Policy) -> Generator[Stage[_L, _U], None, bool]:
        """Go through the stages. False if Newton's method fails on a sharp rule."""
        self._descent.arl = self.arl
        if self._soft:
            self._descent.ramp = min(self.strength / 3, 0.2)
        tolerance = min(_FIRST_LOSS, (1 - (self.arl or 0) / self.order) / 10)
        policy = self._descent.approach(first, tolerance)

        previous, goal, idle_stages = None, max(self.rtol, 3e-3), 0
        for _ in range(_MAX_STAGES):
            self.policy = policy = self._solved(policy, goal)
            before = self.width
            status = f"{policy.chain.size} nodes, {len(policy.weights)} weights"
            yield self._rated(policy, self._dual_candidates(policy, previous), goal, status)
            if not self._soft and self._descent.error(policy) * self._sensitivity(policy) > goal:
                return False
            # After a restart, the first stages cannot beat what is known.
            improved = self.width < 0.9 * before or self._descent.ramp > 50 * self.width
            idle_stages = 0 if improved else idle_stages + 1
            factor = self._affordable(policy, self._wanted_factor(policy))
            if idle_stages >= 3 or factor > 0.9:
                break
            goal = max(self.rtol, min(self.width * factor ** (1 if self._soft else 2), goal))
            previous, policy = policy, self._finer(policy, previous, factor)
        return True

    def _solved(self, policy: Policy, goal: float) -> Policy:
        """Solve on the policy's mesh, over a horizon long enough for the goal."""
        allowed = min(goal / self._sensitivity(policy), 0.1 * (policy.arl - 1) / policy.arl)
        wanted = start.horizon_for(policy.arl, policy.risk, _HORIZON_SHARE * allowed)
        if (horizon := min(wanted, self.order, MAX_SOLVED)) > len(policy.weights):
            weights = stretched(policy.weights, policy.risk, horizon)
            policy = policy.moved(weights, policy.risk)
        if self.arl is not None:
            allowed = min(allowed, 1 - self.arl / len(policy.weights))
            self._descent.arl = self.arl * (1 + _ARL_SHARE * allowed)
        solve = self._descent.approach if self._soft else self._descent.polish
        return solve(policy, _NEWTON_SHARE * allowed)

    def _dual_candidates(self, policy: Policy, previous: Policy | None) -> list[DualCandidate]:
        """A soft rule's weights are off by a multiple of its softness: extrapolate that away."""
        chain, weights = policy.chain, [policy.weights]
        if self._soft:
            chain = Chain(self.model, policy.mesh(chain.step / 3, 1.02))
            if previous is not None:
                weights.append(_extrapolated(previous, policy, 0))
        return [DualCandidate(chain, stretched(w, policy.risk, self.order)) for w in weights]

    def _wanted_factor(self, policy: Policy) -> float:
        """For the mesh's step. The error is of first order in it with ties, else of second."""
        ratio = _MESH_SHARE * self.rtol / self.width
        if self._soft:
            return min(max(ratio, 0.4), 0.6)
        # Two even strides cost less than a long one and a short one.
        return min(max(math.sqrt(ratio) if ratio > 0.01 else ratio**0.25, 0.1), 0.8)

    def _affordable(self, policy: Policy, factor: float) -> float:
        """The factor, raised until its stage and the check should fit the limits and the time."""
        horizon = len(policy.weights)
        steps = min(1.5 * horizon, self.order)
        most_nodes = self.most_nodes / (3 if self._soft else 1)
        factor = max(factor, 1.3 * policy.chain.size / min(most_nodes, _MAX_ENTRIES / steps))
        while factor < 1:
            nodes = 1.2 * policy.chain.size / factor
            solving = nodes * steps * (2e-5 if self._soft else 2e-6)
            if self.affords(solving + self._check_seconds(policy, nodes)):
                break
            factor *= 1.15
        return factor

    def _finer(self, policy: Policy, previous: Policy | None, factor: float) -> Policy:
        softness, weights = policy.softness * factor, policy.weights
        if self._soft and previous is not None:
            weights = _extrapolated(previous, policy, softness)
        self._descent.ramp *= factor
        step = self._descent.ramp / CELLS_PER_RAMP or policy.chain.step * factor
        chain = Chain(self.model, policy.mesh(step, 1.02))
        return Policy.of(chain, weights, policy.risk, softness)

    def _check_seconds(self, policy: Policy, nodes: float) -> float:
        dual_steps = self.dual_passes * min(self.order, len(policy.weights) + 40 * policy.arl)
        steps = 2 * len(policy.weights) + dual_steps * (3 if self._soft else 1)
        return nodes * (self._seconds_per_node * (4 if self._soft else 1) + steps * _CHECK_SECONDS)

    def _table_cost(self) -> float:
        """Seconds for each node of a grid, to enclose the model."""
        if not self.model.certifiable:
            return 0.0
        started = time.perf_counter()
        tabulate(self.model, Fraction(min(self.strength, 3) / 19), 50)
        return (time.perf_counter() - started) / 50


def _extrapolated(wider: Policy, narrower: Policy, softness: float) -> Floats:
    """The weights at `softness`, linearly from two solutions."""
    earlier = stretched(wider.weights, wider.risk, len(narrower.weights))
    share = (narrower.softness - softness) / max(
        wider.softness - narrower.softness, narrower.softness / 2
    )
    weights = (narrower.weights + share * (narrower.weights - earlier)).clip(0)
    weights[0] = max(weights[0], narrower.weights[0] / 2)
    return weights
