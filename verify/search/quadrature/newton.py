"""Newton's method on the optimality conditions, for a fixed horizon, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from verify.core.arrays import Floats
from verify.search.quadrature.scheme import inverse
from verify.search.quadrature.sweep import Sweep

_MAX_JACOBIANS = 25
_NOISE = 1e-12  # a residual that stalls below this is as small as floats allow


class Lost(ArithmeticError):
    """The iteration does not converge."""


@dataclass(frozen=True, eq=False)
class Linear:
    """The equations near one point, where the weights outside `free` stay at 0."""

    free: NDArray[np.intp]
    solver: Floats  # the inverse of the Jacobian on `free`

    @classmethod
    def on(cls, jacobian: Floats, free: NDArray[np.intp]) -> Linear:
        return cls(free, inverse(jacobian[np.ix_(free, free)]))

    def step(self, residual: Floats) -> Floats:
        step = np.zeros(len(residual))
        step[self.free] = -self.solver @ residual[self.free]
        return step


def solve(sweep_at: Callable[[Floats], Sweep], start: Floats, arl: float, goal: float) -> Sweep:
    """Each weight ends positive with D_n = r, or zero with D_n < r."""
    sweep = sweep_at(start)

    def attempt(step: Floats) -> tuple[Sweep, float]:
        moved = sweep.unknowns + step
        moved[:-2] = moved[:-2].clip(0)
        try:
            trial = sweep_at(moved)
        except ArithmeticError:
            return sweep, math.inf
        return trial, float(np.linalg.norm(_violation(trial, arl)))

    for _ in range(_MAX_JACOBIANS):
        size = float(np.linalg.norm(_violation(sweep, arl)))
        if np.abs(_violation(sweep, arl)).max() <= goal:
            return sweep
        step, linear = _complementary_step(sweep, sweep.derivatives()[0], sweep.residual(arl))
        step /= max(1.0, 2 * np.abs(step[-2:]).max())
        for _ in range(12):
            trial, new_size = attempt(step)
            if new_size < size or size < _NOISE:
                break
            step /= 2
        else:
            raise Lost
        while new_size < size / 5:
            sweep, size = trial, new_size
            if np.abs(_violation(sweep, arl)).max() <= goal:
                return sweep
            trial, new_size = attempt(linear.step(sweep.residual(arl)))
        if new_size < size:
            sweep = trial
        if size < _NOISE:
            return sweep
    raise Lost


def _violation(sweep: Sweep, arl: float) -> Floats:
    residual = sweep.residual(arl)
    return np.append(np.minimum(sweep.weights, residual[:-2]), residual[-2:])


def _complementary_step(sweep: Sweep, jacobian: Floats, residual: Floats) -> tuple[Floats, Linear]:
    """Solve the linearised problem by pivoting on the set of zero weights."""
    unknowns, size = sweep.unknowns, len(residual)
    is_weight = np.arange(size) < size - 2
    at_zero = is_weight & (unknowns <= 0) & (residual > 0)
    for attempt in range(200):
        free = np.flatnonzero(~at_zero)
        step = np.where(at_zero, -unknowns, 0.0)
        matrix = jacobian[np.ix_(free, free)]
        step[free] = np.linalg.solve(matrix, -(residual + jacobian @ step)[free])
        wrong = is_weight & np.where(at_zero, residual + jacobian @ step < 0, unknowns + step < 0)
        if not wrong.any():
            return step, Linear.on(jacobian, free)
        # Flipping all at once is fast but can cycle; flipping the first alone cannot.
        at_zero ^= wrong if attempt < 60 else np.arange(size) == wrong.argmax()
    raise Lost
