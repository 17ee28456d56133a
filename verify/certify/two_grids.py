"""Witnesses whose early steps run on one grid, and whose tail runs on another.

A weak change takes thousands of early steps, but they are a small part of a run, so a coarse grid
serves them. docs/proof-two-grids.md has the formats and the proofs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from verify.certify.conditions import require
from verify.certify.cost import Cost, grid_cost
from verify.certify.fixed import Integers
from verify.certify.grid import Grid
from verify.certify.lower import Chords, DualWitness, check_early_steps, check_tail_value
from verify.certify.upper import (
    Automaton,
    RuleWitness,
    TailWitness,
    evaluate_rule,
    masses,
    mean_delay,
)
from verify.models.base import Model


@dataclass(frozen=True, eq=False)
class TwoGridDual:
    """`dual` holds the tail's value on its own grid. The steps before it run on `early_grid`."""

    dual: DualWitness
    early_grid: Grid

    def cost(self, risk: Fraction) -> Cost:
        return grid_cost(self.dual.grid, 2) + grid_cost(self.early_grid, len(self.dual.weights))

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        dual, grid = self.dual, self.early_grid
        require(grid.scale == dual.grid.scale, "G1: the two grids have different units")
        late, early = Chords(model, dual.grid), Chords(model, grid)
        check_tail_value(late, risk, dual)
        value = late.at(dual.tail_value, early.points_below)
        require(value[-1] == 0, "G2: the tail value does not vanish at the early grid's last node")
        check_early_steps(early, arl, risk, replace(dual, grid=grid, tail_value=value))


@dataclass(frozen=True, eq=False)
class HandoverRule:
    """`early` has no tail, and runs to time K - 1. Then `stationary`, which has no weights."""

    early: RuleWitness
    stationary: RuleWitness

    @property
    def tail(self) -> TailWitness:
        assert self.stationary.tail is not None
        return self.stationary.tail

    @property
    def weights(self) -> tuple[Fraction, ...]:
        return self.early.weights

    @property
    def boundaries(self) -> tuple[Fraction, ...]:
        return self.early.boundaries

    @property
    def tail_boundary(self) -> Fraction:
        return self.tail.boundary

    def cost(self, risk: Fraction) -> Cost:
        return self.early.cost(risk) + self.stationary.cost(risk)

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        rule_arl, delays = self.evaluate(model)
        require(rule_arl >= arl, "G4: the rule's ARL is not shown to reach the stated ARL")
        require(max(delays) <= risk, "G5: a delay of the rule is not shown to be within the claim")

    def evaluate(self, model: Model) -> tuple[Fraction, list[Fraction]]:
        """The ARL, and upper bounds on D_0, ..., D_{K-1} and on all later delays."""
        late_arl, delays = evaluate_rule(model, self.stationary)  # checks U1 and U2
        automaton = Automaton(model, self.early.grid, self.early.offset)
        laws = list(masses(automaton, self.early))
        require(len(laws) == len(self.weights), "G3: no mass survives until the handover")
        survival = [int(mass.sum()) * unit for mass, unit in laws]

        delay = delay_at_handover(laws[-1][0], self.tail)
        for time in reversed(range(len(laws))):
            delays.append(mean_delay(laws.pop()[0], delay))
            if time > 0:
                delay = automaton.earlier_delay(delay, self.early.step(automaton, time))
        return sum(survival[:-1]) + survival[-1] * late_arl, delays[::-1]


def delay_at_handover(mass: Integers, tail: TailWitness) -> Integers:
    """By early node, the mean of the tail's d over the same quantiles of pi, rounded up.

    Both laws are laid out, node by node, on a line of length |mass| |pi|.
    """
    early_ends, late_ends = (np.append(0, np.cumsum(law)) for law in (mass, tail.mass))
    early_total, late_total = int(early_ends[-1]), int(late_ends[-1])
    places = early_ends.astype(object) * late_total
    # Each place lies in the stretch of this node of the tail, or at its upper end.
    node = np.searchsorted(late_ends[1:], (places // early_total).astype(np.int64), side="right")
    node = np.minimum(node, len(tail.mass) - 1)
    delay = tail.delay.astype(object)
    whole_nodes = np.append(0, np.cumsum(tail.mass.astype(object) * delay))[node] * early_total
    past_them = places - late_ends[node].astype(object) * early_total
    integrals = np.diff(whole_nodes + past_them * delay[node])
    means = -(-integrals // np.maximum(np.diff(places), 1))
    return np.where(mass > 0, means, delay[node[:-1]]).astype(np.int64)
