"""The upper bound on moving nodes: conditions A1 to A7 of docs/proof-moving.md."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import arb

from verify.certify import limits
from verify.certify.conditions import require
from verify.certify.cost import Cost
from verify.certify.fields import Fields
from verify.certify.fixed import (
    CAPACITY,
    ONE,
    SURE,
    Integers,
    dot,
    interpolate_up,
    times_chance,
    times_coin,
    times_coin_up,
)
from verify.certify.moving.nodes import PRECISION, Nodes, read_nodes
from verify.certify.upper import DELAY_UNIT
from verify.core.exact import ceiling_of, floor_of, round_down
from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.models.base import Model

_SHOWN_DIGITS = 13


class Step(NamedTuple):
    """By class and node: the coin to go on, the node to move to, and the coin for the next node."""

    go_on: Integers
    below: Integers
    higher: Integers


class Chances:
    """By class, as columns: lower bounds before the change, and upper bounds after it."""

    def __init__(self, model: Model, cuts: tuple[Fraction, ...]) -> None:
        with working_precision(PRECISION):
            ends = list(pairwise([(arb(0), arb(0)), *model.enclose(cuts), (arb(1), arb(1))]))
            pre = [floor_of((high[0] - low[0]) * ONE) for low, high in ends]
            post = [ceiling_of((high[1] - low[1]) * ONE) for low, high in ends]
        self.pre, self.post = (
            np.array([[min(max(chance, 0), ONE)] for chance in side]) for side in (pre, post)
        )
        self._post_total = sum(self.post.ravel().tolist())

    def advance(self, mass: Integers, step: Step) -> Integers:
        """At most mu P."""
        going_on, below = times_coin(times_chance(mass, self.pre), step.go_on), step.below.ravel()
        later = np.zeros(len(mass) + 1, dtype=np.int64)
        np.add.at(later, below, times_coin(going_on, SURE - step.higher).ravel())
        np.add.at(later, below + 1, times_coin(going_on, step.higher).ravel())
        return later[:-1]

    def earlier_delay(self, delay: Integers, step: Step) -> Integers:
        """At least 1 + Q d."""
        require(
            int(delay.max()) * max(self._post_total, ONE) < CAPACITY * ONE,
            "A2: a delay is too large for the integers",
        )
        left = times_coin_up(interpolate_up(delay, step.below, step.higher), step.go_on)
        return DELAY_UNIT - times_chance(-left, self.post).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Coins:
    """The rule's steps. A ramp is the first node that has a coin, and then the coins."""

    nodes: Nodes
    ramps: list[Integers]  # by time, then by class
    keeps: Integers

    def place(self, time: int) -> int:
        """The first time that has the same step as this one."""
        horizon = self.nodes.horizon
        return time if time < horizon else horizon + time % self.nodes.period

    def step(self, time: int) -> Step:
        _, below, higher = self.nodes.landing(time)
        go_on, first = np.zeros_like(below), self.place(time) * len(below)
        for row, ramp in zip(go_on, self.ramps[first : first + len(below)], strict=True):
            start, coins = ramp[0], ramp[1:]
            require(start + len(coins) <= len(row), "A1: a ramp runs past the last node")
            row[:start], row[start : start + len(coins)] = SURE, coins
        keep = np.array(self.keeps[time] if time < self.nodes.horizon else SURE)
        require(max(go_on.max(), keep.max()) <= SURE, "A1: a coin is above 1")
        return Step(times_coin(go_on, keep), below, higher)


