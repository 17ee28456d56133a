"""The damped Newton method, for equations with complementarity.

The unknowns are weights, followed by a few unbounded ones on a logarithmic scale. Each weight is
>= 0, its residual is >= 0, and one of the two is zero. The other residuals are zero.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from verify.core.arrays import Floats
from verify.core.pulse import pulse

_MAX_STEPS = 60
_MAX_DAMPING = 100  # a step that is damped more than this goes nowhere
_MAX_PIVOTS = 200
_BLOCK_PIVOTS = 20  # flipping all wrong weights at once is fast but can cycle; one alone cannot
_LONGEST_LOG_STEP = 0.5
_LONGEST_WEIGHT_STEP = 5  # relative to the weight, or to 1
_SINGULAR = 1e-11  # the reciprocal of a condition number that floats cannot serve
_LARGEST_SVD = 500  # unknowns; past this, least squares cost more than the residuals do


@dataclass(frozen=True)
class Solution:
    """The best point found, the last Jacobian, and the largest violation that is left."""

    unknowns: Floats
    jacobian: Floats
    error: float


class Damping:
    """Marquardt's: a larger diagonal and a shorter step, but only after a step has failed."""

    level = 0.0

    def step(self, jacobian: Floats, unknowns: Floats, value: Floats) -> Floats:
        added = self.level * np.abs(np.diag(jacobian))[:-2]
        return _step(jacobian, added, unknowns, value, 1 + self.level)

    def failed(self, fresh: bool) -> bool:
        """Whether to go on. A `fresh` Jacobian is not to blame."""
        hopeless = fresh and self.level >= _MAX_DAMPING
        self.level = max(10 * self.level, 1e-3) if fresh else self.level
        return not hopeless

    def gained(self, as_foreseen: bool) -> bool:
        """Whether the Jacobian is to be kept, however small the gain."""
        self.level /= 10
        return False


class Ridge(Damping):
    """For equations that are all but flat in some weights: a diagonal as large as the error."""

    level = 0.3

    def step(self, jacobian: Floats, unknowns: Floats, value: Floats) -> Floats:
        added = self.level * np.abs(_violation(unknowns, value)[:-2]).max() / _scales(unknowns)[:-2]
        return _step(jacobian, added, unknowns, value, self.level / 3, np.linalg.solve)

    def failed(self, fresh: bool) -> bool:
        self.level = max(3 * self.level, 1) if fresh else 2 * self.level
        return self.level < 3 * _MAX_DAMPING

    def gained(self, as_foreseen: bool) -> bool:
        self.level = max(self.level / 2.5, 0.01) if as_foreseen else self.level
        return as_foreseen


def solve(
    residual: Callable[[Floats], Floats],
    differentiate: Callable[[Floats], Floats],
    unknowns: Floats,
    jacobian: Floats | None,
    tolerance: float,
    max_jacobians: int = 12,
    noise: float = 0.0,
    kind: type[Damping] = Damping,
) -> Solution:
    """Solve for weights and two unbounded unknowns, which come last.

    A Jacobian is reused, with Broyden's updates, while it works. A residual that is not finite
    rejects its step. Below `noise`, a step that gains little ends the iteration.
    """
    value = residual(unknowns)
    fresh = False
    damping, slow_steps = kind(), 0
    if jacobian is None:
        jacobian, fresh = differentiate(unknowns), True
    for _ in range(_MAX_STEPS):
        violation = _violation(unknowns, value)
        if not (np.abs(violation).max() > tolerance and np.isfinite(jacobian).all()):
            break
        step = damping.step(jacobian, unknowns, value)
        trial = unknowns + step
        trial_value = residual(trial)
        ratio, foreseen = (
            np.linalg.norm(_violation(trial, found)) / np.linalg.norm(violation)
            for found in (trial_value, value + jacobian @ step)
        )
        if ratio < 1 or (not fresh and ratio < 3):
            scaled = step / _scales(unknowns) ** 2
            jacobian = jacobian + np.outer(trial_value - value - jacobian @ step, scaled) / max(
                float(step @ scaled), 1e-300
            )
        trusted = False
        if ratio < 1:
            unknowns, value, fresh = trial, trial_value, False
            trusted = damping.gained(bool(1 - ratio > 0.6 * (1 - foreseen)))
        elif not damping.failed(fresh):
            break
        if np.abs(violation).max() < noise and not ratio < 0.5:
            break
        if fresh:
            continue
        slow_steps = 0 if ratio < 0.5 or trusted else slow_steps + 1
        if slow_steps >= 2 or not ratio < 3:
            if max_jacobians == 0:
                break
            max_jacobians -= 1
            jacobian, fresh, slow_steps = differentiate(unknowns), True, 0
    error = np.nan_to_num(np.abs(_violation(unknowns, value)).max(), nan=np.inf)
    return Solution(unknowns, jacobian, float(error))


def complementary_step(
    matrix: Floats,
    unknowns: Floats,
    value: Floats,
    unbounded: int,
    linear_solver: Callable[..., Any] = np.linalg.solve,
) -> Floats:
    """Solve the linearised problem, by pivoting on the set of zero weights."""
    size = len(unknowns)
    is_weight = np.arange(size) < size - unbounded
    at_zero = is_weight & (unknowns <= 0) & (value > 0)
    for attempt in range(min(4 * size, _MAX_PIVOTS)):
        pulse()
        free = ~at_zero
        step = np.where(at_zero, -unknowns, 0.0)
        step[free] = linear_solver(matrix[np.ix_(free, free)], -(value + matrix @ step)[free])
        wrong = is_weight & np.where(at_zero, value + matrix @ step < -1e-13, unknowns + step < 0)
        if not wrong.any():
            break
        at_zero ^= wrong if attempt < _BLOCK_PIVOTS else np.arange(size) == wrong.argmax()
    return np.where(is_weight, np.maximum(step, -unknowns), step)


def _step(
    jacobian: Floats,
    added: Floats,
    unknowns: Floats,
    value: Floats,
    divisor: float,
    linear_solver: Callable[..., Any] | None = None,
) -> Floats:
    """With `added` on the weights' diagonal, and shortened by at least the `divisor`."""
    matrix = jacobian + np.diag(np.append(added, [0, 0]))
    step = complementary_step(matrix, unknowns, value, 2, linear_solver or _least_squares)
    longest = max(
        np.abs(step[-2:]).max() / _LONGEST_LOG_STEP,
        np.abs(step / _scales(unknowns)).max() / _LONGEST_WEIGHT_STEP,
    )
    return step / max(1.0, longest, divisor)


def _least_squares(matrix: Floats, right: Floats) -> Any:
    """A weight that no run reaches makes the matrix singular, and must not move."""
    if len(right) > _LARGEST_SVD:
        return np.linalg.solve(matrix, right)
    return np.linalg.lstsq(matrix, right, rcond=_SINGULAR)[0]


def _scales(unknowns: Floats) -> Floats:
    return np.append(np.maximum(unknowns[:-2], 1), [1, 1])


def _violation(unknowns: Floats, value: Floats) -> Floats:
    return np.append(np.minimum(unknowns[:-2], value[:-2]), value[-2:])
