"""Rough forecasts of each method's time on a normal mean shift, to choose between them."""

from __future__ import annotations

import math
from fractions import Fraction

_GRID_WIDTH = 1e-8  # about the narrowest bracket within the grid's limits


def starting_seconds(nodes: float) -> float:
    """Of finding a first rule, which takes powers of the tail's matrix."""
    return 2e-8 * nodes**3


def solving_seconds(nodes: float, horizon: float) -> float:
    """Of the float search at one horizon."""
    return nodes**2 * horizon * (2e-7 + 4e-10 * horizon)


def quadrature_first(theta: float, arl: float, width: float) -> bool:
    """Whether quadrature should be quicker than the grid."""
    quadrature, grid = _forecasts(theta, arl, width)
    return quadrature <= grid


def safer_width(theta: float, arl: float, width: float, seconds: float) -> Fraction | None:
    """None if `width` should fit into `seconds`. Otherwise one that fits into a part of them."""
    if min(_forecasts(theta, arl, width)) <= seconds:
        return None
    digits = 8
    while digits > 2 and min(_forecasts(theta, arl, 10.0**-digits)) > seconds / 2:
        digits -= 1
    return Fraction(1, 10**digits) if 10.0**-digits > width else None


def _forecasts(theta: float, arl: float, width: float) -> tuple[float, float]:
    width = max(width, _GRID_WIDTH / 10)  # from here on, quadrature budgets its own time
    # log S drifts down at theta^2 / 2 and diffuses over a span of about log(arl theta^2 / 2).
    span = math.log(1 + arl * theta**2 / 2) + min(0.4, 8 * theta)
    steps = math.log(1 / width) / (theta**2 / 8 + (math.pi * theta / span) ** 2 / 2)
    nodes = (math.log(arl + 1 / theta) / theta + 7) * max(3.5, 3 * theta)
    quadrature = (
        starting_seconds(nodes) + 3e-7 * steps * nodes**2 + solving_seconds(nodes, steps / 5)
    )
    if width < _GRID_WIDTH:
        return quadrature, math.inf
    # Where the Shiryaev-Roberts-Pollak rule is close enough, the grid takes no steps in time.
    stationary = theta < 0.5 and arl > 1000 and width * arl * theta**2 > 0.5
    steps = 30 if stationary else min(steps, arl * math.log(1 / width))
    return quadrature, 0.7 + 1e-4 * steps / math.sqrt(width)
