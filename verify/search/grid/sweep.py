"""From weights to a rule and its delays: the Bellman recursion backward, then the law forward."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats
from verify.search.grid.chain import Chain
from verify.search.grid.tail import Tail


@dataclass(frozen=True)
class Sweep:
    """One row for each rule of a batch, one column for each time n < K."""

    boundaries: Floats  # B_n; column 0 is unused
    delays: Floats  # D_n
    survival: Floats  # q_n
    last_law: Floats  # of the state at time K - 1, given survival
    occupancy: Floats  # the sum over n of the state's sub-probability law
    arl: Floats


def sweep(chain: Chain, weights: Floats, risks: Floats, tails: Sequence[Tail]) -> Sweep:
    """For each row: the best rule for these weights and this r, given its tail."""
    count, horizon = weights.shape
    reward = np.array([tail.reward for tail in tails])
    future = np.array([tail.future_value for tail in tails])
    by_state = [np.array([tail.delay for tail in tails])]
    boundaries = np.zeros((count, horizon))
    for n in range(horizon - 1, 0, -1):
        rounding = chain.rounding(weights[:, n])
        advantage = rounding.read(future) - chain.places
        advantage += (reward + (risks - 1) * (weights[:, n] - 1))[:, None]
        boundaries[:, n] = _zero_crossing(chain, advantage)
        go_on = chain.go_on(boundaries[:, n])
        future = chain.pre.expect(go_on * advantage) + go_on[:, :1] * chain.lumping_bias
        by_state.append(1 + chain.post.expect(go_on * rounding.read(by_state[-1])))

    law = chain.start(weights[:, 0])
    occupancy = law.copy()
    delays, survival = np.ones((count, horizon)), np.ones((count, horizon))
    for n in range(horizon):
        if n > 0:
            going_on = chain.go_on(boundaries[:, n]) * chain.pre.flow(law).clip(0)
            law = chain.rounding(weights[:, n]).spread(going_on)
            total = law.sum(axis=1).clip(1e-200)
            law /= total[:, None]
            survival[:, n] = survival[:, n - 1] * total
            occupancy += survival[:, n, None] * law
        delays[:, n] = np.einsum("ij,ij->i", law, by_state.pop())
    remaining = np.einsum("ij,ij->i", law, np.array([tail.run_length for tail in tails]))
    arl = survival[:, :-1].sum(axis=1) + survival[:, -1] * remaining
    return Sweep(boundaries, delays, survival, law, occupancy, arl)


def _zero_crossing(chain: Chain, falling: Floats) -> Floats:
    """For each row, where a falling function of the cells' places is zero."""
    rows = np.arange(len(falling))
    cell = (np.count_nonzero(falling > 0, axis=1) - 1).clip(0, chain.size - 2)
    left, right = falling[rows, cell], falling[rows, cell + 1]
    gap = chain.places[cell + 1] - chain.places[cell]
    zero = chain.places[cell] + gap * left / np.maximum(left - right, gap / 2)
    return zero.clip(chain.nodes[0] / 1000, chain.nodes[-1])
