"""log L of data, where either law is a written density."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from verify.core.arrays import Floats
from verify.laws.base import ContinuousLaw, Law
from verify.laws.density.law import Density
from verify.models.density.pair import DensityPair
from verify.models.observations.base import Impossible, Observations
from verify.models.observations.formulas import compiled, float_ends, variables

_NOISE = 1e-11  # in log L: nearer than this to an atom, an observation is taken to be in it
_NOTHING = -1e90  # a named law's log density is below this where the density is 0
_INWARD = (2.0**-52, 2.0**-30)  # steps from an end to where a formula such as 0 / 0 has a value


class Written(Observations):
    """A value is impossible outside the first law's range, and where both densities are 0."""

    def __init__(self, model: DensityPair) -> None:
        super().__init__(model)
        self._name, self._ends = model.pre, float_ends(*model.laws[0].support)
        self._pre, self._post = map(_log_density, model.laws)
        self._atoms = model.table.placed_logs

    def atom_logs(self) -> dict[float, Fraction]:
        return self._atoms

    @np.errstate(all="ignore")
    def one(self, x: float) -> float:
        log = float(self.many(np.array([x]))[0])
        if math.isnan(log):
            low, high = self._ends
            raise Impossible(
                "is where both densities are 0, or one has no value"
                if low <= x <= high
                else f"is outside the range of {self._name}"
            )
        return log

    def many(self, xs: Floats) -> Floats:
        pre, post = self._pre(xs), self._post(xs)
        logs = post - pre
        (low, high), impossible = self._ends, (pre < _NOTHING) & (post < _NOTHING)
        for end, sign in ((low, 1), (high, -1)):
            at_end = (xs == end) & ~impossible & ~((np.abs(pre) < -_NOTHING) & (post < -_NOTHING))
            for step in _INWARD if at_end.any() else ():
                near = np.array([end + sign * step * min(max(abs(end), 1), high - low)])
                if np.isfinite(limit := (self._post(near) - self._pre(near))[0]):
                    logs[at_end] = limit
                    break
        for atom in self._atoms:
            logs[np.abs(logs - atom) < _NOISE] = atom
        on_edge = impossible & ((xs == low) | (xs == high))
        return np.where((xs >= low) & (xs <= high) & ~on_edge, logs, np.nan)


def _log_density(law: Law) -> Callable[[Floats], Floats]:
    if isinstance(law, Density):
        return law.floats.logpdf
    assert isinstance(law, ContinuousLaw)
    standard = law.in_units(*law.units)
    origin, unit = law.units if standard else (Fraction(0), Fraction(1))
    variable, log_unit = variables(origin, unit)[1], math.log(unit)
    pieces = [
        (
            float_ends(*(None if end is None else origin + unit * end for end in (low, high))),
            compiled(formula, variable),
        )
        for low, high, formula in (standard or law).log_density()
    ]

    def logs(xs: Floats) -> Floats:
        result = np.full(len(xs), -np.inf)
        for (low, high), formula in pieces:
            result = np.where((xs >= low) & (xs <= high), formula(xs) - log_unit, result)
        return result

    return logs
