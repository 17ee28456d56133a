"""Nodes that move with the statistic between events, and one step of a rule on them.

With anchors a_{n+1} = c (w_n + a_n), the quiet outcome maps y = S - a to c y whatever the weights.
So the nodes are geometric in y, and shift by the factor c at each step until they repeat.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_banded
from scipy.sparse import csr_array

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.search.moving.outcomes import Outcomes

NEVER = 8.0  # an advantage of this many temperatures below 0 stops for sure
_BELOW_ANCHOR = np.array([-16, -4, -1, 0])  # in units of `low`: where the tail may be entered
_ALWAYS = 24.0  # and one of this many above goes on
LEAST_CHANCE = 1 / (1 + math.exp(NEVER))  # of the logistic function there
_LEAST_GAIN = -NEVER - math.log(LEAST_CHANCE) / (1 - LEAST_CHANCE)


class Softness(NamedTuple):
    """By outcome, as columns: the temperature of the coin, and a penalty for stopping."""

    temperature: Floats
    penalty: Floats


class Step(NamedTuple):
    """By outcome and node: the chance of going on, the node below the landing, the share above."""

    go_on: Floats
    below: NDArray[np.intp]
    higher: Floats

    def read(self, values: Floats) -> Floats:
        lower = values.take(self.below)
        return lower + self.higher * (values[1:].take(self.below) - lower)

    def earlier(self, chances: Floats, values: Floats) -> Floats:
        return chances @ (self.go_on * self.read(values))

    def advance(self, chances: Floats, mass: Floats) -> Floats:
        flow = chances[:, None] * mass * self.go_on
        moved, below = flow * self.higher, self.below.ravel()
        later: Floats = np.bincount(below, (flow - moved).ravel(), len(mass))  # type: ignore[assignment]
        later[1:] += np.bincount(below, moved.ravel(), len(mass) - 1)
        return later

    def matrix(self, chances: Floats, kind: type = np.float64) -> csr_array:
        count, size = self.go_on.shape
        flow = (chances[:, None] * self.go_on).T
        entries, columns = np.empty((size, 2 * count), kind), np.empty((size, 2 * count), np.int32)
        entries[:, count:] = flow * self.higher.T
        entries[:, :count] = flow - entries[:, count:]
        columns[:, :count], columns[:, count:] = self.below.T, self.below.T + 1
        starts = np.arange(0, entries.size + 1, 2 * count, dtype=np.int32)
        return csr_array((entries.ravel(), columns.ravel(), starts), shape=(size, size))


@dataclass(frozen=True, eq=False)
class Ladder:
    """Values of y from `low` to `high`, about a factor exp(`spacing`) apart; one of them is 1."""

    outcomes: Outcomes
    spacing: float
    low: float
    high: float

    @cached_property
    def period(self) -> int:
        """In so many steps the statistic moves a whole number of nodes. Few are cheaper."""
        steps_per_node = self.spacing / self.outcomes.drift

        def misfit(period: int) -> float:
            return abs(math.log(self._step(period) / self.spacing)) + 0.05 * min(period, 3)

        return min((max(round(steps_per_node), 1), 2, 3), key=misfit)

    @property
    def step(self) -> float:
        return self._step(self.period)

    @cached_property
    def rise(self) -> int:
        """How many nodes the statistic moves in a period."""
        return round(self.outcomes.drift * self.period / self.step)

    def _step(self, period: int) -> float:
        distance = self.outcomes.drift * period
        return distance / max(round(distance / self.spacing), 1)

    @cached_property
    def frames(self) -> Floats:
        """By phase, the values of y. The first stands for S = 0, and a sinking S tends to y = 0."""
        first, last = math.log(self.low) / self.step, math.log(self.high) / self.step
        rungs = np.exp(self.step * np.arange(math.floor(first) - 1, math.ceil(last) + 2))
        lowest = self.low * _BELOW_ANCHOR if self.outcomes.sinking else []
        rungs = np.concatenate([[-np.inf], lowest, rungs])
        return self.outcomes.factor ** np.arange(self.period)[:, None] * rungs

    def phases(self, anchor: float) -> Floats:
        """The nodes at each phase, for a constant anchor."""
        return np.maximum(self.frames + anchor, 0)

    @property
    def transient(self) -> int:
        """How many of the first nodes the tail never returns to."""
        return len(_BELOW_ANCHOR) if self.outcomes.sinking else 0

    @property
    def size(self) -> int:
        return int(self.frames.shape[1])

    @property
    def cells(self) -> int:
        """Outcomes times nodes."""
        return len(self.outcomes.pre) * self.size

    @cached_property
    def _ranks(self) -> Floats:
        return np.arange(self.size, dtype=float)

    def nodes(self, time: int, anchor: float) -> Floats:
        return np.maximum(self.frames[time % self.period] + anchor, 0)

    def best_step(
        self, here: Floats, there: Floats, reward: float, future: Floats, soft: Softness | None
    ) -> tuple[Step, Floats]:
        """The step from the values `here` of w + S to the nodes `there`, and its value by node."""
        landing = self.outcomes.ratios[:, None] * here
        place = np.interp(landing, there, self._ranks)
        below = np.minimum(place.astype(np.intp), self.size - 2)
        step = Step(place, below, place - below)
        advantage = step.read(future) + (reward - landing)
        if soft is None:
            go_on, gain = (advantage > 0).astype(float), np.maximum(advantage, 0)
        else:
            go_on, gain = _logistic((advantage + soft.penalty) / soft.temperature)
            gain = gain * soft.temperature - soft.penalty
        return Step(go_on, below, step.higher), self.outcomes.pre @ gain


def _logistic(score: Floats) -> tuple[Floats, Floats]:
    """A chance that is 0 below -NEVER, and its integral."""
    go_on, gain = (score > 0).astype(float), np.maximum(score, _LEAST_GAIN)
    near = ((score > -NEVER) & (score < _ALWAYS)).ravel().nonzero()[0]
    score = score.take(near)
    inverse = 1 + np.exp(-score)
    go_on.put(near, (1 / inverse - LEAST_CHANCE) / (1 - LEAST_CHANCE))
    gain.put(near, score + np.log(inverse) / (1 - LEAST_CHANCE))
    return go_on, gain


def anchors(outcomes: Outcomes, weights: Floats) -> Floats:
    """a_0..a_K, for weights w_0..w_K by row, of which the last goes on for ever.

    A sinking statistic starts from a_0 = 0, and never falls below its anchor. Otherwise the
    recursion is stable only backward, from the fixed point of the last weight.
    """
    c, ones = outcomes.factor, np.ones(len(weights))
    limit = weights[-1:] * c / (1 - c)
    if outcomes.sinking:
        added = np.concatenate([0 * limit, c * weights[:-1]])
        return np.concatenate([solve_banded((1, 0), [ones, -c * ones], added)[:-1], limit])
    return solve_banded((0, 1), [-ones / c, ones], np.concatenate([-weights[:-1], limit]))


def in_ladder_units(outcomes: Outcomes, weights: Floats) -> Floats:
    """w_0..w_{K-1} and the tail's 1, scaled so that a climbing statistic starts on y = 1."""
    weights = np.append(weights, 1)
    return weights if outcomes.sinking else weights / -anchors(outcomes, weights)[0]
