"""Formulas as functions of floating-point data."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from verify.core.arrays import Floats
from verify.laws.arithmetic import Function, Variable
from verify.laws.arithmetic.floats import FLOATS
from verify.laws.base import End
from verify.laws.formula import Formula, X, log

_HUGE = 1e100  # stands for any larger number; its square is still a float


def compiled(formula: Formula, variable: Variable) -> Function:
    """A rational line is written about its zero, so that log L is exactly 0 there."""
    slope = formula.coefficient(X).rational_part
    if not slope or (formula - slope * X - formula.rational_part).products:
        return formula.compiled(FLOATS, variable)
    factor, zero, z = float(slope), float(-formula.rational_part / slope), variable.x
    return lambda x: factor * (z(x) - zero)


def variables(origin: Fraction, unit: Fraction) -> tuple[Variable, Variable]:
    """(x - origin) / unit and its logarithms, for one x and for an array.

    Only laws with the origin 0 have logarithms, and numpy takes them all, since `math.log` can
    differ from it in the last bit.
    """
    start, size, log_size = float(origin), float(unit), log(unit).value(FLOATS)

    def one(x: float) -> float:
        z = (x - start) / size
        return z if -_HUGE < z < _HUGE else math.copysign(_HUGE, z)

    def logs(xs: Floats) -> Floats:
        return np.where(xs > 0, np.log(np.ascontiguousarray(xs)), -_HUGE)

    return (
        Variable(
            one,
            lambda x: (float(np.log(x)) if x else -_HUGE) - log_size,
            lambda x: float(np.log(1 - x)) if x < 1 else -_HUGE,
        ),
        Variable(
            lambda xs: ((xs - start) / size).clip(-_HUGE, _HUGE),
            lambda xs: logs(xs) - log_size,
            lambda xs: logs(1 - xs),
        ),
    )


def float_ends(low: End, high: End) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)
