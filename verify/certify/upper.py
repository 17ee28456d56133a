"""The upper bound: a finite randomised automaton (docs/proof.md, part 3)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, repeat

import numpy as np

from verify.certify.conditions import require
from verify.certify.cost import Cost, grid_cost
from verify.certify.fixed import (
    CAPACITY,
    ONE,
    SURE,
    Integers,
    convolve,
    dot,
    interpolate_up,
    locate,
    times_coin,
    times_coin_up,
    total,
)
from verify.certify.grid import Grid, node_bounds, tabulate
from verify.models.base import Model

DELAY_UNIT = 1 << 40
_LEAST_UNIT = Fraction(1, 1 << 400)  # a rarer survival counts as none, which keeps sums short


@dataclass(frozen=True, eq=False)
class TailWitness:
    """The stationary part of a rule: weight 1 and one boundary."""

    boundary: Fraction
    settling_steps: int
    survival: Fraction  # rho
    mass: Integers  # pi, by node
    delay: Integers  # d, by node, over DELAY_UNIT
    ramp: Integers | None = None


@dataclass(frozen=True, eq=False)
class RuleWitness:
    """Weights w_0..w_{K-1} and boundaries B_1..B_{K-1}, then the tail or a sure stop at time K.

    With no weights, the rule starts in the tail from the law pi.
    """

    grid: Grid
    offset: Fraction  # the place in each cell, from 0 to 1, that stands for the whole cell
    weights: tuple[Fraction, ...]
    boundaries: tuple[Fraction, ...]
    tail: TailWitness | None
    ramps: tuple[Integers, ...] | None = None  # one for each boundary

    @property
    def tail_boundary(self) -> Fraction | None:
        return None if self.tail is None else self.tail.boundary

    def step(self, automaton: Automaton, time: int) -> Step:
        """The step to `time` >= 1."""
        if time < len(self.weights):
            ramp = None if self.ramps is None else self.ramps[time - 1]
            return automaton.step(self.weights[time], self.boundaries[time - 1], ramp)
        assert self.tail is not None
        return automaton.step(Fraction(1), self.tail.boundary, self.tail.ramp)

    def cost(self, risk: Fraction) -> Cost:
        settling = 0 if self.tail is None else 2 + (self.tail.settling_steps if self.weights else 0)
        return grid_cost(self.grid, 2 * len(self.weights) + settling, stored=len(self.weights))

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        rule_arl, delays = evaluate_rule(model, self)
        require(rule_arl >= arl, "U3: the rule's ARL is not shown to reach the stated ARL")
        require(max(delays) <= risk, "U4: a delay of the rule is not shown to be within the claim")


@dataclass(frozen=True, eq=False)
class Step:
    """By cell: the coin to go on, the node to move to, and the coin to move one node higher."""

    go_on: Integers
    node: Integers
    go_higher: Integers


class Automaton:
    """States are the nodes x_j. L x_j falls in cell 0 = [0, x_0] or cell i = (x_{i-1}, x_i]."""

    def __init__(self, model: Model, grid: Grid, offset: Fraction) -> None:
        self.grid = grid
        self.edges = node_bounds(grid)[1]
        require(0 <= offset <= 1, "R5: the offset is not between 0 and 1")
        inside = times_coin(np.diff(self.edges), np.array(int(offset * SURE)))
        # Cell 0 counts as x_0: a lower place could trap the state there for good.
        self._places = np.maximum(self.edges[:-1] + inside, self.edges[1])
        tables = tabulate(model, grid.step, grid.size)
        from_each_node = slice(grid.size - 1, None, -1)  # t = x_0 / x_j for j = 0, 1, ...
        self._pre_first, self._pre_cells = tables.pre_cdf[from_each_node], tables.pre_cell[1:]
        self._post_first, self._post_cells = tables.post_cdf[from_each_node], tables.post_cell[1:]
        self._post_shortfall = tables.post_shortfall

    def step(self, weight: Fraction, boundary: Fraction, ramp: Integers | None = None) -> Step:
        """Go on below `boundary`, with a coin in its cell; add `weight`; round at random.

        A `ramp` replaces the coins of the cells around the boundary's.
        """
        (cell,), (coin,) = locate(self.edges, np.array([self.grid.position(boundary)]))
        cells = np.arange(self.grid.size)
        go_on = np.where(cells < cell, SURE, np.where(cells == cell, coin, 0))
        if ramp is not None:
            require(ramp.max() <= SURE, "R6: a ramp holds a probability above 1")
            ramp_cells = cell - len(ramp) // 2 + np.arange(len(ramp))
            on_grid = (ramp_cells >= 0) & (ramp_cells < self.grid.size)
            go_on[ramp_cells[on_grid]] = ramp[on_grid]
        return Step(go_on, *self._round(self.grid.position(weight) + self._places))

    def start(self, weight: Fraction) -> Integers:
        """The law of the state at time 0, over SURE."""
        (node,), (higher,) = self._round(np.array([self.grid.position(weight)]))
        mass = np.zeros(self.grid.size + 1, dtype=np.int64)
        mass[node : node + 2] = SURE - higher, higher
        return mass[:-1]

    def _round(self, positions: Integers) -> tuple[Integers, Integers]:
        return locate(self.edges[1:], np.maximum(positions, self.edges[1]))

    def advance(self, mass: Integers, step: Step) -> Integers:
        """A lower bound on mass P, the pre-change flow of a mass whose total is at most ONE."""
        size = self.grid.size
        # Entry size - 2 + i of the product is the sum over j of mass_j P(L x_j is in cell i).
        cells_above_first = slice(size - 1, 2 * size - 2)
        in_cells = convolve(mass, self._pre_cells)[cells_above_first]
        going_on = times_coin(np.append(dot(mass, self._pre_first) // ONE, in_cells), step.go_on)
        flow = np.zeros(size + 1, dtype=np.int64)
        np.add.at(flow, step.node, times_coin(going_on, SURE - step.go_higher))
        np.add.at(flow, step.node + 1, times_coin(going_on, step.go_higher))
        return flow[:-1]

    def earlier_delay(self, delay: Integers, step: Step) -> Integers:
        """An upper bound on 1 + Q delay, where Q is the post-change kernel."""
        size = self.grid.size
        by_cell = times_coin_up(interpolate_up(delay, step.node, step.go_higher), step.go_on)
        # Entry size - 2 + j of the last product is the sum over cells i >= 1 of
        # by_cell_i P_0(L x_j is in cell i).
        at_each_node = slice(size - 2, 2 * size - 2)
        rounded_down = (
            convolve(self._post_first, by_cell[:1])
            + convolve(self._post_cells[::-1], by_cell[1:])[at_each_node]
        )
        constant = DELAY_UNIT + 3 + self._post_shortfall * int(by_cell.max()) // ONE
        require(
            int(rounded_down.max()) + constant < CAPACITY, "R4: a delay does not fit in 61 bits"
        )
        return rounded_down + constant


def evaluate_rule(model: Model, witness: RuleWitness) -> tuple[Fraction, list[Fraction]]:
    """A lower bound on the rule's ARL, and upper bounds on D_0, D_1, ... while it survives.

    If the rule has a tail, the last bound holds for all later change times too.
    """
    tail, horizon = witness.tail, len(witness.weights)
    automaton = Automaton(model, witness.grid, witness.offset)
    if tail is not None:
        _check_tail(automaton, tail, witness.step(automaton, horizon + 1))
        if horizon == 0:
            return 1 / (1 - tail.survival), [mean_delay(tail.mass, tail.delay)]

    by_state = [np.full(witness.grid.size, DELAY_UNIT) if tail is None else tail.delay]
    for time in range(horizon - 1, 0, -1):
        by_state.append(automaton.earlier_delay(by_state[-1], witness.step(automaton, time)))
    by_state.reverse()

    arl, delays = Fraction(0), []
    for time, (mass, unit) in enumerate(masses(automaton, witness)):
        if tail is not None and time == horizon - 1 + tail.settling_steps:
            arl += tail_share(mass, tail) * unit * int(tail.mass.sum()) / (1 - tail.survival)
            delays.append(mean_delay(tail.mass, tail.delay))
        else:
            arl += int(mass.sum()) * unit
            delays.append(mean_delay(mass, by_state[min(time, horizon - 1)]))
    return arl, delays


def masses(automaton: Automaton, witness: RuleWitness) -> Iterator[tuple[Integers, Fraction]]:
    """mu_n as a vector and its unit, for n = 0, ..., J, or until it is zero."""
    steps: Iterator[Step] = (witness.step(automaton, n) for n in range(1, len(witness.weights)))
    if witness.tail is not None:
        tail_step = witness.step(automaton, len(witness.weights))
        steps = chain(steps, repeat(tail_step, witness.tail.settling_steps))
    mass, unit = automaton.start(witness.weights[0]), Fraction(1, SURE)
    yield mass, unit
    for step in steps:
        spare_bits = (ONE // int(mass.sum())).bit_length() - 1
        mass, unit = automaton.advance(mass << spare_bits, step), unit / 2**spare_bits
        if not mass.any() or unit < _LEAST_UNIT:
            return
        yield mass, unit


def tail_share(mass: Integers, tail: TailWitness) -> Fraction:
    """The largest c with c pi <= mass."""
    support = tail.mass > 0
    return min(map(Fraction, mass[support].tolist(), tail.mass[support].tolist()))


def _check_tail(automaton: Automaton, tail: TailWitness, step: Step) -> None:
    require(0 < tail.survival < 1, "U1: the tail's survival rate is not between 0 and 1")
    require(0 < total(tail.mass) <= ONE, "U1: the tail's total mass is out of range")
    require(
        (automaton.earlier_delay(tail.delay, step) <= tail.delay).all(),
        "U2: the tail's delay is not a supersolution",
    )
    flow = automaton.advance(tail.mass, step).astype(object)
    needed = tail.mass.astype(object) * tail.survival.numerator
    require(
        (flow * tail.survival.denominator >= needed).all(), "U1: the tail's mass is not sustained"
    )


def mean_delay(mass: Integers, delay: Integers) -> Fraction:
    return Fraction(dot(mass, delay), int(mass.sum()) * DELAY_UNIT)
