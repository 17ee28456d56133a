"""The delays and the ARL of a rule that hands over to its tail's own law, in floating point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.search.grid.chain import Chain
from verify.search.grid.tail import Tail

_RESOLVED = 1e-11  # a smaller mass is lost in a difference of cumulative ones


class EarlySteps(NamedTuple):
    """The weights w_n, of one rule or of a batch by row, and the boundaries B_n that they share."""

    weights: Floats
    boundaries: Floats  # entry 0 is unused


def performance(chain: Chain, steps: EarlySteps, tail: Tail) -> Floats:
    """The logarithms of D_0, ..., D_{K-1} and of the ARL. D_{K-1} is the tail's D_inf."""
    weights, boundaries = steps
    laws = [chain.start(weights[..., 0])]
    for n in range(1, len(boundaries)):
        pulse()
        flow = chain.go_on(boundaries[n]) * chain.pre.flow(laws[-1])
        laws.append(chain.rounding(weights[..., n]).spread(flow))
    survival = np.stack([law.sum(axis=-1) for law in laws], axis=-1)

    delay, sums = np.apply_along_axis(_matched, -1, laws[-1], tail.law, tail.delay), []
    for n in reversed(range(len(boundaries))):
        pulse()
        sums.append(np.vecdot(laws.pop(), delay))
        if n > 0:
            by_cell = chain.go_on(boundaries[n]) * chain.rounding(weights[..., n]).read(delay)
            delay = 1 + chain.post.expect(by_cell)
    arl = survival[..., :-1].sum(axis=-1) + survival[..., -1] / (1 - tail.survival)
    return np.log(np.concatenate([np.stack(sums[::-1], axis=-1) / survival, arl[..., None]], -1))


def handover_loss(law: Floats, tail: Tail) -> float:
    """What the dual value loses when a `law` on the tail's own mesh is moved to the tail's.

    The value's slope in the state is -d, so a move costs half its product with the change in d.
    """
    nodes, delay = tail.chain.nodes, tail.delay
    moves = _matched(law, tail.law, nodes) - nodes
    return float(law @ np.abs(moves * (_matched(law, tail.law, delay) - delay))) / 2


def _matched(law: Floats, other: Floats, values: Floats) -> Floats:
    """By state of `law`, the mean of `values` over the same quantiles of the `other` law."""
    # Sums run from the top, where states are rare before the change and common after it.
    law, other, values = law[::-1].clip(0), other[::-1], values[::-1]
    ends, other_ends = (np.append(0, np.cumsum(mass)) / mass.sum() for mass in (law, other))
    integrals = np.interp(ends, other_ends, np.append(0, np.cumsum(other * values)) / other.sum())
    shares = np.diff(ends)
    at_the_end = np.interp(ends[1:], other_ends[1:], values)
    means = np.where(shares > _RESOLVED, np.diff(integrals) / shares.clip(_RESOLVED), at_the_end)
    return means[::-1]
