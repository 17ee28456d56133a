"""log L of counts."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from verify.core.arrays import Floats
from verify.core.exact import ball, rational_bounds
from verify.core.precision import working_precision
from verify.models.counts import CountPair
from verify.models.discrete import FiniteModel
from verify.models.logarithms import outcome_log_bounds
from verify.models.observations.base import Counts, Impossible
from verify.models.observations.formulas import compiled, float_ends, variables


class Finite(Counts):
    def __init__(self, model: FiniteModel) -> None:
        super().__init__(model)
        self._ratios = model.ratios
        with working_precision(128):
            self._logs: dict[float, float] = {
                outcome: float(ball(ratio).log()) if ratio else -math.inf
                for outcome, ratio in self._ratios.items()
            }
        self._table = np.array([self._logs.get(k, np.nan) for k in range(max(self._ratios) + 1)])

    def one(self, x: float) -> float:
        if x in self._logs:
            return self._logs[x]
        if x.is_integer() and 0 <= x < len(self._table):
            raise Impossible("has probability 0")
        raise Impossible(f"is not a whole number from 0 to {len(self._table) - 1}")

    def many(self, xs: Floats) -> Floats:
        outcomes = np.nan_to_num(xs).clip(0, len(self._table) - 1).astype(np.intp)
        return np.where(outcomes == xs, self._table[outcomes], np.nan)

    def least_log(self, outcome: int) -> Fraction | None:
        ratio = self._ratios[outcome]
        return rational_bounds(ball(ratio).log())[0] if ratio else None

    def floor_outcomes(self) -> frozenset[int]:
        least = min(self._ratios.values())
        return frozenset(outcome for outcome, ratio in self._ratios.items() if ratio == least)


class Counted(Counts):
    def __init__(self, model: CountPair) -> None:
        super().__init__(model)
        self._model = model
        self._one, self._many = (
            compiled(model.log_ratio, variable) for variable in variables(Fraction(0), Fraction(1))
        )
        self._last, self._new_last = (float_ends(*law.support)[1] for law in model.laws)
        self._gaps, self._new_gaps = (law.gaps for law in (model.before, model.after))

    def one(self, x: float) -> float:
        if not (0 <= x <= self._last and x.is_integer()):
            if self._last == math.inf:
                raise Impossible("is not a count (0, 1, 2, ...)")
            raise Impossible(f"is not a whole number from 0 to {self._last:.0f}")
        if x in self._gaps:
            raise Impossible("has probability 0")
        return -math.inf if x > self._new_last or x in self._new_gaps else float(self._one(x))

    def many(self, xs: Floats) -> Floats:
        logs = self._many(np.fmin(np.fmax(xs, 0), self._new_last))
        logs = np.where((xs > self._new_last) | np.isin(xs, self._new_gaps), -np.inf, logs)
        valid = (xs >= 0) & (xs <= self._last) & (xs == np.floor(xs)) & ~np.isin(xs, self._gaps)
        return np.where(valid, logs, np.nan)

    def least_log(self, outcome: int) -> Fraction | None:
        if not self._model.after.possible(outcome):
            return None
        return outcome_log_bounds(self._model.log_ratio)(outcome)[0]

    def floor_outcomes(self) -> frozenset[int]:
        return frozenset([] if self._model.floor_outcome is None else [self._model.floor_outcome])
