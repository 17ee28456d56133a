"""More digits than floats hold: residuals from the checker's balls, steps from a float Jacobian."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np
from flint import arb

from verify.certify.quadrature.upper import Performance
from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.search.quadrature.guesses import decimal, floats
from verify.search.quadrature.sweep import Sweep
from verify.search.quadrature.witnesses import SOLVER_SHARE, Layout, Solution

DIGITS_PER_STEP = 8  # about what one step gains


def polished(
    solution: Solution, sweep: Sweep, layout: Layout, arl: Fraction, width: float, clock: Clock
) -> tuple[Solution, float]:
    """Solve the equations of `sweep` to a share of `width`. Also gives the tail's deviation."""
    jacobian, boundary_slopes = sweep.derivatives()
    free = np.flatnonzero(np.append(sweep.weights, [1, 1]) > 0)  # zero weights stay at 0
    slopes = np.array([1 + delay[-1] for delay in sweep.excess_delays[1:-1]])
    scales = sweep.boundaries[1:-1]
    boundary_error = previous = math.inf
    with working_precision(layout.precision):
        while True:
            # The risk is stationary in the boundaries, so they need only half the digits.
            if boundary_error > 1e-3 * math.sqrt(width):
                _, defects = layout.dual(solution).enclose(layout.shift, arl, solution.risk)
                moves = floats(defects) / slopes
                boundary_error = np.abs(moves / scales).max(initial=0)
                solution = replace(solution, boundaries=_moved(solution.boundaries, moves))
            residual, deviation = _residual(solution, layout, arl, width)
            error = np.abs(residual[free]).max()
            clock.report(f"refining: {-math.log10(max(error, width)):.0f} digits")
            if error * min(sweep.excess_risk, 1) <= SOLVER_SHARE * width and (
                abs(residual[-2]) <= SOLVER_SHARE * width
            ):
                return solution, deviation
            if not error < previous / 2:
                raise ArithmeticError("Newton's method does not converge")
            previous, step = error, np.zeros(len(residual))
            step[free] = np.linalg.solve(jacobian[np.ix_(free, free)], -residual[free])
            scalars = solution.tail_boundary, solution.risk
            solution = Solution(
                _moved(solution.weights, step[:-2]),
                _moved(solution.boundaries, boundary_slopes[1:-1] @ step * scales),
                *_moved(scalars, step[-2:] * [sweep.tail.boundary, sweep.excess_risk]),
            )


def _moved(values: Iterable[Fraction], steps: Floats) -> tuple[Fraction, ...]:
    return tuple(decimal(ball(old) + step) for old, step in zip(values, steps, strict=True))


def _residual(
    solution: Solution, layout: Layout, arl: Fraction, width: float
) -> tuple[Floats, float]:
    """As `Sweep.residual`, and the most that a delay after time K differs from D_inf."""
    rule = layout.rule(solution)
    found, late = Performance(rule, layout.shift), []
    for delays in islice(found.late_delays(), rule.settling_steps):
        late.append(delays.delay)
        if float(delays.ceiling - delays.floor) <= SOLVER_SHARE * width:
            break
    excess = ball(solution.risk - 1)
    ratios: list[arb] = [excess / (delay - 1) for delay in [*found.early_delays, late[-1]]]
    ratios.insert(-1, (found.arl - 1) / ball(arl - 1))
    deviation = np.abs(floats(delay / late[-1] - 1 for delay in late)).max()
    return floats(ratio.mid().log() for ratio in ratios), float(deviation)
