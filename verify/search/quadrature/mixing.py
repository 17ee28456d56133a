"""How fast the tail forgets where it started."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from verify.certify.quadrature import most_steps
from verify.certify.quadrature.tail import BOTTOM, TOP
from verify.core.arrays import Floats
from verify.search.quadrature.scheme import TooLarge
from verify.search.quadrature.tail import FloatTail

_RESOLVED = 1e-12  # floats follow a decay this far; beyond, it is extrapolated


@dataclass(frozen=True, eq=False)
class Mixing:
    """Entry j of a list is for the change times from K + j on."""

    deviations: Floats  # the most that a delay differs from D_inf, relatively
    spreads: Floats  # the same for D - 1, whatever the state at time K
    advantage: float  # the most by which survival from s = 0 exceeds the rule's, as a factor
    highest: float  # the largest delay from time K on

    @property
    def rate(self) -> float:
        """Of the exponential decay, per step."""
        late = np.append(max(1, self.spreads[0]), self.spreads)[len(self.spreads) * 2 // 3 :]
        return max(math.log(late[0] / late[-1]) / (len(late) - 1), 1e-9)

    def steps_until(self, sizes: Floats, goal: float) -> int:
        """When the deviations or the spreads fall to `goal`."""
        seen = max(goal, self.spreads[-1], _RESOLVED)
        return int(np.count_nonzero(sizes > seen)) + math.ceil(math.log(seen / goal) / self.rate)


def mixing(tail: FloatTail, law: Floats, goal: float) -> Mixing:
    """Follow the tail from `law`, over its nodes and its boundary, until it has mixed to `goal`."""
    pair = np.column_stack([tail.excess_delay, np.ones(len(tail.states))])
    delays, spreads, advantage = [], [], 1.0
    for _ in range(most_steps(tail.gauss.size)):
        excess, alive = law @ pair[:-1]
        delays.append(1 + excess / alive)
        floor, ceiling = (pair[end, 0] / pair[end, 1] for end in (TOP, BOTTOM))
        spreads.append(max(ceiling / floor - 1, 1e-16))
        advantage = max(advantage, pair[BOTTOM, 1] / alive)
        if spreads[-1] < max(goal, _RESOLVED):
            misses = np.abs(np.array(delays) / (1 + tail.limiting_excess) - 1)
            deviations = np.maximum.accumulate(misses[::-1])[::-1]
            return Mixing(deviations, np.array(spreads), advantage, max(delays))
        pair = tail.before @ (pair / pair[BOTTOM, 1])
    raise TooLarge
