"""From weights to a rule and its delays: the Bellman recursion backward, then the law forward.

Arrays have time, nodes or cells as their last axis. A first axis, if any, holds a batch of rules.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from verify.core.arrays import Floats
from verify.numerics.mesh_chain import MeshChain
from verify.numerics.meshes import Rounding

# From the advantage of going on to the chance of doing so, and the value of that choice.
SoftChoice = Callable[[Floats], tuple[Floats, Floats]]


class Ending(NamedTuple):
    """By node at the last time: the future value, the delay, and the time to a false alarm."""

    future: Floats
    delay: Floats
    run_length: Floats


class Step(NamedTuple):
    """One step of a rule, from cells to nodes."""

    go_on: Floats
    rounding: Rounding
    future: Floats  # by node after the step
    delay: Floats  # by node after the step


@dataclass(frozen=True)
class Sweep:
    """A rule at the times n < K."""

    boundaries: Floats  # B_n; entry 0 is unused
    steepness: Floats  # how fast the advantage falls at B_n
    value: Floats  # of the steps from time 1 on
    delays: Floats  # D_n
    survival: Floats  # q_n
    levels: Floats  # the mean state, given survival
    last_law: Floats  # of the state at time K - 1, given survival
    occupancy: Floats  # the sum over n of the state's sub-probability law
    arl: Floats
    first_delay: Floats  # by node at time 0
    steps: list[Step]  # to the times 1..K-1, for a soft rule only
    laws: list[Floats]  # at the times 0..K-1, for a soft rule only


def sweep(
    chain: MeshChain,
    weights: Floats,
    rewards: Floats,
    ending: Ending,
    least_boundary: float,
    choose: SoftChoice | None = None,
    leak: float = 1e-200,
) -> Sweep:
    """The rule that gains most if going on at time n pays `rewards[n]` less the statistic.

    It is sharp, unless `choose` softens it. A `leak` of mass into the lowest cell keeps the
    delays defined where nothing survives.
    """
    boundaries, steepness, delays, survival, levels = np.zeros((5, *weights.shape))
    future, by_state, steps = ending.future, [ending.delay], []
    for n in range(weights.shape[-1] - 1, 0, -1):
        rounding = chain.rounding(weights[..., n])
        advantage = rounding.read(future) - chain.places + rewards[..., n, None]
        zero, steepness[..., n] = _zero_crossing(chain, advantage)
        boundaries[..., n] = np.maximum(zero, least_boundary)
        if choose is None:
            go_on = chain.go_on(boundaries[..., n])
            gain = go_on * advantage
        else:
            go_on, gain = choose(advantage)
            steps.append(Step(go_on, rounding, future, by_state[-1]))
        future = chain.pre.expect(gain) + go_on[..., :1] * chain.lumping_bias
        by_state.append(1 + chain.post.expect(go_on * rounding.read(by_state[-1])))
    steps.reverse()

    law, first_delay, laws = chain.start(weights[..., 0]), by_state[-1], []
    value, occupancy, alive = np.vecdot(law, future), np.zeros_like(law), np.ones(law.shape[:-1])
    for n in range(weights.shape[-1]):
        if n > 0:
            if steps:
                go_on, rounding = steps[n - 1][:2]
            else:  # to make these again is cheaper than to hold them on a fine mesh
                go_on, rounding = chain.go_on(boundaries[..., n]), chain.rounding(weights[..., n])
            flow = go_on * chain.pre.flow(law).clip(0)
            flow[..., 0] += leak
            law = rounding.spread(flow)
            total = law.sum(axis=-1)
            law, alive = law / total[..., None], alive * total
        occupancy += alive[..., None] * law
        survival[..., n], levels[..., n] = alive, law @ chain.nodes
        delays[..., n] = np.vecdot(law, by_state.pop())
        if choose is not None:
            laws.append(law)
    arl = survival[..., :-1].sum(axis=-1) + alive * np.vecdot(law, ending.run_length)
    by_time = boundaries, steepness, value, delays, survival, levels
    return Sweep(*by_time, law, occupancy, arl, first_delay, steps, laws)


def _zero_crossing(chain: MeshChain, falling: Floats) -> tuple[Floats, Floats]:
    """Where a falling function of the cells' places is zero, and how steeply it falls there."""
    cell = np.minimum(np.maximum((falling > 0).sum(axis=-1) - 1, 0), chain.size - 2)
    rows = (np.arange(len(falling)),) if falling.ndim == 2 else ()
    left, right = falling[(*rows, cell)], falling[(*rows, cell + 1)]
    gap = np.maximum(chain.places[cell + 1] - chain.places[cell], 1e-300)
    steepness = np.maximum((left - right) / gap, 0.5)  # in truth it is at least 1
    return chain.places[cell] + left / steepness, steepness
