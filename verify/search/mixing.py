"""How long the statistic remembers its start, from the size of the change alone."""

from __future__ import annotations

import math


def mixing_steps(strength: float, arl: float) -> float:
    """About the steps in which the influence of the start falls by a factor of e."""
    # log S drifts down at theta^2 / 2 and diffuses over a span of about log(arl theta^2 / 2).
    span = math.log(1 + arl * strength**2 / 2) + min(0.4, 8 * strength)
    return 1 / (strength**2 / 8 + (math.pi * strength / span) ** 2 / 2)
