"""The lower bound that given weights prove, and the witness that says so."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verify.certify.fixed import Integers
from verify.certify.grid import Grid
from verify.certify.lower import Chords
from verify.core.arrays import Floats
from verify.core.exact import number_text, round_down
from verify.numerics.chains import solve
from verify.numerics.meshes import Rounding
from verify.numerics.roots import nearby_root
from verify.search.grid.chain import Chain
from verify.search.grid.encoding import decimals, grid_fields, grid_for, vector_text
from verify.search.grid.tail import Tail

_MARGIN_UNITS = 8  # above the checker's rounding in one step


class ChordRecursion:
    """The checker's Bellman recursion in floating point, with the tail's reward lambda + r - 1.

    It runs on the tail's mesh. `best_risk` may also run on another `chain`.
    """

    def __init__(self, tail: Tail, chain: Chain | None = None) -> None:
        self.tail, self.chain = tail, chain or tail.chain
        self.reward = round_down(tail.reward, 15)
        self._after_unit_weight = self._after(1.0)

    def _after(self, weight: float) -> Rounding:
        return Rounding(self.chain.points, weight + self.chain.points)

    def _expectation(self, value: Floats) -> Floats:
        return np.append(value[0], self.chain.chords.expect(value))

    def _advantage(self, value: Floats, extra_reward: float, after: Rounding) -> Floats:
        future = after.read(self._expectation(value))
        return float(self.reward) + extra_reward - self.chain.points + future

    def correction(self, defect: Floats, active: NDArray[np.bool_]) -> Floats:
        """The change in U that removes `defect`, if the rule goes on at the active points."""

        def earlier(future: Floats) -> Floats:
            return active * self._after_unit_weight.read(future)

        future = solve(
            lambda x: x - self._expectation(earlier(x)),
            self._expectation(defect),
            lambda x: np.append(x[0], self.tail.pre_inverse(x[1:])),
            1e-7,
        )
        return defect + earlier(future)

    def tail_value(self) -> Floats:
        """U at the points, by policy iteration from the automaton's value."""
        points = self.chain.points
        future = np.interp(1 + points, self.chain.nodes, self.tail.future_value)
        value = (float(self.reward) - points + future).clip(0)
        for _ in range(10):
            advantage = self._advantage(value, 0, self._after_unit_weight)
            change = self.correction(advantage.clip(0) - value, advantage > 0)
            value = (value + change).clip(0)
            if np.abs(change).max() < 1e-7 * value.max():
                break
        return value

    def best_risk(self, plan: DualPlan, tail_value: Floats, slope_error: float = 1) -> float:
        """The largest r with Phi <= 0 and lambda >= 0; 1 if the mesh is too short to show it.

        The smaller the relative `slope_error` of the plan's total weight, the fewer the sweeps.
        """
        weights = plan.weights

        def dual_value(risk: float) -> float:
            risk, value = max(risk, 1), tail_value
            for weight in weights[:0:-1]:
                if value[-1] > 0:
                    break
                extra_reward = (risk - 1) * (weight - 1)
                value = self._advantage(value, extra_reward, self._after(weight)).clip(0)
            if value[-1] > 0:
                return math.nan
            multiplier = float(self.reward) - (risk - 1)
            future = np.interp(weights[0], self.chain.points, self._expectation(value))
            return float(multiplier * (1 - plan.arl) + (risk - 1) * weights[0] + future)

        tolerance = max(plan.tolerance / 10, 1e-14) * plan.risk / slope_error
        risk = nearby_root(dual_value, plan.risk, plan.total_weight, tolerance)
        return min(risk, 1 + float(self.reward)) if risk > 1 else 1.0


@dataclass(frozen=True, eq=False)
class DualPlan:
    """Dual weights on a mesh, and the r that they should prove."""

    tail: Tail
    weights: Floats
    arl: float
    total_weight: float  # about the sum of w_n q_n, which is the slope of Phi in r
    tolerance: float  # the relative loss allowed in making the witness
    risk: float

    @property
    def chains(self) -> set[Chain]:
        return {self.tail.chain}

    @property
    def work(self) -> int:
        """Nodes times steps for the checker."""
        return self.tail.chain.size * (len(self.weights) + 6)

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        """The claim and its witness. More `caution` gives up more of the claim."""
        recursion = ChordRecursion(self.tail)
        grid, units = self.exact_tail_value(recursion.tail_value(), 0)
        risk = recursion.best_risk(self, np.ldexp(units, -grid.scale))
        return self.fields(risk, caution, grid, units)

    def exact_tail_value(self, value: Floats, largest: float) -> tuple[Grid, Integers]:
        """A grid whose units hold every value, and `largest`; and a supersolution on it."""
        chain = self.tail.chain
        early_rewards = self.risk * (1 + np.abs(self.weights[1:] - 1).sum())
        grid = grid_for(chain.mesh, max(2 * value.max() + early_rewards, chain.nodes[-1], largest))
        chords, guess = Chords(chain.model, grid), np.ldexp(value, grid.scale)
        return grid, self._supersolution(ChordRecursion(self.tail), chords, guess)

    def fields(
        self, risk: float, caution: float, grid: Grid, units: Integers
    ) -> tuple[Fraction, dict[str, Any]]:
        digits = 2 - math.floor(math.log10(self.tolerance))
        claim = max(round_down(risk * (1 - caution * self.tolerance), digits), Fraction(1))
        return claim, {
            "kind": "chords",
            "grid": grid_fields(grid),
            "multiplier": number_text(ChordRecursion(self.tail).reward - (claim - 1)),
            "weights": [number_text(weight) for weight in decimals(self.weights)],
            "tail_value": vector_text(units),
        }

    @staticmethod
    def _supersolution(
        recursion: ChordRecursion, chords: Chords, guess: Floats
    ) -> NDArray[np.int64]:
        """Refine the guess on the checker's exact defects, with a slightly raised reward."""
        margin = Fraction(_MARGIN_UNITS) / chords.grid.in_units(Fraction(1))
        value = guess.astype(np.int64)
        for _ in range(12):
            target = chords.bellman(value, recursion.reward + margin, Fraction(1))
            if np.abs(target - value).max() <= _MARGIN_UNITS // 2:
                break
            change = recursion.correction((target - value).astype(float), target > 0)
            value = np.where(target > 0, value + np.rint(change).astype(np.int64), 0).clip(0)
        return value
