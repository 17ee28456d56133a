"""The steps of the meshes that reach a width in the least time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from verify.search.grid.check_time import NODE_SECONDS, POINT_SECONDS, STEP_SECONDS, CheckTime

_UPPER_PART = 0.43  # of what one mesh loses on both sides: the automaton rounds less than chords
_DUAL_LENGTH = 0.6  # the share of the weights that the dual keeps
_DUAL_URGENCY = 0.35  # its check runs on the second core, if there is one
_DISTINCT = 1.7  # a mesh of its own must be this much coarser than the tail's

# Seconds of searching, measured.
_TAIL_SECONDS = 30e-6  # for each node of the tail
_SWEEP_SECONDS = 0.06e-6  # for each node and step that the check takes


class Steps(NamedTuple):
    rule: float
    dual: float
    tail: float


@dataclass(frozen=True)
class Sizing:
    """For `horizon` early steps, which are this `share` of a run, and a `span` of log states.

    One mesh of step h for everything would lose a width of `loss` h^2.
    """

    horizon: float
    share: float
    span: float
    loss: float
    check_time: CheckTime

    def steps(self, width: float) -> Steps:
        """Each mesh's step goes as the cube root of its cost over its weight in the width.

        The costs are nominal, not timed, so that the same input gives the same meshes.
        """
        reach = self.check_time.reach
        tables, sweep = NODE_SECONDS + reach * POINT_SECONDS, STEP_SECONDS * (1 + reach)
        dual_sweeps = _DUAL_LENGTH * self.horizon * (_DUAL_URGENCY * sweep + _SWEEP_SECONDS)
        costs = 2 * self.horizon * (sweep + _SWEEP_SECONDS), dual_sweeps, _TAIL_SECONDS
        weights = self.share * _UPPER_PART, self.share * (1 - _UPPER_PART), 1 - self.share
        sizes = [((tables + a) / b) ** (1 / 3) for a, b in zip(costs, weights, strict=True)]
        # Nearly equal meshes become one, which shares its tables.
        ratios = [size / sizes[-1] if size > _DISTINCT * sizes[-1] else 1 for size in sizes]
        lost = self.loss * sum(a * b**2 for a, b in zip(weights, ratios, strict=True))
        return Steps(*(ratio * math.sqrt(width / lost) for ratio in ratios))

    def seconds(self, width: float) -> float:
        """Of the last stage of the search, and of the check."""
        steps = self.steps(width)
        rule, dual, tail = (self.span / step for step in steps)
        work = _DUAL_LENGTH * self.horizon * dual, 2 * self.horizon * rule
        check = self.check_time.seconds(sum(self.span / step for step in set(steps)), *work)
        return check + _SWEEP_SECONDS * sum(work) + _TAIL_SECONDS * tail
