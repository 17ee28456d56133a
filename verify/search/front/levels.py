"""Solving one level: its ladder, the stiffness of its quotas, and the Jacobian that serves it."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np

from verify.search.front.coarse import Coarse
from verify.search.front.equations import Cut, Equations
from verify.search.front.guess import Front
from verify.search.front.solver import Point, iterates
from verify.search.moving.equations import Rule
from verify.search.moving.ladder import Ladder, anchors
from verify.search.moving.levels import pass_seconds
from verify.search.moving.outcomes import Outcomes

_KNOTS_PER_EVENT = 3.5
_FEWEST_KNOTS, _MOST_KNOTS = 40, 120
_QUICK_CELLS = 60_000  # up to here, a Jacobian costs little
_JACOBIAN_SPACING = 0.35  # of the widest; a finer ladder gives no better Jacobian
_STIFFEST = 1000
_HEADROOM = 1.2  # of the ladder, over the last level's highest boundary

_PATIENCE, _FIRM_PATIENCE = 5, 2  # steps without much gain
_MAX_JACOBIANS = 3
_MAX_STEPS = 30

# Times, in passes of the checker over the horizon.
_STEP_PASSES = 0.65
_FINISHING_PASSES = 8  # a rule, its dual, and their check
_USUAL_STEPS = 8


class LevelSolver:
    """`top` is above the boundaries, in units of the true weights. `affords` is the search's.

    The *base* is the problem whose Jacobian serves, at its own speed and at lower ones.
    """

    def __init__(
        self, outcomes: Outcomes, widest: float, top: float, affords: Callable[[float], bool]
    ) -> None:
        self._outcomes, self._widest, self._top, self._affords = outcomes, widest, top, affords
        self.knot_cells = 2 * 10**6  # a Jacobian's knots times its cells
        self._pace = 1.0  # the time of a step here, over its forecast

    def differentiate(self, front: Front, spacing: float) -> None:
        """Make this the base."""
        self.base, self._base_spacing = front, self._rough(spacing)
        events = front.horizon * front.speed * self._outcomes.event_rate
        count = min(_KNOTS_PER_EVENT * events, self.knot_cells / self._cells(front, spacing))
        self._coarse = Coarse.even(front.horizon, int(np.clip(count, _FEWEST_KNOTS, _MOST_KNOTS)))
        equations = self._equations(front, self._base_spacing, 1)  # the ARL only shifts a residual
        self._coarse = self._coarse.differentiated(equations, front.unknowns)

    def rebased(self, front: Front, horizon: int) -> Front:
        """With a new Jacobian, for so many steps at the speed of the base."""
        speed, ratio = self.base.speed, self.base.speed // front.speed
        self.differentiate(
            (self.base if ratio > 1 else front).on(horizon, speed), self._base_spacing
        )
        self._coarse = self._coarse.slowed(ratio)
        return front.on(horizon * ratio, front.speed)

    def slowed(self, front: Front, ratio: int) -> Front:
        self._coarse = self._coarse.slowed(ratio)
        return front.on(front.horizon * ratio, front.speed // ratio)

    def is_quick(self, front: Front, spacing: float, ratio: int = 1) -> bool:
        """Whether a Jacobian costs little, at a speed so many times lower."""
        return ratio * self._cells(front, spacing) < _QUICK_CELLS

    def seconds(self, steps: int, cells: int) -> float:
        """About the time to solve and to check so many true `steps`, of so many `cells` each."""
        return self._passes(_USUAL_STEPS * _STEP_PASSES + _FINISHING_PASSES, steps, cells)

    def solve(
        self, front: Front, spacing: float, arl: float, tolerance: float, firm_tolerance: float
    ) -> tuple[Front, Rule]:
        """Quotas that give way find the prices. At the true speed, firm ones meet the delays."""
        for renewals_left in reversed(range(_MAX_JACOBIANS)):
            equations = self._equations(front, spacing, arl / front.speed)
            point = self._best(equations, front, tolerance, _PATIENCE)
            front = replace(front, unknowns=point.unknowns)
            excused = (3 if self.is_quick(front, spacing) else 20) * tolerance
            if point.error < excused or not renewals_left:
                break
            steps = 2 * _FEWEST_KNOTS * self._cells(front, spacing) / equations.cells
            if not self._affords_steps(equations, front, steps + _USUAL_STEPS):
                break
            self.differentiate(front, spacing)
        equations = replace(equations, firm=True)
        if front.speed == 1:
            point = self._best(equations, front, firm_tolerance, _FIRM_PATIENCE)
            front = replace(front, unknowns=point.unknowns)
        rule = Rule(Cut(equations, front.unknowns[:, None]).problem(), front.risk)
        self._top = _HEADROOM * rule.boundaries[1:].max() / rule.problem.unit * front.speed
        return replace(front, hazard=rule.late_hazard / front.speed), rule

    def _best(self, equations: Equations, front: Front, tolerance: float, patience: int) -> Point:
        """Until the `tolerance` is met, or so many steps gain little, or time is short."""
        errors, started = [], time.thread_time()
        for point in islice(iterates(equations, front.unknowns, self._coarse), _MAX_STEPS):
            errors.append(point.error)
            stuck = len(errors) > patience and point.error > 0.7 * errors[-1 - patience]
            # A start is not trusted: it may join the tail badly, which costs the delays little.
            if stuck or (point.error < tolerance and (equations.firm or len(errors) > 2)):
                break
            if len(errors) > 3 and not self._affords_steps(equations, front, 3 - equations.firm):
                break
        forecast = self._passes(len(errors) * _STEP_PASSES, front.horizon, equations.ladder.cells)
        self._pace = min(self._pace * (time.thread_time() - started) / forecast, 1.2)
        return point

    def _affords_steps(self, equations: Equations, front: Front, steps: float) -> bool:
        """Whether there is time for so many steps, and then to finish at the true speed."""
        passes = steps * _STEP_PASSES + _FINISHING_PASSES * front.speed
        return self._affords(self._passes(passes, front.horizon, equations.ladder.cells))

    def _passes(self, count: float, steps: int, cells: int) -> float:
        return self._pace * pass_seconds(count * steps, cells)

    def _equations(self, front: Front, spacing: float, arl: float) -> Equations:
        """A weight that the knots miss moves the delays by about drift gap^2 / (5 r).

        Quotas stiffer than the inverse of that would make its error grow.
        """
        ladder = self._ladder(front, spacing)
        stiffness = 5 * front.risk / (ladder.outcomes.drift * self._coarse.gap**2)
        return Equations(ladder, arl, front.horizon, min(stiffness, _STIFFEST))

    def _ladder(self, front: Front, spacing: float) -> Ladder:
        outcomes = self._outcomes.hastened(front.speed)
        shifts = -anchors(outcomes, np.append(front.weights, 1))
        low, high = max(0.8 * shifts.min(), spacing / 10), self._top / front.speed + shifts.max()
        return Ladder(outcomes, spacing, low / shifts[0], high / shifts[0])

    def _rough(self, spacing: float) -> float:
        return max(spacing, _JACOBIAN_SPACING * self._widest)

    def _cells(self, front: Front, spacing: float) -> int:
        """Of the equations for a Jacobian."""
        return front.horizon * self._ladder(front, self._rough(spacing)).size * self._outcomes.quiet
