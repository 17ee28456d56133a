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
    """z = (x - origin) / unit and its logarithms, for one x and for an array.

    numpy takes every logarithm, since `math.log` can differ from it in the last bit. They are
    taken before the division, which could overflow or underflow.
    """
    start, end, size = float(origin), float(origin + unit), float(unit)
    log_size = log(unit).value(FLOATS)

    def one(x: float) -> float:
        z = (x - start) / size
        return z if -_HUGE < z < _HUGE else math.copysign(_HUGE, z)

    def one_log(gap: float) -> float:
        return float(np.log(gap)) - log_size if gap > 0 else -_HUGE

    def logs(gaps: Floats) -> Floats:
        return np.where(gaps > 0, np.log(np.ascontiguousarray(gaps)) - log_size, -_HUGE)

    return (
        Variable(one, lambda x: one_log(x - start), lambda x: one_log(end - x)),
        Variable(
            lambda xs: ((xs - start) / size).clip(-_HUGE, _HUGE),
            lambda xs: logs(xs - start),
            lambda xs: logs(end - xs),
        ),
    )


def float_ends(low: End, high: End) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)
