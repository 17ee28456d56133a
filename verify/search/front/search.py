"""The path from a soft rule for hastened events to the front of the true ones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from verify.certify import limits
from verify.certify.moving.nodes import step_nanoseconds
from verify.search.driver import Stage
from verify.search.endings import PastLimit
from verify.search.front.coarse import Coarse
from verify.search.front.equations import Cut, Equations
from verify.search.front.guess import Front
from verify.search.front.solver import Point, iterates
from verify.search.moving.dual import DualPlan
from verify.search.moving.equations import Lagrangian, Rule
from verify.search.moving.ladder import Ladder, anchors
from verify.search.moving.levels import (
    ARL_SHARE,
    BASIS_SHARE,
    CELL_LIMIT,
    LADDER_SHARE,
    MAX_CELLS,
    MAX_LEVELS,
    LevelSearch,
)
from verify.search.moving.rule import RulePlan
from verify.search.moving.solver import Setting, Solver

_ORDER = 1.8  # of the ladder's loss in its spacing: 2, but 1 where a heavy atom ties
_DUAL_REFINEMENT = 2.5  # its chords cut across those atoms
_LONGEST_HORIZON = 0.9 * limits.MAX_HORIZON

_KNOTS_PER_EVENT = 3.5
_FEWEST_KNOTS, _MOST_KNOTS = 40, 120
_QUICK_CELLS = 60_000  # up to here, each speed gets its own Jacobian
_JACOBIAN_SPACING = 0.35  # of the widest; a finer ladder gives no better Jacobian
_STIFFEST = 1000

_PATIENCE = 5  # steps without much gain, before a Jacobian is renewed
_MAX_JACOBIANS = 3
_MAX_STEPS = 30
# In passes of the checker over the horizon:
_STEP_PASSES = 0.65
_FINISHING_PASSES = 8  # a rule, its dual, and their check
_USUAL_STEPS = 8


class FrontSearch(LevelSearch):
    """For outcomes that creep. Each level's loss gives the spacing of the next."""

    _knot_cells = 2 * 10**6  # a Jacobian's knots times cells; more, once the delays are not met

    def stages(self) -> Iterator[Stage[DualPlan, RulePlan]]:
        front, aim = self._start(), self.goal
        spacing, goal = 0.7 * self._widest, max(self._widest**2 / 6, aim)
        self._differentiate(front, spacing)
        last_step = last_gap = math.inf
        for _ in range(MAX_LEVELS):
            front, rule = self._solved(front, spacing, goal)
            course, ladder = self._course(rule, goal), rule.problem.ladder
            dual = self._dual(front, rule, goal)
            gap = max(front.risk / dual.risk - 1, aim / 100)
            if front.speed == 1:
                yield self._stage(rule, course, dual)
                if self._stalled(gap) or (ladder.step < last_step and gap > last_gap):
                    return  # a tie within one step is too sharp for this ladder
                last_step, last_gap = ladder.step, gap
            if course and (longer := self._longer(front, course.lateness, gap)):
                front = longer
                continue
            if front.speed == 1 and course and course.excess.max() > max(goal / 2, gap):
                self._knot_cells *= 3
                front = self._rebased(front, self._base[0].horizon)
            del rule, course  # to free their memory
            front, spacing, goal = self._next_level(front, ladder, gap)

    def _start(self) -> Front:
        """From a soft rule, over a horizon in which the first events' echoes mostly die away."""
        rate = self._outcomes.event_rate
        solver = Solver(self._outcomes, self.arl)
        first, self._widest = solver.first, solver.widest
        steps = max(1.3 * first.risk * first.speed, min(-math.log(self.goal) / rate, 3 * self.arl))
        horizon = max(int(min(steps, _LONGEST_HORIZON) / first.speed), 4)
        basis = first.basis.extended(horizon)
        start = first.on(basis.split_around(list(range(basis.horizon))), first.speed)
        soft = solver.solve(Setting(solver.widest, solver.widest), start, 1e-3, 1e-3, None)
        self._learn_sensitivity(soft.rule)
        self._top = 1.5 * soft.guess.tops.max() * first.speed  # in units of the true weights
        return Front.near(soft).on(horizon, first.speed)

    def _differentiate(self, front: Front, spacing: float) -> None:
        """Make this the base: the problem whose Jacobian serves, until another's does."""
        spacing = max(spacing, _JACOBIAN_SPACING * self._widest)
        cells = self._cells(front, spacing)
        events = front.horizon * front.speed * self._outcomes.event_rate
        count = min(_KNOTS_PER_EVENT * events, self._knot_cells / cells, _MOST_KNOTS)
        self._base = front, spacing
        self._coarse = Coarse.even(front.horizon, max(int(count), _FEWEST_KNOTS))
        equations = self._equations(front, spacing, self.goal)
        self._coarse = self._coarse.differentiated(equations, front.unknowns)

    def _longer(self, front: Front, lateness: float, gap: float) -> Front | None:
        """With a longer horizon, if the tail starts too early for the goal and for this ladder."""
        if lateness < max(BASIS_SHARE * self.goal, gap / 40):
            return None
        base, _ = self._base
        horizon = math.ceil(base.horizon * (1.5 if lateness > 1.5 * self.goal else 1.25))
        if horizon * base.speed > _LONGEST_HORIZON:
            if front.speed == 1 and lateness > gap:
                raise PastLimit(f"{limits.MAX_HORIZON:,} weights")
            return None
        hopeless = not self.affords(_seconds(horizon * base.speed, 0)) and lateness < 3 * gap
        return None if hopeless else self._rebased(front, horizon)

    def _rebased(self, front: Front, horizon: int) -> Front:
        """With a new Jacobian, for so many steps at the speed of the base."""
        base, spacing = self._base
        ratio = base.speed // front.speed
        self._differentiate((base if ratio > 1 else front).on(horizon, base.speed), spacing)
        self._coarse = self._coarse.slowed(ratio)
        return front.on(horizon * ratio, front.speed)

    def _next_level(self, front: Front, ladder: Ladder, gap: float) -> tuple[Front, float, float]:
        """Its start, spacing and goal, after a level that lost `gap` on this `ladder`."""
        steps = front.horizon * front.speed
        finest = ladder.step * ladder.cells * steps / MAX_CELLS
        if front.speed == 1 and finest > 0.9 * ladder.step:
            raise PastLimit(CELL_LIMIT)

        def spacing_for(goal: float) -> float:
            factor = (1.1 * LADDER_SHARE * goal / gap) ** (1 / _ORDER)
            return max(ladder.step * min(factor, 1.3 if front.speed > 1 else 0.8), finest)

        def seconds(goal: float) -> float:
            cells = round(ladder.cells * ladder.step / spacing_for(goal))
            return _seconds(steps, cells)

        aim = min(self.affordable_goal(self.goal, seconds), max(2 * gap, self.goal))
        quick = 2 * self._cells(front, ladder.step / 1.5) < _QUICK_CELLS
        ratio = min(front.speed, 2 if quick else 4)
        front = front.on(front.horizon * ratio, front.speed // ratio)
        boldest = 6 if front.speed == 1 else 1.5 if quick else 2.5
        spacing = max(spacing_for(aim), ladder.step / boldest)
        self._coarse = self._coarse.slowed(ratio)
        if quick and ratio > 1:
            self._differentiate(front, spacing)
        return front, spacing, max(gap * (spacing / ladder.step) ** _ORDER / 1.5, aim)

    def _solved(self, front: Front, spacing: float, goal: float) -> tuple[Front, Rule]:
        """First with floors that give way, which finds the prices; then with firm ones."""
        tolerance = goal / 2 if front.speed == 1 else max(goal / 3, self.goal)
        for renewals in reversed(range(_MAX_JACOBIANS)):
            equations = self._equations(front, spacing, goal)
            point = self._best(equations, front, tolerance, _PATIENCE)
            front = replace(front, unknowns=point.unknowns)
            rough = self._cells(front, max(spacing, _JACOBIAN_SPACING * self._widest))
            steps = 1.5 * _FEWEST_KNOTS * rough / equations.cells + _USUAL_STEPS
            excused = point.error < (3 if rough < _QUICK_CELLS else 20) * tolerance
            if excused or not renewals or not self._affords_steps(equations, front, steps):
                break
            self._differentiate(front, spacing)
        equations = replace(equations, firm=True)
        if front.speed == 1:
            point = self._best(equations, front, 0.75 * ARL_SHARE * goal, 2)
            front = replace(front, unknowns=point.unknowns)
        rule = Rule(Cut(equations, front.unknowns[:, None]).problem(), front.risk)
        self._top = 1.2 * rule.boundaries[1:].max() / rule.problem.unit * front.speed
        return replace(front, hazard=rule.late_hazard / front.speed), rule

    def _best(self, equations: Equations, front: Front, tolerance: float, patience: int) -> Point:
        """Until the `tolerance` is met, or so many steps gain little."""
        errors = []
        for point in islice(iterates(equations, front.unknowns, self._coarse), _MAX_STEPS):
            errors.append(point.error)
            stuck = len(errors) > patience and point.error > 0.7 * errors[-1 - patience]
            # A start is not trusted: it may join the tail badly, which costs the delays little.
            if stuck or (point.error < tolerance and (equations.firm or len(errors) > 2)):
                break
            if len(errors) > 3 and not self._affords_steps(
                equations, front, 1 if equations.firm else 4
            ):
                break
        return point

    def _affords_steps(self, equations: Equations, front: Front, steps: float) -> bool:
        """Whether there is time for so many steps, and then to finish at the true speed."""
        passes = (steps * _STEP_PASSES + _FINISHING_PASSES * front.speed) * front.horizon
        return self.affords(passes * step_nanoseconds(equations.ladder.cells) / 1e9)

    def _ladder(self, front: Front, spacing: float) -> Ladder:
        outcomes = self._outcomes.hastened(front.speed)
        shifts = -anchors(outcomes, np.append(front.weights, 1))
        low, high = max(0.8 * shifts.min(), spacing / 10), self._top / front.speed + shifts.max()
        return Ladder(outcomes, spacing, low / shifts[0], high / shifts[0])

    def _equations(self, front: Front, spacing: float, goal: float) -> Equations:
        """A weight that the knots miss moves the delays by about drift gap^2 / (5 r).

        Floors stiffer than the inverse of that would make its error grow.
        """
        ladder = self._ladder(front, spacing)
        arl = (1 + (self.arl - 1) * (1 + self._margin(goal))) / front.speed
        stiffness = 5 * front.risk / (ladder.outcomes.drift * self._coarse.gap**2)
        return Equations(ladder, arl, front.horizon, min(stiffness, _STIFFEST))

    def _cells(self, front: Front, spacing: float) -> int:
        return front.horizon * self._ladder(front, spacing).size * self._outcomes.quiet

    def _dual(self, front: Front, rule: Rule, goal: float) -> DualPlan:
        ladder, outcomes = rule.problem.ladder, self._for_duals.hastened(front.speed)
        ladder = replace(ladder, outcomes=outcomes, spacing=ladder.step / _DUAL_REFINEMENT)
        problem = Lagrangian(ladder, front.weights, front.reward, None, None)
        return self._dual_of(problem, front.speed, rule, goal)


def _seconds(steps: int, cells: int) -> float:
    """About the time to solve and to check at the true speed, with so many `cells` in a step."""
    return (_USUAL_STEPS * _STEP_PASSES + _FINISHING_PASSES) * steps * step_nanoseconds(cells) / 1e9
