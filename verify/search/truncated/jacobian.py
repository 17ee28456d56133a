"""The Jacobian of the equations D_n = r, from a few of its columns."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.search.truncated.policy import Policy

_DENSE_ENDS = 10  # times at each end whose columns are always computed


def jacobian(policy: Policy, spacing: float, clock: Clock) -> Floats:
    """The derivatives of r - D_n (rows) in omega_nu (columns).

    Away from both ends a column is nearly its neighbour moved down by one row. So computed columns
    lie `spacing` times their distance from the nearer end apart, and the rest are interpolated.
    """
    order = len(policy.weights)
    end = max(int(np.flatnonzero(policy.weights).max(initial=0)), order - int(policy.risk) - 1)
    times = {order - 1}
    for origin, direction, stop in ((0, 1, end // 2), (end, -1, end // 2), (end, 1, order - 1)):
        distance = 0
        while distance <= direction * (stop - origin):
            times.add(origin + direction * distance)
            distance += 1 + int(spacing * max(distance - _DENSE_ENDS, 0))
    computed = sorted(times)
    columns = -policy.delay_slopes(computed, clock)

    matrix = np.empty((order, order))
    matrix[:, computed] = columns.T
    rows = np.arange(order)
    for left, right in pairwise(computed):
        clock.check()
        for time in range(left + 1, right):
            from_left, from_right = rows - (time - left), rows + (right - time)
            share = np.where(
                from_left < 0, 1, (time - left) / (right - left) * (from_right < order)
            )
            matrix[:, time] = (1 - share) * matrix[:, left].take(from_left, mode="clip")
            matrix[:, time] += share * matrix[:, right].take(from_right, mode="clip")
    return matrix
