"""The Jacobian of the optimality conditions, by differentiating both sweeps.

Arrays are by node or time, then by unknown. A step depends on the unknowns directly through four
*causes* alone: its weight, its two anchors and its reward.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.search.grid.basis import Basis
from verify.search.moving.equations import Lagrangian, Rule
from verify.search.moving.ladder import LEAST_CHANCE, anchors
from verify.search.moving.tail import Tail

_SINGLE = np.float32  # enough for a Jacobian, and twice as fast
_Singles = NDArray[np.float32]


class _Inflow(NamedTuple):
    """What one step does to the derivatives of the mass."""

    carried: Any  # a sparse matrix
    shifted: _Singles  # by node and cause
    causes: _Singles
    nodes: NDArray[np.intp]  # those that the coins send mass to
    tossed: _Singles  # by each of them


def jacobian(rule: Rule, basis: Basis, wariness: float) -> Floats:
    problem, count = rule.problem, basis.size + 2
    causes, d_ending = _causes(problem, basis, rule.risk)
    d_totals, d_lengths = np.zeros((2, problem.horizon + 1, count))  # of A_n and of q_n
    d_future, d_delay = d_ending[:2].astype(_SINGLE)
    inflows = []
    for n in reversed(range(problem.horizon)):
        pulse()
        d_future, d_delay, inflow = _step_back(rule, n, causes[n], d_future, d_delay, wariness)
        d_totals[n] = rule.masses[n].astype(_SINGLE) @ d_delay
        inflows.append(inflow)

    d_mass, readings = np.zeros_like(d_delay), np.ones((2, len(d_delay)), _SINGLE)
    for n in range(1, problem.horizon + 1):
        inflow = inflows.pop()
        d_mass = inflow.carried @ d_mass
        d_mass += inflow.shifted @ inflow.causes
        d_mass[inflow.nodes] += inflow.tossed
        readings[1] = rule.delay_vectors[n]
        d_lengths[n], gained = readings @ d_mass
        d_totals[n] += gained
    over_tail = problem.tail.ending(problem.horizon)[2:] @ d_mass + rule.masses[-1] @ d_ending[2:]
    d_lengths[-1], d_totals[-1] = over_tail

    d_slack = d_lengths * rule.delays[:, None] - d_totals
    d_slack /= (rule.run_lengths * (rule.delays - 1))[:, None]
    d_slack[:, -1] += 1
    d_miss = d_lengths.sum(axis=0) / (rule.arl - 1)
    return np.vstack([basis.averages(d_slack[:-1].T).T, d_miss, d_slack[-1]])


def _causes(problem: Lagrangian, basis: Basis, risk: float) -> tuple[_Singles, Floats]:
    """The derivatives of each step's causes, and of the tail's `ending` by finite differences."""
    ladder, tail, count = problem.ladder, problem.tail, basis.size + 2
    d_weights = np.zeros((problem.horizon + 1, count))
    d_weights[:-1, :-2] = problem.unit * basis.hats.toarray()
    sinking = ladder.outcomes.sinking
    d_log_unit = np.zeros(count) if sinking else anchors(ladder.outcomes, d_weights)[0]
    d_weights += np.outer(problem.weights, d_log_unit)
    d_anchors = anchors(ladder.outcomes, d_weights)
    d_log_reward = d_log_unit + np.eye(count)[-2]
    d_rewards = tail.reward * d_log_reward + (risk - 1) * (d_weights - d_weights[-1])
    d_rewards[:, -1] += (risk - 1) * (problem.weights - problem.unit)
    causes = [d_weights[:-1], d_anchors[:-1], d_anchors[1:], d_rewards[1:]]

    nudge, ending = 1e-4 * ladder.step, tail.ending(problem.horizon)

    def slope(weight: float, reward: float) -> Floats:
        moved = Tail(ladder, weight, reward, problem.soft, tail.future)
        return (moved.ending(problem.horizon) - ending)[..., None] / nudge

    d_ending = slope(tail.weight, tail.reward * (1 + nudge)) * d_log_reward
    if not sinking:
        d_ending += slope(tail.weight * (1 + nudge), tail.reward) * d_log_unit
    return np.stack(causes, axis=1, dtype=_SINGLE), d_ending


def _step_back(
    rule: Rule, n: int, causes: _Singles, d_future: _Singles, d_delay: _Singles, wariness: float
) -> tuple[_Singles, _Singles, _Inflow]:
    """The derivatives of the future value and of the delay at time n, from those at n + 1."""
    problem, step, delay = rule.problem, rule.steps[n], rule.delay_vectors[n + 1]
    assert problem.soft is not None
    outcomes, there, size = problem.ladder.outcomes, problem.nodes(n + 1), len(delay)
    # By cause, outcome and node: how the landing moves, and how its share of the higher node does.
    moves = np.zeros((4, *step.go_on.shape))
    moves[0] = outcomes.ratios[:, None]
    moves[1] = moves[0] * (problem.nodes(n) > 0)
    shares = moves.copy()
    shares[2] = -step.read((there > 0).astype(float))
    shares *= (step.higher < 1) / np.maximum(there[1:] - there[:-1], 1e-30).take(step.below)
    future = rule.futures[n + 1]
    on_advantage = shares * (future[1:] - future[:-1]).take(step.below) - moves
    on_advantage[3] = 1
    going = shares * step.go_on

    ramp = outcome, node = np.nonzero((step.go_on > 0) & (step.go_on < 1))
    below, higher, go_on = step.below[ramp], step.higher[ramp], step.go_on[ramp]
    steepness = (go_on + LEAST_CHANCE) * (1 - go_on) + wariness * go_on / (1 - np.log1p(-go_on))
    steepness /= problem.soft.temperature[outcome, 0]
    d_coins = (on_advantage[:, outcome, node] * steepness).T.astype(_SINGLE) @ causes
    d_coins += (steepness * (1 - higher)).astype(_SINGLE)[:, None] * d_future[below]
    d_coins += (steepness * higher).astype(_SINGLE)[:, None] * d_future[below + 1]

    before = step.matrix(outcomes.pre, _SINGLE)
    d_future = before @ d_future
    d_future += (outcomes.pre @ (step.go_on * on_advantage)).T.astype(_SINGLE) @ causes
    d_delay = step.matrix(outcomes.post, _SINGLE) @ d_delay
    on_delay = outcomes.post @ (going * (delay[1:] - delay[:-1]).take(step.below))
    d_delay += on_delay.T.astype(_SINGLE) @ causes
    left = outcomes.post[outcome] * (delay[below] + higher * (delay[below + 1] - delay[below]))
    nodes, sums = _gathered(node[None], left[None], d_coins, size)
    d_delay[nodes] += sums

    flow = outcomes.pre[:, None] * rule.masses[n]
    moved = np.array(
        [np.bincount(step.below.ravel(), part.ravel(), size) for part in going[:3] * flow]
    )
    shifted = -moved
    shifted[:, 1:] += moved[:, :-1]
    targets, parts = np.array([below, below + 1]), flow[ramp] * np.array([1 - higher, higher])
    tossed = _gathered(targets, parts, d_coins, size)
    return d_future, d_delay, _Inflow(before.T, shifted.T.astype(_SINGLE), causes[:3], *tossed)


def _gathered(
    targets: NDArray[np.intp], factors: Floats, rows: _Singles, size: int
) -> tuple[NDArray[np.intp], _Singles]:
    """The distinct targets, each with the sum of the rows sent to it, times their factors."""
    nodes = np.bincount(targets.ravel(), minlength=size).nonzero()[0]
    matrix = np.zeros((len(nodes), len(rows)), _SINGLE)
    matrix[nodes.searchsorted(targets), np.arange(len(rows))] = factors
    return nodes, matrix @ rows
