"""The two witnesses of docs/proof-two-grids.md, from floating-point findings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from verify.core.arrays import Floats
from verify.search.grid.chain import Chain
from verify.search.grid.dual import ChordRecursion, DualPlan
from verify.search.grid.encoding import grid_fields, grid_for
from verify.search.grid.rule import RulePlan, stationary_plan
from verify.search.grid.tail import Tail

_SLOPE_ERROR = 0.005


@dataclass(frozen=True, eq=False)
class TwoGridDualPlan(DualPlan):
    early: Chain
    tail_value: Floats

    @classmethod
    def near(cls, guess: DualPlan, early: Chain) -> TwoGridDualPlan:
        """The plan of `guess`, whose risk is so close that one step of Newton's method mends it."""
        value = ChordRecursion(guess.tail).tail_value()
        entering = np.interp(early.points, guess.tail.chain.points, value)
        risk = ChordRecursion(guess.tail, early).best_risk(guess, entering, _SLOPE_ERROR)
        return cls(**vars(replace(guess, risk=risk)), early=early, tail_value=value)

    @property
    def chains(self) -> set[Chain]:
        return {self.tail.chain, self.early}

    @property
    def work(self) -> int:
        return self.early.size * len(self.weights) + self.tail.chain.size * 6

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        grid, units = self.exact_tail_value(self.tail_value, self.early.nodes[-1])
        # Raising the tail's value raises Phi by no more than that.
        raised = (np.ldexp(units, -grid.scale) - self.tail_value).max()
        claim, fields = self.fields(self.risk - raised / self.total_weight, caution, grid, units)
        early = replace(grid_for(self.early.mesh, 1), scale=grid.scale)
        return claim, fields | {"kind": "two_grid_chords", "early_grid": grid_fields(early)}


@dataclass(frozen=True, eq=False, kw_only=True)
class HandoverPlan(RulePlan):
    """The early rule, which has no settling steps, and the `late` tail that it hands over to."""

    late: Tail

    @property
    def tail_boundary(self) -> float:
        return self.late.boundary

    @property
    def chains(self) -> set[Chain]:
        return {self.tail.chain, self.late.chain}

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        claim, early = super().witness(caution)
        _, stationary = stationary_plan(self.late, self.tolerance).witness(caution)
        del early["kind"], stationary["kind"]
        return claim, {"kind": "handover", "early": early, "stationary": stationary}
