"""The upper bound that a rule on moving nodes attains, and the witness that says so."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from verify.certify.fixed import CAPACITY, ONE, SURE, Integers
from verify.certify.moving.nodes import Nodes
from verify.certify.moving.upper import Chances, Coins
from verify.certify.upper import DELAY_UNIT
from verify.core.arrays import Floats
from verify.core.exact import number_text, round_down, round_up
from verify.models.base import Model
from verify.search.grid.encoding import vector_text
from verify.search.moving.encoding import encoded, integers, scale_for
from verify.search.moving.equations import Lagrangian
from verify.search.moving.ladder import Step
from verify.search.moving.tail import Cycle

_MARGIN_UNITS = 12  # for each flow into a node, above the checker's rounding


class Settling(NamedTuple):
    """When a rule is thinned to its tail's law, how many survive until then, and on which nodes."""

    time: int
    survival: float
    nodes: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class RulePlan:
    """A rule that settles into its tail's law, or else stops when its `keeps` end."""

    model: Model
    problem: Lagrangian
    ramps: list[Integers]  # by time, then by outcome; the last period is the tail's
    keeps: Floats
    boundaries: Floats
    settling: Settling | None
    risk: float
    tolerance: float  # the relative loss allowed in making the witness

    @property
    def passes(self) -> int:
        return 3 * len(self.keeps) + (self.settling.time if self.settling else len(self.keeps))

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        """The claim and its witness. More `caution` gives up more of the claim."""
        problem, horizon, period = self.problem, len(self.keeps), self.problem.ladder.period
        ratios, scale = problem.ladder.outcomes.ratios, scale_for(problem)
        logs = np.log(np.maximum(ratios, ratios[1] / 1e6))
        nodes, fields = encoded(problem, scale, horizon, (logs[1:] + logs[:-1]) / 2, ratios)
        keeps, settling = integers(self.keeps * SURE), 0
        survival, mass, delay = Fraction(0), np.zeros(nodes.size, np.int64), np.ones(nodes.size)
        if self.settling is not None:
            settling = math.ceil((self.settling.time - horizon) / period * (1 + (caution - 1) / 16))
            survival, mass, delay = self._tail(nodes, Coins(nodes, self.ramps, keeps), caution)
        digits = 2 - math.floor(math.log10(self.tolerance))
        boundaries = np.pad(self.boundaries[1:], (0, horizon), "edge")[:horizon]
        return round_up(self.risk * (1 + caution * self.tolerance), digits), {
            "kind": "moving_automaton",
            "nodes": fields,
            "ramps": list(map(vector_text, self.ramps)),
            "keeps": vector_text(keeps),
            "settling_periods": settling,
            "survival": number_text(survival),
            "mass": vector_text(mass),
            "delay": vector_text(integers(delay * DELAY_UNIT)),
            "boundaries": vector_text(integers(scale * boundaries)),
        }

    def _tail(
        self, nodes: Nodes, coins: Coins, caution: float
    ) -> tuple[Fraction, Integers, Floats]:
        """rho, pi and d for the checker's own steps, with margins for its rounding."""
        assert self.settling is not None
        chances, steps = Chances(self.model, nodes.cuts), []
        for phase in range(nodes.period):
            go_on, below, higher = coins.step(nodes.horizon + phase)
            at_top = below == nodes.size - 1
            steps.append(Step(go_on / SURE, below - at_top, higher / SURE + at_top))
        pre, post = chances.pre.ravel() / ONE, chances.post.ravel() / ONE
        delay = Cycle(steps, post).total(np.ones((nodes.period, nodes.size)))[0]

        rounding = np.zeros(nodes.size)
        for step in steps:
            flows = np.bincount(step.below.ravel(), minlength=nodes.size)
            rounding = step.advance(pre, rounding) + 1 + flows + np.roll(flows, 1)
        margin = caution * rounding * _MARGIN_UNITS / ONE / self.settling.survival
        kept = self.settling.nodes
        steps[0] = steps[0]._replace(go_on=steps[0].go_on * kept)
        law, loss = Cycle(steps, pre).limit_law(margin, kept)
        # The slack covers the floats' errors, and costs the tail this share of its ARL.
        survival = 1 - loss * (1 + self.tolerance * caution) - 1e-12
        mass = (0.99 * CAPACITY * law.clip(0) / law.clip(0).sum()).astype(np.int64)
        return round_down(max(survival, 1e-100), 17), mass, delay * (1 + self.tolerance / 3)


def ramps_of(go_on: Floats) -> list[Integers]:
    """For each outcome: the first node that may stop, and the coins until none goes on."""
    coins = integers(go_on * SURE)
    starts = np.where((coins == SURE).all(axis=1), coins.shape[1], (coins < SURE).argmax(axis=1))
    ends = np.where(coins.any(axis=1), coins.shape[1] - (coins[:, ::-1] > 0).argmax(axis=1), 0)
    return [np.append(a, row[a:b]) for row, a, b in zip(coins, starts, ends, strict=True)]
