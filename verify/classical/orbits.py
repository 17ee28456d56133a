"""States for Shiryaev-Roberts on rare events, where one outcome comes thousands of times in a row.

Interpolating at each of those steps would blur the statistic. The usual outcome takes m = e^x to
1 + L m, so it multiplies the distance from the resting point 1 / (1 - L) by L. On states whose
distances form geometric sequences it leads from state to state, and only events are interpolated.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from verify.classical.rules import TIE, Rule
from verify.core.arrays import Floats

_MAX_ORBIT = 150_000  # states
_CORE = 0.03  # of the resting point: nearer than this, the statistic all but stands still
_SLOW = 6e-4  # a usual log L below which laws are followed in leaps
_LEAP = 0.016  # the most that a leap moves the log of the distance, at the first level


class Orbits(NamedTuple):
    states: Floats
    leap: int  # so many steps take the `kept` states to each other
    kept: Floats


def orbit_grid(rule: Rule, usual: float, count: int, level: int) -> Orbits | None:
    """About `count` states or more, for the usual log L; None if one orbit is too long."""
    rest, step = -1 / math.expm1(usual), abs(usual)
    core, low, high = _CORE * abs(rest), 1 - rest, math.exp(rule.top) - rest
    sides = [(-1, max(-high, core), -low), (1, max(low, core), high)]
    spans = [(side, math.log(near), math.log(far)) for side, near, far in sides if near < far]
    length = sum(far - near for _, near, far in spans) / step
    if not 0 < length < _MAX_ORBIT:
        return None
    strands = max(round(count / length), 1)
    # Where the usual outcome leads up to the alarm, the delay jumps, and leaps would blur that.
    leap = 1 << max(int(math.log2(_LEAP / step)) - level, 0) if -_SLOW < usual < 0 else 1
    in_core = int(min(strands / step, count / 8 + 100)) // 4 + 1
    # It differs by level, so that the levels do not share their errors.
    phase = (0.3 + 0.618 * level) % 1 * step / strands

    def states(spacing: float, in_core: int) -> Floats:
        parts = [
            side * np.exp(near + np.arange(phase, far - near, spacing)) for side, near, far in spans
        ]
        inside = np.concatenate([*parts, np.linspace(-core, core, 2 * in_core + 1)])
        inside = inside[(inside > low) & (inside < high)]
        return np.concatenate([[0], np.sort(np.log(rest + inside)), [rule.top]])

    return Orbits(states(step / strands, 4 * in_core), leap, states(step * leap, in_core))


def first_jumps(rule: Rule, usual: float, log_ratios: Floats, room: int) -> Floats:
    """Where a run of the usual outcome and one of `log_ratios` lead exactly to the threshold."""
    rest, ends = -1 / math.expm1(usual), rule.log_threshold - log_ratios
    runs = np.exp(-usual * np.arange(room))
    factors = rest + np.outer(runs, np.exp(ends[(ends > 0) & (ends < rule.top)]) - rest).ravel()
    return np.log(factors[(factors > 1) & (factors < math.exp(rule.top - TIE))][:room])
