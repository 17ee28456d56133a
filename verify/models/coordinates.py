"""A coordinate y that stretches an interval over the whole line, and rises with x."""

from __future__ import annotations

from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.base import End
from verify.laws.formula import log


def stretched(m: Arithmetic, low: End, high: End) -> Variable:
    """x is sinh y, low + e^y, high - e^-y or low + (high - low) / (1 + e^-y)."""
    if low is None:
        if high is None:
            return _variable(m, m.sinh)
        top = m.number(high)
        return _variable(m, lambda y: top - m.exp(-y))
    bottom = m.number(low)
    if high is None:
        if low == 0:
            return _variable(m, m.exp)._replace(log_x=lambda y: y)
        variable = _variable(m, lambda y: bottom + m.exp(y))
        if low < 0:
            return variable
        log_low = log(low).value(m)
        return variable._replace(log_x=lambda y: log_low + m.softplus(y - log_low))
    width, log_width = m.number(high - low), log(high - low).value(m)
    variable = _variable(m, lambda y: bottom + width * m.exp(-m.softplus(-y)))
    if low == 0:
        variable = variable._replace(log_x=lambda y: log_width - m.softplus(-y))
    if high == 1:
        variable = variable._replace(log_rest=lambda y: log_width - m.softplus(y))
    return variable


def _variable(m: Arithmetic, x: Function) -> Variable:
    return Variable(x, lambda y: m.log(x(y)), lambda y: m.log1p(-x(y)))
