"""The path from a coarse, soft and hastened problem to the true one, in ever narrower brackets."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verify.certify import limits
from verify.certify.moving.nodes import step_nanoseconds
from verify.core.clock import Clock
from verify.models.discrete import DiscreteModel
from verify.search.driver import Rated, Search, Stage
from verify.search.endings import PastLimit
from verify.search.grid.basis import Basis
from verify.search.moving.dual import DualPlan, best_risk
from verify.search.moving.equations import Lagrangian
from verify.search.moving.finishing import FEW_SURVIVE, Course, follow
from verify.search.moving.guess import Guess
from verify.search.moving.outcomes import Outcomes
from verify.search.moving.rule import RulePlan
from verify.search.moving.solver import Setting, Solved, Solver
from verify.search.plans import Plans

# How a level's goal, a relative width, is shared out.
_LADDER_SHARE = 0.6
_BASIS_SHARE = 0.2
_ARL_SHARE = 0.08  # the rule aims above the ARL, to pay for its ending
_NEWTON_SHARE = 0.08
_WITNESS_SHARE = 0.005

_LEAST_HASTENED_BLUR = 0.025  # colder, a creeping rule does not follow a change of speed
_BLAMELESS = 10  # a width of this many times the ladder's loss has another cause
_LOST = 1e100  # a residual that no softer problem mends
_MAX_LEVELS = 30
_MAX_BASIS_ROUNDS = 7
_MAX_KNOTS = 500
_MAX_CELLS = 2 * 10**7  # outcomes x nodes x steps of a rule, at about 50 bytes each
_FINAL_SWEEPS = 14  # about what it takes to solve the true problem, and to check the result


class MovingSearch(Search[DualPlan, RulePlan]):
    """Each level narrows the ladder and the coins. The true speed is taken last."""

    def __init__(self, model: DiscreteModel, arl: float, rtol: float, clock: Clock) -> None:
        self.model, self.arl, self.rtol = model, arl, rtol
        self._tolerance = _WITNESS_SHARE * rtol
        self._outcomes = Outcomes.of(model, self._tolerance / arl)
        self._sensitivity = 0.5  # about d log r / d log(gamma - 1)
        self._drift: tuple[Guess, Guess] | None = None  # before and after the last slowing
        super().__init__((1.0, arl), rtol - 5 * self._tolerance, clock)

    def plans(self) -> Plans:
        return Plans.of(self, lambda plan: plan)

    def check_seconds(self, lower: DualPlan | None, upper: RulePlan | None) -> float:
        classes = len(self._outcomes.pre)
        plans = (plan for plan in (lower, upper) if plan)
        return (
            sum(p.passes * step_nanoseconds(classes * p.problem.ladder.size) for p in plans) / 1e9
        )

    def stages(self) -> Iterator[Stage[DualPlan, RulePlan]]:
        self._solver = solver = Solver(self._outcomes, self.arl)
        goal, aim = max(solver.widest**2, self.rtol), self.rtol
        solved = self._solve(Setting(solver.widest, solver.widest), solver.first, goal)
        started, arrived, widths = time.monotonic(), False, []
        for _ in range(_MAX_LEVELS):
            # The true problem is slow to solve again, so what it gives on arrival is kept first.
            solved, course = self._fit_basis(solved, goal, 0 if arrived else _MAX_BASIS_ROUNDS)
            dual, speed = self._dual(solved, goal), solved.guess.speed
            gap = max(solved.guess.risk / dual.risk - 1, aim / 100)
            if speed == 1:
                yield self._stage(solved, course, dual)
                widths.append(self.width)
                if _stalled(widths) and self.width > _BLAMELESS * gap:
                    return  # no finer ladder will help, so leave the time to another method
                if arrived:
                    arrived = False
                    continue
                aim = min(aim, gap * self.goal / self.width)
            factor = min(math.sqrt(0.9 * _LADDER_SHARE * aim / gap), 0.85)
            factor = factor if factor > 0.42 else 0.5  # a last level may be a little bolder
            seconds, started = (time.monotonic() - started) / factor**2, time.monotonic()
            if speed > 1 and (
                gap < 1.25 * _LADDER_SHARE * aim or not self._affords(solved, factor, seconds)
            ):
                solved, arrived = self._at_true_speed(solved, goal), True
                continue
            self._require_room(solved, factor)
            while solved.guess.speed > solver.speed_for(solved.setting.spacing * factor):
                solved = self._slowed(solved, goal)
            goal = max(min(gap / _LADDER_SHARE, goal) * factor**2, aim)
            solved = self._sharpened(solved, factor, goal)

    def _stage(
        self, solved: Solved, course: Course | None, dual: DualPlan
    ) -> Stage[DualPlan, RulePlan]:
        arl = 1 + (self.arl - 1) * (1 + self._tolerance)
        rule = course.plan(self.model, arl, self._tolerance) if course else None
        status = f"{solved.equations.ladder.size} moving nodes, K = {solved.guess.basis.horizon}"
        return Stage(Rated(dual.risk, dual), Rated(rule.risk, rule) if rule else None, status)

    def _affords(self, solved: Solved, factor: float, seconds: float) -> bool:
        """Whether a finer level of so many `seconds` may come before the true speed is taken."""
        if self._solver.creeping and solved.setting.blur * factor < _LEAST_HASTENED_BLUR:
            return False
        steps = 1.3 * solved.guess.basis.horizon * solved.guess.speed
        cells = len(self._outcomes.pre) * solved.equations.ladder.size / factor
        if steps * cells > _MAX_CELLS or steps > limits.MAX_HORIZON / 2:
            return False
        return self.affords(seconds + _FINAL_SWEEPS * steps * step_nanoseconds(round(cells)) / 1e9)

    def _require_room(self, solved: Solved, factor: float) -> None:
        cells = len(self._outcomes.pre) * solved.equations.ladder.size / factor
        if cells * max(solved.guess.basis.horizon, 20) > _MAX_CELLS:
            raise PastLimit(f"{_MAX_CELLS:,} outcomes times nodes times steps")

    def _margin(self, goal: float) -> float:
        """By how much, relative to gamma - 1, the rule aims above gamma."""
        return min(_ARL_SHARE * goal / self._sensitivity, 0.02)

    def _solve(
        self,
        setting: Setting,
        start: Guess,
        goal: float,
        known: Solved | None = None,
        warmings: int = 2,
    ) -> Solved:
        """Through a softer problem, if need be."""
        tolerance = _NEWTON_SHARE * goal * start.risk / (start.risk - 1)
        tolerance, margin = min(tolerance, 0.01), self._margin(goal)
        solved = self._solver.solve(setting, start, margin, tolerance, known)
        if solved.error < 5 * tolerance or not warmings:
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
        speed = 1 if last and drift is not None and drift[1] is old else old.speed // 2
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
        return solved

    def _sharpened(self, solved: Solved, factor: float, goal: float) -> Solved:
        """On a finer ladder with colder coins. A creeping rule must be cooled gently."""
        steps = 2 if self._solver.creeping else 1
        basis = self._better_basis(solved, self._course(solved, goal), goal)
        spacing = solved.equations.ladder.step * factor
        for left in reversed(range(steps)):
            blur = solved.setting.blur * factor ** (1 / steps)
            start = self._solver.cooled(solved, blur).on(basis, solved.guess.speed)
            solved = self._solve(Setting(spacing, blur), start, goal * 4**left)
        return solved

    def _course(self, solved: Solved, goal: float) -> Course | None:
        rule = solved.rule
        return follow(rule, self._margin(goal) * (rule.arl - 1) / 3, _BASIS_SHARE * goal)

    def _fit_basis(self, solved: Solved, goal: float, rounds: int) -> tuple[Solved, Course | None]:
        """Grow the basis until it meets the goal; less strictly, where a later level goes on."""
        for rounds_left in reversed(range(rounds + 1)):
            rule, guess = solved.rule, solved.guess
            slope = (guess.reward - (guess.risk - 1)) / rule.total_weight  # of r in gamma
            self._sensitivity = max(slope * (rule.arl - 1), (rule.risk - 1) / 30) / rule.risk
            course = self._course(solved, goal)
            lenience = 4 if goal > 1.5 * self.rtol else 1.5
            basis = self._better_basis(solved, course, lenience * goal)
            if basis == guess.basis or not rounds_left:
                break
            basis = self._better_basis(solved, course, 0.7 * goal)
            solved = self._solve(solved.setting, guess.on(basis, guess.speed), goal)
        return solved, course

    def _better_basis(self, solved: Solved, course: Course | None, goal: float) -> Basis:
        """More knots where a delay exceeds r, and a longer horizon if the tail starts too early."""
        basis, rule, tolerance = solved.guess.basis, solved.rule, _BASIS_SHARE * goal
        if course is None:
            return basis
        horizon, excess = basis.horizon, course.delays / rule.risk - 1
        survival = np.pad(course.survival, (0, len(excess)), "edge")[: len(excess)]
        # A late delay below r wastes dual weight, which the lower bound pays for.
        wasted = (-excess * survival)[horizon:].clip(0).sum() / rule.total_weight
        if rule.survival[-1] < FEW_SURVIVE:
            excess *= np.minimum(survival / FEW_SURVIVE, 1)
        if (
            basis.size < _MAX_KNOTS
            and (too_high := np.flatnonzero(excess[:horizon] > tolerance)).size
        ):
            basis = basis.split_around(too_high.tolist())
            if solved.guess.speed == 1 and horizon < min(2 * basis.size, _MAX_KNOTS):
                basis = Basis(tuple(range(horizon + 1)))  # heavy ties need every knot anyway
        late = max(2 * wasted, excess[horizon:].max(initial=0)) / tolerance
        longer = math.ceil(horizon * (1.5 if late > 5 else 1.1))
        cells = len(self._outcomes.pre) * rule.problem.ladder.size
        most = min(_MAX_CELLS / cells, limits.MAX_HORIZON * 0.9) / solved.guess.speed
        return basis.extended(longer) if late > 1 and 1.3 * longer < most else basis

    def _dual(self, solved: Solved, goal: float) -> DualPlan:
        """At a tie the weights move in proportion to the temperature, so they are taken near 0."""
        rule, plans = solved.rule, []
        arl, ladder = self.arl / solved.guess.speed, rule.problem.ladder
        cells = len(self._outcomes.pre) * ladder.size * solved.guess.basis.horizon
        if self._solver.creeping and cells < _MAX_CELLS / 10:  # its chords cut across heavy atoms
            ladder = replace(ladder, spacing=ladder.step / 3)
        guide = rule.problem.tail.future if ladder is rule.problem.ladder else None
        to_zero = self._solver.cooled(solved, 0).unknowns - solved.guess.unknowns
        for share in (0.9, 0):
            guess = solved.guess.moved(share * to_zero)
            problem = Lagrangian(ladder, guess.weights, guess.reward, None, guide)
            risk = best_risk(problem, arl, rule.risk * (1 - goal / 2), rule.total_weight, goal / 20)
            plans.append(
                DualPlan(self.model, problem, risk, rule.total_weight, arl, self._tolerance)
            )
            if risk > rule.risk * (1 - 1.5 * goal):
                break
        return max(plans, key=lambda plan: plan.risk)


def _stalled(widths: list[float]) -> bool:
    """Whether three levels, each of which should halve the width, did not together."""
    return len(widths) > 3 and widths[-1] > widths[-4] / 2
