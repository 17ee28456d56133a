"""The steps of the meshes that reach a width in the least time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

_UPPER_PART = 0.43  # of what one mesh loses on both sides: the automaton rounds less than chords
_DUAL_REFINEMENT = 1.8  # the dual takes a quarter of the rule's steps, so a finer mesh suits it

# Seconds for each node, measured. A node of the tail needs tables, solving and polishing.
_TAIL_SECONDS, _TABLE_SECONDS = 130e-6, 60e-6
_RULE_SECONDS, _DUAL_SECONDS = 1.0e-6, 0.25e-6  # for each of the rule's weights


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

    def steps(self, width: float) -> Steps:
        """Each mesh's step goes as the cube root of its cost over its weight in the width."""
        early_weight = self.share * (_UPPER_PART + (1 - _UPPER_PART) / _DUAL_REFINEMENT**2)
        early_cost = self._rule_cost + self._dual_cost * _DUAL_REFINEMENT
        ratio = (early_cost / _TAIL_SECONDS * (1 - self.share) / early_weight) ** (1 / 3)
        # Nearly equal meshes become one, which shares its tables.
        rule, dual = (part if part > 1.5 else 1 for part in (ratio, ratio / _DUAL_REFINEMENT))
        early = _UPPER_PART * rule**2 + (1 - _UPPER_PART) * dual**2
        tail = math.sqrt(width / self.loss / (1 - self.share + self.share * early))
        return Steps(rule * tail, dual * tail, tail)

    def seconds(self, width: float) -> float:
        """Of the last stage of the search, and of the check."""
        costs = self._rule_cost, self._dual_cost, _TAIL_SECONDS
        steps = self.steps(width)
        shared = (steps.count(steps.tail) - 1) * _TABLE_SECONDS / steps.tail
        return self.span * (sum(cost / h for cost, h in zip(costs, steps, strict=True)) - shared)

    @property
    def _rule_cost(self) -> float:
        return _TABLE_SECONDS + _RULE_SECONDS * self.horizon

    @property
    def _dual_cost(self) -> float:
        return _TABLE_SECONDS + _DUAL_SECONDS * self.horizon
