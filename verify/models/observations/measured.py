"""log L of data with a density."""

from __future__ import annotations

import math
from bisect import bisect_left
from fractions import Fraction

import numpy as np

from verify.core.arrays import Floats
from verify.core.errors import InputError
from verify.laws.arithmetic.floats import FLOATS
from verify.laws.base import ContinuousLaw, End
from verify.laws.parameters import parameter_text
from verify.models.logarithms import log_bounds
from verify.models.observations.base import Impossible, Observations
from verify.models.observations.formulas import compiled, float_ends, variables
from verify.models.ratio import common_units, in_common_units, ratio_pieces

_MAX_UNIT = 10**300
_MAX_ORIGIN_IN_UNITS = 10**13


class Measured(Observations):
    """At an end of the support log L is its limit, unless neither law can give that value."""

    def __init__(self, before: ContinuousLaw, after: ContinuousLaw) -> None:
        super().__init__(before, after)
        _require_float_units(before)
        origin, unit = common_units(before, after)
        self._pieces = ratio_pieces(*in_common_units(before, after))
        self._cuts = [float(origin + unit * (piece.low or 0)) for piece in self._pieces[1:]]
        self._one, self._many = (
            [compiled(piece.formula, variable) for piece in self._pieces]
            for variable in variables(origin, unit)
        )

        def excluded(end: End) -> bool:
            if end is None or not before.vanishes_at(end):
                return False
            return end not in after.support or after.vanishes_at(end)

        low, high = before.support
        self._least, self._most = float_ends(low, high)
        self._new_least, self._new_most = float_ends(*after.support)
        if excluded(low):
            self._least = math.nextafter(self._least, math.inf)
        if excluded(high):
            self._most = math.nextafter(self._most, -math.inf)
        self._fault = _fault_text(low, high, excluded(low) or excluded(high))

    def atom_logs(self) -> dict[float, Fraction]:
        constants = (piece.formula for piece in self._pieces if not piece.formula.shapes)
        return {formula.value(FLOATS): log_bounds(formula)[0] for formula in constants}

    def one(self, x: float) -> float:
        if not self._least <= x <= self._most:
            raise Impossible(self._fault)
        if not self._new_least <= x <= self._new_most:
            return -math.inf
        return float(self._one[bisect_left(self._cuts, x) if self._cuts else 0](x))

    def many(self, xs: Floats) -> Floats:
        logs = self._many[0](xs)
        for cut, formula in zip(self._cuts, self._many[1:], strict=True):
            logs = np.where(xs > cut, formula(xs), logs)
        logs = np.where((xs >= self._new_least) & (xs <= self._new_most), logs, -np.inf)
        return np.where((xs >= self._least) & (xs <= self._most), logs, np.nan)


def _fault_text(low: End, high: End, strictly: bool) -> str:
    if low is not None and high is not None:
        ends = f"{parameter_text(low)} and {parameter_text(high)}"
        return f"is not {'strictly ' * strictly}between {ends}"
    if low == 0:
        return "is not positive" if strictly else "is negative"
    return (
        f"is below {parameter_text(low)}"
        if low
        else f"is above {parameter_text(high or Fraction(0))}"
    )


def _require_float_units(law: ContinuousLaw) -> None:
    origin, unit = law.units
    if abs(origin) > _MAX_ORIGIN_IN_UNITS * unit or abs(origin) > _MAX_UNIT:
        raise InputError(
            f"the mean of {law} is too large for floating-point data to show a change; "
            "subtract a constant from the data and from both means"
        )
    if not Fraction(1, _MAX_UNIT) <= unit <= _MAX_UNIT:
        raise InputError(
            "the pre-change law's scale is past the limits of floating-point data, 1e-300 to "
            "1e300; use other units"
        )
