"""The path from a coarse, soft and hastened problem to the true one, in ever narrower brackets."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verify.certify import limits
from verify.core.arrays import Floats
from verify.search.driver import Stage
from verify.search.endings import PastLimit
from verify.search.grid.basis import Basis
from verify.search.moving.dual import DualPlan
from verify.search.moving.equations import Lagrangian
from verify.search.moving.finishing import Course
from verify.search.moving.guess import Guess
from verify.search.moving.levels import (
    ARL_SHARE,
    BASIS_SHARE,
    CELL_LIMIT,
    LADDER_SHARE,
    MAX_CELLS,
    MAX_LEVELS,
    NEWTON_SHARE,
    LevelSearch,
    pass_seconds,
)
from verify.search.moving.rule import RulePlan
from verify.search.moving.solver import Setting, Solved, Solver

_LEAST_HASTENED_BLUR = 0.025  # colder, a creeping rule does not follow a change of speed
_SPARE_SHARE = 0.65  # of what the ladder leaves of the goal
_BOLDEST = 0.4  # the most that one level narrows the ladder
_DIRECT_SPEED = 4  # from here, a halfway speed costs more than it saves
_LENIENCE = 2  # a basis is left as it is within this many goals
_LOST = 1e100  # a residual that no softer problem mends
_MAX_BASIS_ROUNDS = 7
_MAX_KNOTS = 500
_FINAL_SWEEPS = 10  # about what it takes to solve the true problem, and to check the result
_SWEEPS_PER_KNOT = 0.07  # in a Jacobian


class MovingSearch(LevelSearch):
    """Each level narrows the ladder and the coins. The true speed is taken last."""

    _drift: tuple[Guess, Guess] | None = None  # before and after the last slowing
    _spare = 0.0  # the share of the goal that the ladder left over

    def stages(self) -> Iterator[Stage[DualPlan, RulePlan]]:
        self._solver = solver = Solver(self._outcomes, self.arl)
        goal, aim = max(solver.widest**2, self.rtol), self.rtol
        solved = self._solve(Setting(solver.widest, solver.widest), solver.first, goal)
        started, arrived = time.monotonic(), False
        for _ in range(MAX_LEVELS):
            # The true problem is slow to solve again, so what it gives on arrival is kept first.
            solved, course = self._fit_basis(solved, goal, 0 if arrived else _MAX_BASIS_ROUNDS)
            dual, speed = self._dual(solved, goal), solved.guess.speed
            gap = max(solved.guess.risk / dual.risk - 1, aim / 100)
            if speed == 1:
                yield self._stage(solved.rule, course, dual)
                if self._stalled(gap):
                    return
                if arrived:
                    arrived = False
                    continue
                aim = self.goal * min(max(gap / self.width, 0.4), 1)
            factor = min(math.sqrt(0.9 * LADDER_SHARE * aim / gap), 0.85)
            factor **= 1 / math.ceil(math.log(factor, _BOLDEST))  # in equal levels
            seconds, started = (time.monotonic() - started) / factor, time.monotonic()
            if speed > 1 and (
                gap < 1.25 * LADDER_SHARE * aim or not self._affords(solved, factor, seconds)
            ):
                self._spare = _SPARE_SHARE * max(1 - gap / goal, 0)
                solved, arrived = self._at_true_speed(solved, goal), True
                continue
            self._require_room(solved, factor)
            while solved.guess.speed > solver.speed_for(solved.setting.spacing * factor):
                solved = self._slowed(solved, goal)
            goal = max(min(gap / LADDER_SHARE, goal) * factor**2, aim)
            solved = self._sharpened(solved, factor, goal)

    def _margin(self, goal: float) -> float:
        """A rule that has been slowed gets more ARL, to spend on coins that mend its delays."""
        return super()._margin(goal) * max(self._spare / ARL_SHARE, 1)

    def _affords(self, solved: Solved, factor: float, seconds: float) -> bool:
        """Whether a finer level of so many `seconds` may come before the true speed is taken."""
        if self._outcomes.creeping and solved.setting.blur * factor < _LEAST_HASTENED_BLUR:
            return False
        steps = 1.15 * solved.guess.basis.horizon * solved.guess.speed
        cells = solved.equations.ladder.cells / factor
        if steps * cells > MAX_CELLS or steps > limits.MAX_HORIZON / 2:
            return False
        return self.affords(seconds + pass_seconds(_FINAL_SWEEPS * steps, cells))

    def _has_time_for_jacobian(self, known: Solved, start: Guess) -> bool:
        sweeps = _FINAL_SWEEPS * start.speed + start.basis.size * _SWEEPS_PER_KNOT
        seconds = pass_seconds(sweeps * start.basis.horizon, known.equations.ladder.cells)
        return self.clock.has_left(seconds)

    def _require_room(self, solved: Solved, factor: float) -> None:
        cells = solved.equations.ladder.cells / factor
        if cells * max(solved.guess.basis.horizon, 20) > MAX_CELLS:
            raise PastLimit(CELL_LIMIT)

    def _solve(
        self,
        setting: Setting,
        start: Guess,
        goal: float,
        known: Solved | None = None,
        warmings: int = 2,
    ) -> Solved:
        """Through a softer problem, if need be."""
        tolerance = NEWTON_SHARE * goal * start.risk / (start.risk - 1)
        tolerance, margin = min(tolerance * (2 if known else 1), 0.01), self._margin(goal)
        hurried = known is not None and not self._has_time_for_jacobian(known, start)
        solved = self._solver.solve(setting, start, margin, tolerance, known, hurried)
        self._short_of_time |= hurried and solved.error > tolerance
        if solved.error < 5 * tolerance or not warmings or hurried:
            return solved
        if not solved.error < _LOST:
            raise ArithmeticError("the equations on moving nodes are not finite")
        soft = setting._replace(blur=1.6 * setting.blur)
        warmer = self._solve(soft, solved.guess, 3 * goal, None, warmings - 1)
        again = self._solve(setting, self._solver.cooled(warmer, setting.blur), goal, None, 0)
        return min(solved, again, key=lambda found: found.error)

    def _slowed(self, solved: Solved, goal: float, last: bool = False) -> Solved:
        """At half the speed, or the true one once the drift is known: it is nearly linear."""
        old, drift = solved.guess, self._drift
        if old.basis.horizon * old.speed > limits.MAX_HORIZON * 0.9:
            raise PastLimit(f"{limits.MAX_HORIZON:,} weights")
        direct = old.speed <= _DIRECT_SPEED or (drift is not None and drift[1] is old)
        speed = 1 if last and direct else old.speed // 2
        start = old.slowed(speed)
        if drift is not None:
            before, after = (guess.on(start.basis, speed).unknowns for guess in drift)
            start = start.moved((after - before) * (old.speed - speed) / drift[1].speed)
        solved = self._solve(solved.setting, start, goal, solved)
        self._drift = old, solved.guess
        return solved

    def _at_true_speed(self, hastened: Solved, goal: float) -> Solved:
        spacing = hastened.equations.ladder.step
        solved = replace(hastened, setting=hastened.setting._replace(spacing=spacing))
        while solved.guess.speed > 1:
            solved = self._slowed(solved, goal, last=True)
            if solved.guess.speed > 1 and self._drift:
                # Slowing sharpens the corners of the weights, and knots cost less here than later.
                solved, _ = self._fit_basis(solved, goal / 3, 1)
                self._drift = self._drift[0], solved.guess
        return solved

    def _sharpened(self, solved: Solved, factor: float, goal: float) -> Solved:
        """On a finer ladder with colder coins. A creeping rule must be cooled gently."""
        steps = 2 if self._outcomes.creeping else 1
        basis = self._better_basis(solved, self._course(solved.rule, goal), goal)
        spacing = solved.equations.ladder.step * factor
        for left in reversed(range(steps)):
            blur = solved.setting.blur * factor ** (1 / steps)
            start = self._solver.cooled(solved, blur).on(basis, solved.guess.speed)
            solved = self._solve(Setting(spacing, blur), start, goal * 4**left)
        return solved

    def _fit_basis(self, solved: Solved, goal: float, rounds: int) -> tuple[Solved, Course | None]:
        """Grow the basis until it meets the goal."""
        for rounds_left in reversed(range(rounds + 1)):
            self._learn_sensitivity(solved.rule)
            guess, course = solved.guess, self._course(solved.rule, goal)
            basis = self._better_basis(solved, course, _LENIENCE * goal)
            if basis == guess.basis or not rounds_left:
                break
            basis = self._better_basis(solved, course, 0.7 * goal)
            solved = self._solve(solved.setting, guess.on(basis, guess.speed), goal)
        return solved, course

    def _better_basis(self, solved: Solved, course: Course | None, goal: float) -> Basis:
        """More knots where a delay exceeds r, and a longer horizon if the tail starts too early."""
        basis, rule, tolerance = solved.guess.basis, solved.rule, BASIS_SHARE * goal
        if course is None:
            return basis
        horizon, excess = basis.horizon, course.excess
        if (
            basis.size < _MAX_KNOTS
            and (too_high := np.flatnonzero(excess[:horizon] > tolerance)).size
        ):
            basis = basis.split_around(too_high.tolist())
            if solved.guess.speed == 1 and horizon < min(2 * basis.size, _MAX_KNOTS):
                basis = Basis(tuple(range(horizon + 1)))  # heavy ties need every knot anyway
        late = course.lateness / tolerance
        longer = math.ceil(horizon * (1.5 if late > 5 else 1.1))
        most = (
            min(MAX_CELLS / rule.problem.ladder.cells, limits.MAX_HORIZON * 0.9)
            / solved.guess.speed
        )
        passes = _FINAL_SWEEPS * longer * solved.guess.speed
        seconds = pass_seconds(passes, rule.problem.ladder.cells)
        grows = late > 1 and 1.3 * longer < most and self.affords(seconds)
        return basis.extended(longer) if grows else basis

    def _dual(self, solved: Solved, goal: float) -> DualPlan:
        """At a tie the weights move in proportion to the temperature, so they are taken near 0."""
        rule, plans = solved.rule, []
        ladder = replace(rule.problem.ladder, outcomes=self._for_duals.hastened(solved.guess.speed))
        guide: Floats | None = rule.problem.tail.future
        if self._outcomes.creeping and ladder.cells * rule.problem.horizon < MAX_CELLS / 10:
            ladder, guide = replace(ladder, spacing=ladder.step / 3), None  # for its heavy atoms
        to_zero = self._solver.cooled(solved, 0).unknowns - solved.guess.unknowns
        for share in (0.9, 0):
            guess = solved.guess.moved(share * to_zero)
            problem = Lagrangian(ladder, guess.weights, guess.reward, None, guide)
            plans.append(self._dual_of(problem, guess.speed, rule, goal))
            if plans[-1].risk > rule.risk * (1 - 1.5 * goal):
                break
        return max(plans, key=lambda plan: plan.risk)
