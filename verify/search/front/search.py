"""The path from a soft rule for hastened events to the front of the true ones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from verify.certify import limits
from verify.search.driver import Stage
from verify.search.endings import PastLimit
from verify.search.front.guess import Front
from verify.search.front.levels import LevelSolver
from verify.search.moving.dual import DualPlan
from verify.search.moving.equations import Lagrangian, Rule
from verify.search.moving.ladder import Ladder
from verify.search.moving.levels import (
    ARL_SHARE,
    BASIS_SHARE,
    CELL_LIMIT,
    MAX_CELLS,
    MAX_LEVELS,
    LevelSearch,
)
from verify.search.moving.rule import RulePlan
from verify.search.moving.solver import Setting, Solver

_LADDER_SHARE = 0.66  # of a goal, with the rule's surplus of ARL
_ORDER = 1.8  # of the ladder's loss in its spacing: 2, but 1 where a heavy atom ties
_DUAL_REFINEMENT = 2.5  # its chords cut across those atoms
_FEWEST_STEPS, _LONGEST_HORIZON = 4, 0.9 * limits.MAX_HORIZON
_MANY_CELLS = 5000  # in a step; past this, a wider bracket comes first, and costs little
_REHEARSAL = 12
_CAUTION = 1.6  # on a forecast, once the goal is given up: to overrun would leave no bracket
_LEAST_SHARE = 0.2  # of the horizon, where time is short


class FrontSearch(LevelSearch):
    """For outcomes that creep. What a level's ladder loses, its *gap*, gives the next spacing."""

    def stages(self) -> Iterator[Stage[DualPlan, RulePlan]]:
        front, spacing = self._start()
        goal, last_step, last_gap = max(spacing**2 / 3, self.goal), math.inf, math.inf
        for _ in range(MAX_LEVELS):
            front, rule = self._solved(front, spacing, goal)
            course, ladder = self._course(rule, goal), rule.problem.ladder
            dual = self._dual(front, rule, goal)
            gap = max(front.risk / dual.risk - 1, self.goal / 100)
            if front.speed == 1:
                yield self._stage(rule, course, dual)
                if self._stalled(gap) or (ladder.step < 0.85 * last_step and gap > 0.9 * last_gap):
                    return  # a tie within one step is too sharp for this ladder
                last_step, last_gap = ladder.step, gap
            if course and (longer := self._longer(front, course.lateness, gap)):
                front = longer
                continue
            if front.speed == 1 and course and course.excess.max() > max(goal / 2, gap):
                self._solver.knot_cells *= 3
                front = self._solver.rebased(front, self._solver.base.horizon)
            del rule, course  # to free their memory
            front, spacing, goal = self._next_level(front, ladder, gap)

    def _start(self) -> tuple[Front, float]:
        """From a soft rule, over a horizon in which the first events' echoes mostly die away."""
        solver, rate = Solver(self._outcomes, self.arl), self._outcomes.event_rate
        first, widest = solver.first, solver.widest
        steps = max(1.3 * first.risk * first.speed, min(-math.log(self.goal) / rate, 3 * self.arl))
        horizon = max(int(min(steps, _LONGEST_HORIZON) / first.speed), _FEWEST_STEPS)
        basis = first.basis.extended(horizon)
        start = first.on(basis.split_around(list(range(basis.horizon))), first.speed)
        soft = solver.solve(Setting(widest, widest), start, 1e-3, 1e-3, None)
        self._learn_sensitivity(soft.rule)

        top = 1.5 * soft.guess.tops.max() * first.speed  # a sharp rule's boundaries peak higher
        front, spacing = Front.near(soft).on(horizon, first.speed), 0.7 * widest
        self._solver = LevelSolver(self._outcomes, widest, top, self.affords)
        self._solver.differentiate(front, spacing)
        return front, spacing

    def _solved(self, front: Front, spacing: float, goal: float) -> tuple[Front, Rule]:
        arl = 1 + (self.arl - 1) * (1 + self._margin(goal))
        tolerance = goal / 2 if front.speed == 1 else max(goal / 3, self.goal)
        return self._solver.solve(front, spacing, arl, tolerance, 0.75 * ARL_SHARE * goal)

    def _dual(self, front: Front, rule: Rule, goal: float) -> DualPlan:
        ladder, outcomes = rule.problem.ladder, self._for_duals.hastened(front.speed)
        ladder = replace(ladder, outcomes=outcomes, spacing=ladder.step / _DUAL_REFINEMENT)
        problem = Lagrangian(ladder, front.weights, front.reward, None, None)
        return self._dual_of(problem, front.speed, rule, goal)

    def _longer(self, front: Front, lateness: float, gap: float) -> Front | None:
        """With a longer horizon, if the tail starts too early for the goal and for this ladder."""
        if lateness < max(BASIS_SHARE * self.goal, gap / 8):
            return None
        base = self._solver.base
        horizon = math.ceil(base.horizon * (1.5 if lateness > 1.5 * self.goal else 1.25))
        if horizon * base.speed > _LONGEST_HORIZON:
            if front.speed == 1 and lateness > gap:
                raise PastLimit(f"{limits.MAX_HORIZON:,} weights")
            return None
        if not self.affords(self._solver.seconds(horizon * base.speed, 0)):
            return None
        return self._solver.rebased(front, horizon)

    def _within_time(self, front: Front, ladder: Ladder) -> Front:
        """With a shorter horizon, if even this ladder would take too long at the true speed."""
        solver, clock = self._solver, self.clock
        seconds = solver.seconds(front.horizon * front.speed, ladder.cells)
        if front.speed == 1 or self.affords(seconds):
            return front
        share = max(clock.remaining / (_CAUTION * seconds * clock.slowdown), _LEAST_SHARE)
        return solver.rebased(front, max(round(share * solver.base.horizon), _FEWEST_STEPS))

    def _next_level(self, front: Front, ladder: Ladder, gap: float) -> tuple[Front, float, float]:
        """Its start, spacing and goal, after a level that lost `gap` on this `ladder`."""
        solver, front = self._solver, self._within_time(front, ladder)
        steps = front.horizon * front.speed
        finest = ladder.step * ladder.cells * steps / MAX_CELLS
        if front.speed == 1 and finest > 0.9 * ladder.step:
            raise PastLimit(CELL_LIMIT)

        def spacing_for(goal: float) -> float:
            factor = (_LADDER_SHARE * goal / gap) ** (1 / _ORDER)
            return max(ladder.step * min(factor, 1.3 if front.speed > 1 else 0.8), finest)

        def seconds(goal: float) -> float:
            cells = round(ladder.cells * ladder.step / spacing_for(goal))
            return solver.seconds(steps, cells) * (_CAUTION if goal > self.goal else 1)

        aim = min(self.affordable_goal(self.goal, seconds), 2 * max(gap, self.goal))
        if front.speed > 1 and ladder.cells * ladder.step / spacing_for(aim) > _MANY_CELLS:
            aim *= _REHEARSAL
        # While Jacobians are quick, each speed gets its own, and the ladder stays wide for it.
        quick = front.speed > 1 and solver.is_quick(front, ladder.step / 1.5, ratio=2)
        slower = solver.slowed(front, 2 if quick else min(front.speed, 4))
        boldest = 6 if slower.speed == 1 else 1.5 if quick else 2.5
        spacing = max(spacing_for(aim), ladder.step / boldest)
        if quick:
            solver.differentiate(slower, spacing)
        return slower, spacing, max(gap * (spacing / ladder.step) ** _ORDER / 1.5, aim)
