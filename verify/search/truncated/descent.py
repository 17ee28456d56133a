"""Minimising D_N over the weights, by Newton's method on the equations D_n = r."""

from __future__ import annotations

import logging

import numpy as np

from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.numerics.newton import complementary_step
from verify.search.grid.chain import Chain
from verify.search.truncated.jacobian import jacobian
from verify.search.truncated.policy import Policy

CELLS_PER_RAMP = 3
_FEWEST_NODES = 100
_MOST_NODES = 900
_MAX_JACOBIANS = 60
_COLUMN_SPACING = 0.4  # of the Jacobian's computed columns, relative to their distance from an end

_log = logging.getLogger(__name__)


class Descent:
    """Damped Newton steps in the weights; and in r too, until D_N = `arl`, if that is set."""

    def __init__(self, strength: float, clock: Clock) -> None:
        self.arl: float | None = None
        self.ramp = 0.0  # the half-width in log S_n over which a soft rule should randomise
        self._strength, self._clock = strength, clock
        self._jacobian: Floats = np.zeros((0, 0))
        self._damping, self._spacing = 0.1, _COLUMN_SPACING

    def error(self, policy: Policy) -> float:
        """About the relative error in the ARL that is left on this mesh."""
        miss = 0 if self.arl is None else abs(policy.lagrangian / self.arl - 1)
        return policy.imbalance + miss

    def approach(self, policy: Policy, tolerance: float) -> Policy:
        """Solve from afar, on coarse meshes that follow the weights."""
        least_error, lowest, stalls, first_risk = np.inf, np.inf, 0, policy.risk
        self._damping = min(self._damping, 0.1)
        for _ in range(_MAX_JACOBIANS):
            policy = self._on_coarse_mesh(policy)
            self._jacobian = jacobian(policy, self._spacing, self._clock)
            policy = self._iterate(policy, tolerance)
            # In a flat valley the error says little, and only the objective shows progress.
            objective = policy.objective - (policy.risk - first_risk) * policy.total_weight
            falling = objective < lowest - tolerance * policy.arl
            stalls = 0 if falling or self.error(policy) < 0.8 * least_error else stalls + 1
            least_error, lowest = min(least_error, self.error(policy)), min(lowest, objective)
            if self.error(policy) <= tolerance or stalls >= 4:
                break
            self._damping = min(self._damping, 100)
            self._spacing /= 3 if stalls else 1
        return policy

    def polish(self, policy: Policy, tolerance: float) -> Policy:
        """Solve from near by, on the policy's own mesh, with Jacobians from a coarse one."""
        for attempt in range(4):
            if attempt or len(self._jacobian) != len(policy.weights):
                self._spacing /= 3 if attempt > 1 else 1
                self._jacobian = jacobian(self._on_coarse_mesh(policy), self._spacing, self._clock)
            before, self._damping = self.error(policy), min(self._damping, 1e-4)
            policy = self._iterate(policy, tolerance)
            if self.error(policy) <= tolerance or (attempt > 1 and self.error(policy) > before / 2):
                break
        return policy

    def _on_coarse_mesh(self, policy: Policy) -> Policy:
        """The same weights on a mesh that just resolves the model and the ramp."""
        softness = policy.softness
        if self.ramp:
            step, room = self.ramp / CELLS_PER_RAMP, 1.02 + 2 * self.ramp
            if not 0.6 < softness / (self.ramp * policy.stiffness) < 1.6:
                softness = self.ramp * policy.stiffness
        else:
            step, room = min(self._strength / 2.5, 0.1), 1 + min(0.3, 2 * self._strength)
            span = policy.mesh(step, room).size * step
            step = max(min(step, span / _FEWEST_NODES), span / _MOST_NODES)
        chain = Chain(policy.chain.model, policy.mesh(step, room))
        return Policy.of(chain, policy.weights, policy.risk, softness)

    def _iterate(self, policy: Policy, tolerance: float) -> Policy:
        """Step with one Jacobian until it stops paying."""
        slow_steps, failures, size = 0, 0, policy.chain.size
        for _ in range(40):
            if self.error(policy) <= tolerance or slow_steps >= 4 or failures >= 6:
                break
            self._clock.check()
            trial = policy.moved((policy.weights + self._step(policy)).clip(0), policy.risk)
            if self.ramp and _gain(policy, trial) < 0 and (kink := _line_minimum(policy, trial)):
                self._damping = max(4 * self._damping, 1e-3)
                return kink  # for a new Jacobian, which knows the ties that are met there
            gain = _gain(policy, trial)
            promising = gain > 0 or trial.imbalance < policy.imbalance / 2
            if promising and not _clearly_worse(policy, trial):
                slow_steps += trial.imbalance > 0.6 * policy.imbalance
                policy, self._damping = trial, max(self._damping / 4, 1e-9)
            else:
                failures, gain, self._damping = failures + 1, 0, max(self._damping * 8, 1e-3)
            policy = self._toward_crossing(policy, gain, tolerance)
            if policy.chain.size > 2 * size:  # time for a mesh that is fitted to these weights
                break
        _log.debug(
            "%d nodes, horizon %d: r = %.10g, D_N = %.10g, error %.1e, damping %.0e",
            *(policy.chain.size, len(policy.weights), policy.risk, policy.lagrangian),
            *(self.error(policy), self._damping),
        )
        return policy

    def _toward_crossing(self, policy: Policy, gain: float, tolerance: float) -> Policy:
        """Newton's step in r for D_N = gamma, once the weights change D_N by less than that."""
        if self.arl is None:
            return policy
        miss, excess = self.arl - policy.lagrangian, policy.risk - 1
        if abs(miss) < max(2 * gain, self.arl * max(tolerance, policy.imbalance / 10) / 4):
            return policy
        highest = min(excess, self.arl - policy.risk) / 2
        move = max(min(miss / max(policy.total_weight, 1e-300), highest), -excess / 3)
        return policy.moved(policy.weights, policy.risk + move)

    def _step(self, policy: Policy) -> Floats:
        # In units of the level and of r - 1, the equations all have one scale.
        units, excess = policy.levels, policy.risk - 1
        matrix = self._jacobian * units / excess + self._damping * np.eye(len(units))
        step = complementary_step(
            matrix, policy.weights / units, (policy.risk - policy.delays) / excess, unbounded=0
        )
        step[0] = max(step[0], -0.7 * policy.weights[0] / units[0])  # omega_0 is never 0
        # A wild step at a late time, which few runs reach, must not hold back the early ones.
        return step * units / np.maximum.accumulate(np.maximum(np.abs(step) / 0.5, 1))


def _gain(policy: Policy, trial: Policy) -> float:
    """About how far D_N falls, by the trapezoid rule on its gradient."""
    return -float((trial.weights - policy.weights) @ (policy.gradient + trial.gradient)) / 2


def _line_minimum(policy: Policy, beyond: Policy) -> Policy | None:
    """A point between the two where D_N has about stopped falling, by bisection on its slope."""
    move = beyond.weights - policy.weights
    descent, short, long = -float(move @ policy.gradient), 0.0, 1.0
    for _ in range(10 if descent > 0 else 0):
        share = (short + long) / 2
        trial = policy.moved(policy.weights + share * move, policy.risk)
        slope = float(move @ trial.gradient)
        if abs(slope) < 0.7 * descent:
            return trial
        short, long = (share, long) if slope < 0 else (short, share)
    return None


def _clearly_worse(policy: Policy, trial: Policy) -> bool:
    """On a mesh the objective is too rough to show a small gain, but it exposes a kink."""
    distance = float(np.abs(trial.weights - policy.weights) @ policy.survival)
    roughness = policy.chain.step * (policy.risk - 1) * distance + policy.softness / 10
    return trial.objective > policy.objective + roughness + 1e-12 * policy.arl
