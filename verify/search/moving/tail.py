"""The tail of a rule on moving nodes: one weight, and steps that repeat with the ladder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import matmul

import numpy as np
from numpy.typing import NDArray

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.pulse import pulse
from verify.numerics.chains import Inverse, resolvent
from verify.search.moving.ladder import Ladder, Softness, Step, anchors

_MAX_POLICIES = 80
_MOST_NODES_FROM_AFAR = 250  # each policy moves the boundary by only a few nodes
_MAX_INVERSE_STEPS = 200


class Cycle:
    """Steps that repeat, under one law of the outcomes. Vectors are by phase, then by node."""

    def __init__(self, steps: Sequence[Step], chances: Floats) -> None:
        self.steps, self.chances = steps, chances
        whole = reduce(matmul, (step.matrix(chances) for step in steps))
        self.inverse: Inverse = resolvent(whole.toarray() if whole.shape[0] < 300 else whole)

    def total(self, rewards: Floats) -> Floats:
        """The expected sum of `rewards` over the states visited until the alarm."""
        start = self.inverse(self.around(rewards, np.zeros(rewards.shape[1]))[0])
        return self.around(rewards, start)

    def around(self, rewards: Floats, last: Floats) -> Floats:
        """The expected sum of `rewards` to the end of the period, and of `last` after it."""
        totals = np.empty_like(rewards)
        for phase in reversed(range(len(self.steps))):
            totals[phase] = last = rewards[phase] + self.steps[phase].earlier(self.chances, last)
        return totals

    def limit_law(self, margin: Floats, recurrent: NDArray[np.bool_]) -> tuple[Floats, float]:
        """pi and 1 - rho with pi P = rho pi + `margin` over a period, by inverse iteration.

        Only the `recurrent` nodes get mass, though runs may linger longest on others.
        """
        law, spared = (
            recurrent / recurrent.sum(),
            recurrent * self.inverse(recurrent * margin, True),
        )
        for _ in range(_MAX_INVERSE_STEPS):
            visits = recurrent * self.inverse(law, True)
            loss = float((1 + spared.sum()) / visits.sum())
            previous, law = law, loss * visits - spared
            if not np.abs(law - previous).sum() > 1e-15:
                break
        return law, loss


def reward_for(ladder: Ladder, weight: float, boundary: float) -> float:
    """About the reward at which it is best to stop at this `boundary`.

    There, going on must just pay for the sum of the statistic until the alarm.
    """
    nodes = ladder.phases(float(anchors(ladder.outcomes, np.array([weight]))[0]))
    steps = [
        ladder.best_step(weight + here, there, boundary, np.zeros(ladder.size), None)[0]
        for here, there in zip(nodes, np.roll(nodes, -1, axis=0), strict=True)
    ]
    cycle, last = Cycle(steps, ladder.outcomes.pre), int(nodes[0].searchsorted(boundary)) - 1
    return float(cycle.total(nodes)[0, last] / cycle.total(np.ones(nodes.shape))[0, last])


class Tail:
    """The best steps for a constant `weight` and `reward`, by policy iteration from `guess`."""

    def __init__(
        self,
        ladder: Ladder,
        weight: float,
        reward: float,
        soft: Softness | None,
        guess: Floats | None,
    ) -> None:
        self.ladder, self.weight, self.reward = ladder, weight, reward
        self.steps: list[Step] = []
        self.anchor = float(anchors(ladder.outcomes, np.array([weight]))[0])
        self.nodes = ladder.phases(self.anchor)
        if guess is None and ladder.size > _MOST_NODES_FROM_AFAR:
            rough = Tail(replace(ladder, spacing=3 * ladder.step), weight, reward, soft, None)
            guess = np.interp(self.nodes, rough.nodes[0], rough.future[0])
        self._soft = soft
        self.future: Floats = np.zeros(self.nodes.shape) if guess is None else guess
        # From afar, a policy might go on for ever at the top node.
        for capped in (True, False) if guess is None else (False,):
            for _ in range(_MAX_POLICIES):
                if not self._improve(capped) > 1e-8 * np.abs(self.future).max():
                    break
            if self.reward + self.future[0, -1] > self.nodes[0, -1]:
                break  # the boundary is above the ladder

    def _improve(self, capped: bool) -> float:
        """Take the best steps of one period before `future`, and give its largest change.

        Each step sees the next one's new value; else the boundary would move by one step's drift.
        """
        pulse()
        ladder, values, self.steps = self.ladder, [self.future[0]], []
        for phase in reversed(range(ladder.period)):
            later = values[-1].copy()
            if capped:
                later[-1] = -1e3 * np.abs(later).max() - self.reward
            here, there = self.weight + self.nodes[phase], self.nodes[(phase + 1) % ladder.period]
            step, value = ladder.best_step(here, there, self.reward, later, self._soft)
            self.steps.insert(0, step)
            values.append(value)
        self.before = Cycle(self.steps, ladder.outcomes.pre)
        change = self.before.inverse(values[-1] - values[0])
        self.future = np.array(values[:0:-1]) + self.before.around(0 * self.future, change)
        return float(np.abs(change).max())

    @cached_property
    def run_length(self) -> Floats:
        return self.before.total(np.ones(self.nodes.shape))

    @cached_property
    def delay(self) -> Floats:
        return Cycle(self.steps, self.ladder.outcomes.post).total(np.ones(self.nodes.shape))

    @cached_property
    def delay_sum(self) -> Floats:
        """The sum of A_n over this time and all later ones."""
        return self.before.total(self.delay)

    @cached_property
    def law(self) -> Floats:
        """The quasi-stationary law at phase 0."""
        recurrent = np.arange(self.ladder.size) >= self.ladder.transient
        return self.before.limit_law(np.zeros(self.ladder.size), recurrent)[0].clip(0)

    def ending(self, time: int) -> Floats:
        """By node: the future value, the delay, the time to a false alarm, and `delay_sum`."""
        phase = time % self.ladder.period
        parts = self.future, self.delay, self.run_length, self.delay_sum
        return np.array([part[phase] for part in parts])
