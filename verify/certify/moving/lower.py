"""The lower bound on moving nodes: conditions D1 to D6 of docs/proof-moving.md."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verify.certify.conditions import require
from verify.certify.cost import Cost
from verify.certify.fields import Fields
from verify.certify.fixed import CAPACITY, ONE, Integers, interpolate_up, times_chance
from verify.certify.moving.nodes import POSITION_BITS, PRECISION, Nodes, read_nodes
from verify.core.exact import ball, ceiling_of
from verify.core.precision import working_precision
from verify.models.base import Model


class Bellman:
    """Upper bounds on the value of the future, with L rounded down to the ratio of its class."""

    def __init__(self, model: Model, nodes: Nodes) -> None:
        nodes.require_order()
        ratios = nodes.ratios.tolist()
        require(ratios[0] == 0 and ratios == sorted(ratios), "D2: the ratios do not rise from 0")
        with working_precision(PRECISION):
            pairs = zip(ratios[1:], nodes.cuts, strict=True)
            require(
                all(ratio <= ball(cut).exp() * 2**POSITION_BITS for ratio, cut in pairs),
                "D3: a ratio is above the least L of its class",
            )
            cdf = [min(max(ceiling_of(pre * ONE), 0), ONE) for pre, _ in model.enclose(nodes.cuts)]
        self._nodes = nodes
        self._chances = np.diff(np.maximum.accumulate([0, *cdf, ONE]))[:, None]

    def earlier(self, future: Integers, time: int, reward: Fraction) -> Integers:
        """g at `time`, from g at the next, where going on pays `reward` less the statistic."""
        position, below, higher = self._nodes.landing(time)
        require(reward + int(future.max()) < CAPACITY, "D4: a value is too large for the integers")
        value = (interpolate_up(future, below, higher) + math.ceil(reward) - position).clip(0)
        return -times_chance(-value, self._chances).sum(axis=0)


@dataclass(frozen=True, eq=False)
class MovingDual:
    nodes: Nodes
    multiplier: Fraction
    tail_value: Integers

    def cost(self, risk: Fraction) -> Cost:
        return self.nodes.cost(self.nodes.horizon + self.nodes.period)

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        nodes, horizon = self.nodes, self.nodes.horizon
        require(self.multiplier >= 0, "D1: the multiplier is negative")
        bellman = Bellman(model, nodes)

        def from_tail_value(start: int, end: int) -> Integers:
            future = self.tail_value
            for time in reversed(range(start, end)):
                reward = self.multiplier + (risk - 1) * nodes.weight(time + 1)
                future = bellman.earlier(future, time, reward)
            return future

        require(
            bool((from_tail_value(horizon, horizon + nodes.period) <= self.tail_value).all()),
            "D5: the tail's value rises in one period",
        )
        future = int(from_tail_value(0, horizon)[0])
        require(
            self.multiplier * (1 - arl) + (risk - 1) * nodes.weight(0) + future < 0,
            "D6: the dual value is not negative",
        )


def read_lower(fields: Fields) -> MovingDual:
    nodes = read_nodes(fields.child("nodes"))
    return MovingDual(nodes, fields.number("multiplier"), fields.vector("tail_value", nodes.size))
