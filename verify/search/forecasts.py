"""Rough forecasts of each method's time on a continuous model, to choose between them."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from verify.search.quadrature.cost import solving_seconds, starting_seconds

_GRID_WIDTH = 1e-8  # about the narrowest bracket within the grid's limits
# Two grids need a quasi-stationary law that floats resolve, and some early steps to save on.
_LEAST_ARL, _MOST_ARL, _LEAST_SIGNAL = 10, 2e7, 0.02
_LEAST_MIXING = 3.5


def mixing_steps(strength: float, arl: float) -> float:
    """About the steps in which the influence of the start falls by a factor of e."""
    # log S drifts down at theta^2 / 2 and diffuses over a span of about log(arl theta^2 / 2).
    span = math.log(1 + arl * strength**2 / 2) + min(0.4, 8 * strength)
    return 1 / (strength**2 / 8 + (math.pi * strength / span) ** 2 / 2)


class Problem(NamedTuple):
    strength: float
    arl: float
    normal_shift: bool

    def by_speed(self, width: float) -> list[str]:
        """The methods that serve it, the quickest first."""
        seconds = self._seconds(width)
        return sorted(seconds, key=seconds.__getitem__)

    def safer_width(self, width: float, seconds: float) -> Fraction | None:
        """None if `width` should fit into `seconds`. Otherwise one that fits into half of them."""
        if min(self._seconds(width).values()) <= seconds:
            return None
        digits = 8
        while digits > 2 and min(self._seconds(10.0**-digits).values()) > seconds / 2:
            digits -= 1
        return Fraction(1, 10**digits) if 10.0**-digits > 2 * width else None

    def _seconds(self, width: float) -> dict[str, float]:
        """By method. The figures are fitted to the benchmarks."""
        theta, arl, _ = self
        width = max(width, _GRID_WIDTH / 10)  # from here on, quadrature budgets its own time
        mixing, fineness = mixing_steps(theta, arl), math.sqrt(1e-6 / width)
        steps = mixing * math.log(1 / width)
        found = {}
        resolved = _LEAST_ARL <= arl <= _MOST_ARL and arl * theta**2 >= _LEAST_SIGNAL
        if resolved and mixing >= _LEAST_MIXING:
            found["two-grids"] = 1 + 0.008 * mixing + (1.5 + 0.06 * mixing) * fineness
        # Where the Shiryaev-Roberts-Pollak rule is close enough, the grid takes no steps in time.
        stationary = theta < 0.5 and arl > 1000 and width * arl * theta**2 > 0.5
        grid_steps = 20 if stationary else min(steps, arl * math.log(1 / width))
        found["grid"] = 0.7 + 0.07 * grid_steps * fineness
        if not self.normal_shift:
            return found
        nodes = (math.log(arl + 1 / theta) / theta + 7) * max(3.5, 3 * theta)
        solving = starting_seconds(nodes) + solving_seconds(nodes, steps / 5)
        quadrature = {"quadrature": solving + 3e-7 * steps * nodes**2}
        return quadrature | (dict.fromkeys(found, math.inf) if width < _GRID_WIDTH else found)
