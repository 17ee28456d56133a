"""A damped quasi-Newton method for equations with complementarity.

All unknowns but the last two are weights: each is >= 0, its residual is >= 0, and one is zero.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats

_MAX_STEPS = 60
_MAX_JACOBIANS = 12


@dataclass(frozen=True)
class Solution:
    unknowns: Floats
    jacobian: Floats
    error: float


def solve(
    residual: Callable[[Floats], Floats],
    differentiate: Callable[[Floats], Floats],
    unknowns: Floats,
    jacobian: Floats | None,
    tolerance: float,
    max_jacobians: int = _MAX_JACOBIANS,
) -> Solution:
    """The best point found. A given Jacobian is reused, with Broyden's updates, while it works."""
    value = residual(unknowns)
    fresh = jacobian is None
    if jacobian is None:
        jacobian = differentiate(unknowns)
    damping, slow_steps = 0.0, 0
    for _ in range(_MAX_STEPS):
        violation = _violation(unknowns, value)
        if not (np.abs(violation).max() > tolerance and np.isfinite(jacobian).all()):
            break
        step = _step(jacobian, unknowns, value, damping)
        trial = unknowns + step
        trial_value = residual(trial)
        ratio = np.linalg.norm(_violation(trial, trial_value)) / np.linalg.norm(violation)
        if ratio < 1 or (not fresh and ratio < 3):
            scaled = step / _scales(unknowns) ** 2
            jacobian = jacobian + np.outer(trial_value - value - jacobian @ step, scaled) / max(
                float(step @ scaled), 1e-300
            )
        if ratio < 1:
            unknowns, value, fresh = trial, trial_value, False
            damping /= 10
        elif fresh:
            if damping >= 100:
                break
            damping = max(10 * damping, 1e-3)
            continue
        slow_steps = 0 if ratio < 0.5 else slow_steps + 1
        if slow_steps >= 2 or not ratio < 3:
            if max_jacobians == 0:
                break
            max_jacobians -= 1
            jacobian, fresh, slow_steps = differentiate(unknowns), True, 0
    return Solution(
        unknowns,
        jacobian,
        float(np.nan_to_num(np.abs(_violation(unknowns, value)).max(), nan=np.inf)),
    )


def _scales(unknowns: Floats) -> Floats:
    return np.append(np.maximum(unknowns[:-2], 1), [1, 1])


def _violation(unknowns: Floats, value: Floats) -> Floats:
    return np.append(np.minimum(unknowns[:-2], value[:-2]), value[-2:])


def _step(jacobian: Floats, unknowns: Floats, value: Floats, damping: float) -> Floats:
    """Solve the linearised complementarity problem by pivoting on the set of zero weights."""
    size = len(unknowns)
    is_weight = np.arange(size) < size - 2
    matrix = jacobian + np.diag(is_weight * damping * np.abs(np.diag(jacobian)))
    at_zero = is_weight & (unknowns <= 0) & (value > 0)
    step = np.zeros(size)
    for attempt in range(4 * size):
        free = ~at_zero
        step = np.where(at_zero, -unknowns, 0.0)
        right = -(value + matrix @ step)[free]
        step[free] = np.linalg.lstsq(matrix[np.ix_(free, free)], right, rcond=1e-11)[0]
        wrong = is_weight & np.where(at_zero, value + matrix @ step < -1e-13, unknowns + step < 0)
        if not wrong.any():
            break
        # Flipping all at once is fast but can cycle; flipping the first alone cannot.
        at_zero ^= wrong if attempt < 20 else np.arange(size) == wrong.argmax()
    step[:-2] = np.maximum(step[:-2], -unknowns[:-2])
    longest = max(np.abs(step[-2:]).max() / 0.5, np.abs(step / _scales(unknowns)).max() / 5)
    return step / max(1.0, longest, 1 + damping)
