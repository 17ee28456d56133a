"""A tail that stops each node's mass evenly, while the boundary passes through its cell."""

from __future__ import annotations

import numpy as np

from verify.core.arrays import Floats
from verify.search.moving.ladder import Ladder, Softness
from verify.search.moving.tail import Cycle, Tail

TINY = 1e-200  # for a width of 0


def cell_edges(values: Floats) -> Floats:
    """A node stands for the cell that reaches halfway to each neighbour."""
    middles = (values[..., 1:] + values[..., :-1]) / 2
    return np.concatenate([values[..., :1], middles, values[..., -1:]], axis=-1)


class EvenTail(Tail):
    """To stop a whole node at once would make the delays jump in every period.

    `inside` is the share of each cell that lies below the boundary, by phase and node.
    """

    def __init__(
        self,
        ladder: Ladder,
        weight: float,
        reward: float,
        soft: Softness | None,
        guess: Floats | None,
    ) -> None:
        super().__init__(ladder, weight, reward, soft, guess)
        advantages = np.roll(reward - self.nodes + self.future, -1, axis=0)
        events = [
            ladder.outcomes.pre[:-1] @ step.read(later)[:-1].clip(0)
            for step, later in zip(self.steps, advantages, strict=True)
        ]
        gains = cell_edges(reward - self.nodes + events)
        self.inside = (gains[:, :-1] / np.maximum(-np.diff(gains), TINY)).clip(0, 1)
        before = np.roll(self.inside, 1, axis=0)
        before[0] = np.append(np.ones(ladder.rise), before[0, : -ladder.rise])
        keeps = np.roll((self.inside / np.maximum(before, TINY)).clip(0, 1), -1, axis=0)
        self.steps = [
            step._replace(go_on=step.read(keep))
            for step, keep in zip(self.steps, keeps, strict=True)
        ]
        self.before = Cycle(self.steps, ladder.outcomes.pre)
