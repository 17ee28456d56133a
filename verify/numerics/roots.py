"""Roots of rising functions that are costly to evaluate, by scipy's methods.

Importing scipy.optimize takes a few tenths of a second, so it waits for the first call.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

_GROWTH = 1.6  # of the stride, while the root is not bracketed


class NoRoot(ArithmeticError):
    """The function keeps its sign as far as the search may go, which is to `nearest`."""

    def __init__(self, nearest: float) -> None:
        super().__init__(f"no root as far as {nearest:g}")
        self.nearest = nearest


def rising_root(
    function: Callable[[float], float],
    guess: float,
    stride: float,
    tolerance: float,
    within: tuple[float, float] = (-math.inf, math.inf),
    most_strides: int = 40,
) -> float:
    """Where `function` rises through 0, to an absolute `tolerance`. It may jump there.

    Growing strides from `guess` bracket the root, and Brent's method closes in. No point is
    evaluated twice, and the result is one of them.

    >>> round(rising_root(lambda x: x**3 - 8, 0, 0.5, 1e-9), 6)
    2.0
    """
    from scipy.optimize import brentq

    remembered, (low, high) = cache(function), within
    near = min(max(guess, low), high)
    stride = -stride if remembered(near) > 0 else stride
    for _ in range(most_strides):
        far = min(max(near + stride, low), high)
        if remembered(near) * remembered(far) <= 0:
            return float(brentq(remembered, near, far, xtol=tolerance, disp=False))
        near, stride = far, _GROWTH * stride
    raise NoRoot(near)


def nearby_root(
    function: Callable[[float], float], guess: float, slope: float, tolerance: float
) -> float:
    """The root of a nearly linear function, by the secant method from a guess and its slope.

    It needs no bracket, so two evaluations often do. It is nan if a value is not finite.

    >>> round(nearby_root(lambda x: x * x - 2, 1.4, 3, 1e-9), 6)
    1.414214
    """
    from scipy.optimize import newton

    last: tuple[float, float] | None = None

    def secant_slope(x: float) -> float:
        """Noise in the values must not flatten the slope, and throw the next point far off."""
        nonlocal last, slope
        if last is not None:
            slope = max((remembered(x) - last[1]) / (x - last[0]), slope / 10)
        last = x, remembered(x)
        return slope

    remembered = cache(function)
    root = float(newton(remembered, guess, secant_slope, tol=tolerance, maxiter=8, disp=False))
    return root if math.isfinite(root) else math.nan