@dataclass(frozen=True, eq=False)
class MovingRule:
    coins: Coins
    settling_periods: int
    survival: Fraction
    mass: Integers
    delay: Integers
    shown_boundaries: Integers  # no verdict rests on them

    @property
    def settled(self) -> int:
        """J, the time at which the law is thinned to the tail's."""
        return self.coins.nodes.horizon + self.settling_periods * self.coins.nodes.period

    @property
    def weights(self) -> tuple[Fraction, ...]:
        return self._shown(self.coins.nodes.weights[:-1])

    @property
    def boundaries(self) -> tuple[Fraction, ...]:
        return self._shown(self.shown_boundaries[:-1])

    @property
    def tail_boundary(self) -> Fraction | None:
        return self._shown(self.shown_boundaries[-1:])[0] if self.mass.any() else None

    def _shown(self, lengths: Integers) -> tuple[Fraction, ...]:
        """In units of the tail's weight."""
        unit = max(int(self.coins.nodes.weights[-1]), 1)
        shares = (Fraction(length, unit) for length in lengths.tolist())
        return tuple(share and round_down(share, _SHOWN_DIGITS) for share in shares)

    def cost(self, risk: Fraction) -> Cost:
        nodes = self.coins.nodes
        steps = nodes.horizon + nodes.period
        return nodes.cost(
            3 * steps + self.settled, stored=steps + 3 * len(nodes.ratios) * nodes.period
        )

    def masses(self, chances: Chances) -> Iterator[Integers]:
        """mu_0, ..., mu_J, before the last is thinned."""
        nodes = self.coins.nodes
        cycle = [self.coins.step(nodes.horizon + phase) for phase in range(nodes.period)]
        mass = np.zeros(nodes.size, dtype=np.int64)
        mass[0] = ONE
        yield mass
        for time in range(self.settled):
            pulse()
            step = self.coins.step(time) if time < nodes.horizon else cycle[time % nodes.period]
            yield (mass := chances.advance(mass, step))

    def tail_masses(self, chances: Chances) -> list[Integers]:
        """pi, and what each step of one period makes of it."""
        masses, horizon = [self.mass], self.coins.nodes.horizon
        for phase in range(self.coins.nodes.period):
            masses.append(chances.advance(masses[-1], self.coins.step(horizon + phase)))
        return masses

    def tail_share(self, mass: Integers) -> Fraction:
        """The largest kappa with kappa pi <= mass; 0 if pi is 0."""
        pairs = zip(mass.tolist(), self.mass.tolist(), strict=True)
        return min((Fraction(held, due) for held, due in pairs if due), default=Fraction(0))

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        nodes, survival = self.coins.nodes, self.survival
        nodes.require_order()
        require(
            0 <= survival < 1 and sum(self.mass.tolist()) <= ONE,
            "A3: the tail's survival or mass is out of range",
        )
        chances = Chances(model, nodes.cuts)
        *tail, returned = self.tail_masses(chances)
        due = self.mass.astype(object) * survival.numerator
        require(
            (returned.astype(object) * survival.denominator >= due).all(),
            "A4: the tail's mass is not sustained",
        )
        cycle = self._delays(chances, nodes.horizon, nodes.horizon + nodes.period)
        require(bool((cycle[0] <= self.delay).all()), "A5: the tail's delay rises in one period")
        early = self._delays(chances, 0, nodes.horizon)

        def counted(mass: Integers, delay: Integers) -> int:
            total = int(mass.sum())
            require(dot(mass, delay) <= risk * DELAY_UNIT * total, "A6: a delay is above the claim")
            return total

        total = Fraction(0)
        for time, mass in enumerate(self.masses(chances)):
            if time < self.settled:
                delay = early[time] if time < nodes.horizon else cycle[time % nodes.period]
                total += counted(mass, delay)
        pulse()
        total += self.tail_share(mass) * sum(map(counted, tail, cycle)) / (1 - survival)
        require(total >= arl * ONE, "A7: the ARL is below the claim")

    def _delays(self, chances: Chances, start: int, end: int) -> list[Integers]:
        """At the times from `start` up to `end`, at which the delay is the tail's."""
        delays = [self.delay]
        for time in reversed(range(start, end)):
            delays.append(chances.earlier_delay(delays[-1], self.coins.step(time)))
        return delays[:0:-1]


def read_upper(fields: Fields) -> MovingRule:
    nodes = read_nodes(fields.child("nodes"))
    classes, period = len(nodes.ratios), nodes.period
    ramps = fields.vectors("ramps", classes * (nodes.horizon + period), nodes.size + 1)
    most_steps = min(limits.MAX_SETTLING_STEPS, limits.MAX_WORK // (classes * nodes.size))
    return MovingRule(
        Coins(nodes, list(ramps), fields.vector("keeps", nodes.horizon)),
        fields.integer("settling_periods", 0, most_steps // period),
        fields.number("survival"),
        fields.vector("mass", nodes.size),
        fields.vector("delay", nodes.size),
        fields.vector("boundaries", nodes.horizon),
    )
