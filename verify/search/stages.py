"""The search proper: ever narrower brackets, until the width is reached or time is up."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from verify.certify import limits
from verify.models.base import Floats, Model
from verify.search import newton
from verify.search.basis import Basis, Iterate
from verify.search.chain import Chain
from verify.search.clock import Clock, OutOfTime
from verify.search.dual import ChordRecursion, DualPlan
from verify.search.equations import Equations
from verify.search.findings import Findings
from verify.search.plans import Plans
from verify.search.refine import better_basis, better_mesh
from verify.search.rule import LOSS_PER_NODE, RulePlan, settle, stationary_plan
from verify.search.start import coarse_tail
from verify.search.sweep import Sweep
from verify.search.tail import BriefTail, Tail

# How a stage's goal, a relative width, is shared out.
_MESH_SHARE = 0.65
_BASIS_SHARE = 0.12
_ARL_SHARE = 0.08  # the rule aims above the ARL, to pay for thinning
_WITNESS_SHARE = 0.01

_MAX_STAGES = 40
_LOST = 1e-2  # a residual above this means that Newton's method has failed
_JACOBIAN_WORK = 3 * 10**7  # nodes x steps x unknowns, above which a coarser mesh serves


@dataclass(frozen=True, eq=False)
class Solved:
    """The optimality conditions, solved on one mesh."""

    iterate: Iterate
    jacobian: Floats
    error: float
    swept: Sweep
    tail: Tail


class Search:
    """Each stage fits the basis on a coarse mesh, then solves on one fine enough for its goal."""

    def __init__(
        self, model: Model, strength: float, arl: float, rtol: float, clock: Clock
    ) -> None:
        self.model, self.strength, self.arl, self.rtol, self.clock = (
            model,
            strength,
            arl,
            rtol,
            clock,
        )
        self.found = Findings(model, strength, arl, clock)
        self._tolerance = max(_WITNESS_SHARE * rtol, 5e-11)

    def run(self) -> Plans:
        # A numerical breakdown ends the search; the plans found before it still stand.
        with np.errstate(all="ignore"), suppress(ArithmeticError, np.linalg.LinAlgError):
            try:
                self._run()
            except OutOfTime:
                self.found.limited_by_time = True
        return Plans(self.found.duals, self.found.rules, self.found.limited_by_time)

    def _run(self) -> None:
        # The first bracket takes a moment and is always worth having, whatever the time limit.
        self.clock.reserved = -math.inf
        self._guide = guide = coarse_tail(self.model, self.strength, self.arl)
        self._chains = [guide.chain]
        self._sensitivity = _sensitivity(guide)
        goal = max(self.rtol, 1e-2)
        head_start = np.interp(-guide.limiting_delay, -guide.delay, guide.chain.nodes)
        excess = max(guide.limiting_delay - 1, 1e-15)
        first = Iterate(Basis(), np.array([head_start, math.log(guide.boundary), math.log(excess)]))
        coarse = latest = self._solve(guide.chain, first, None, goal)
        brief = isinstance(guide, BriefTail)
        rule = self._rule(latest, goal) if brief else self._stationary_rule(guide, goal)
        mesh_error = self._assess_dual(latest, goal, rule)

        # Where the statistic mixes slowly, a rule that starts in its tail is far cheaper to check.
        stationary_gap = self._sensitivity * abs(
            math.log(max(latest.swept.arl[0] - 1, 1e-15)) - _log_odds(latest.tail)
        )
        try_stationary = self.strength < 0.5 and self.arl > 1000
        basis, missed, least_factor = latest.iterate.basis, False, 1 / 8
        for _ in range(_MAX_STAGES):
            if self.found.width <= self.rtol - 3 * self._tolerance:
                return
            goal = self.rtol if self.found.width < 25 * self.rtol else self.found.width / 12
            goal = self._affordable_goal(goal, latest, mesh_error)
            if goal > max(self.found.width / 1.3, self.rtol):
                return
            stationary = try_stationary and stationary_gap < 0.5 * goal
            self._report(latest)

            start = latest.iterate
            if not stationary:
                previous = coarse.iterate
                coarse = self._fit_basis(coarse, basis, goal)
                start = _shifted(latest.iterate, previous, coarse.iterate)
            spare = goal - 1.3 * stationary_gap if stationary else goal
            factor = max(_step_factor(spare, mesh_error) * (0.8 if missed else 1), least_factor)
            step = latest.tail.chain.step * factor
            mesh = better_mesh(latest.iterate, latest.swept, latest.tail, step)
            if mesh.size > limits.MAX_NODES:
                return
            self._chains.append(Chain(self.model, mesh))
            known = latest if start.basis == latest.iterate.basis else coarse
            solved = self._solve(self._chains[-1], start, known.jacobian, goal)
            if solved.error > _LOST and factor < 0.9:
                self._chains.pop()
                least_factor = math.sqrt(factor)
                continue
            latest, least_factor = solved, max(least_factor**1.5, 1 / 8)

            rule = (
                self._stationary_rule(latest.tail, goal) if stationary else self._rule(latest, goal)
            )
            mesh_error = self._assess_dual(latest, goal, rule)
            basis = latest.iterate.basis
            if rule is not None and not stationary:
                basis = better_basis(latest.iterate, rule, self.arl, 2 * _BASIS_SHARE * goal)
            missed = self.found.width > goal
            try_stationary &= not (missed and stationary and self.found.width > 1.5 * goal)

    def _report(self, latest: Solved) -> None:
        lower, upper = self.found.bracket
        self.clock.report(
            f"searching: about [{lower:.9g}, {upper:.9g}], width {self.found.width:.1e}, "
            f"{latest.tail.chain.size} nodes, K = {latest.iterate.basis.horizon}"
        )

    def _arl_margin(self, goal: float) -> float:
        """By how much, relative to gamma - 1, the rule aims above gamma."""
        return min(_ARL_SHARE * goal / self._sensitivity, 0.02)

    def _raised_arl(self, margin: float) -> float:
        rounding = LOSS_PER_NODE * self._chains[-1].size * self.arl
        return 1 + (self.arl - 1) * (1 + margin + rounding)

    def _solve(self, chain: Chain, start: Iterate, jacobian: Floats | None, goal: float) -> Solved:
        margin, basis = self._arl_margin(goal), start.basis

        def equations_on(chain: Chain) -> Equations:
            return Equations(chain, self._guide, basis, self._raised_arl(margin), self.clock)

        equations = equations_on(chain)
        cheap = [
            other
            for other in self._chains
            if other.size <= min(chain.size, _JACOBIAN_WORK / (basis.horizon * (basis.size + 20)))
        ]
        rough = cheap[-1] if cheap else self._guide.chain
        differentiate = (equations if rough is chain else equations_on(rough)).jacobian
        tolerance = min(margin / 8, 0.02 * goal * start.risk / (start.risk - 1))
        attempts = 12 if rough is chain else 3
        solution = newton.solve(
            equations.residual, differentiate, start.unknowns, jacobian, tolerance, attempts
        )
        if solution.error > max(_LOST, tolerance):
            # Where L has a floor, a boundary from a coarser mesh can be so low that nothing
            # survives and the equations are flat. From a little higher they lead back.
            higher = start.unknowns.copy()
            higher[-2] += self._chains[-2:][0].step
            retry = newton.solve(
                equations.residual, differentiate, higher, None, tolerance, attempts
            )
            solution = min(solution, retry, key=lambda found: found.error)
        iterate = Iterate(basis, solution.unknowns)
        return Solved(
            iterate, solution.jacobian, solution.error, *equations.evaluate(solution.unknowns)
        )

    def _fit_basis(self, coarse: Solved, basis: Basis, goal: float) -> Solved:
        """Grow the basis on the coarse mesh, where it is cheap, until it meets the goal."""
        for _ in range(30):
            jacobian = coarse.jacobian if basis == coarse.iterate.basis else None
            coarse = self._solve(self._guide.chain, coarse.iterate.on(basis), jacobian, goal)
            rule = self._rule(coarse, goal)
            if rule is not None:
                basis = better_basis(coarse.iterate, rule, self.arl, _BASIS_SHARE * goal)
            if basis == coarse.iterate.basis:
                break
        return coarse

    def _rule(self, solved: Solved, goal: float) -> RulePlan | None:
        most_steps = min(limits.MAX_SETTLING_STEPS, limits.MAX_WORK // solved.tail.chain.size) // 2
        arl = self._raised_arl(self._arl_margin(goal) / 4)
        return settle(
            solved.iterate.weights,
            solved.swept,
            solved.tail,
            arl,
            self._tolerance,
            most_steps,
            self.clock,
        )

    def _stationary_rule(self, tail: Tail, goal: float) -> RulePlan | None:
        """Move the boundary until the quasi-stationary ARL is just above gamma."""
        margin, slope = self._arl_margin(goal), 1.0
        for _ in range(12):
            miss = _log_odds(tail) - math.log(self._raised_arl(margin) - 1)
            if abs(miss) < margin / 2:
                return stationary_plan(tail, self._tolerance)
            move = float(np.clip(-miss / slope, -0.2, 0.2))
            moved = tail.moved(tail.chain, tail.boundary * math.exp(move))
            slope, tail = max((_log_odds(moved) - _log_odds(tail)) / move, 0.1), moved
        return None

    def _assess_dual(self, solved: Solved, goal: float, rule: RulePlan | None = None) -> float:
        """Offer the plans of a stage, and return the share of the width that its mesh causes."""
        weights, risk = solved.iterate.weights, solved.iterate.risk
        total_weight = self.arl + float((weights - 1) @ solved.swept.survival[0])
        dual = DualPlan(solved.tail, weights, self.arl, total_weight, self._tolerance, risk)
        recursion = ChordRecursion(solved.tail)
        dual = replace(dual, risk=recursion.best_risk(dual, recursion.tail_value()))
        self.found.offer(dual, rule)
        gap = risk / dual.risk - 1
        return max(gap - self._arl_margin(goal) * self._sensitivity, gap / 10, 1e-15)

    def _affordable_goal(self, goal: float, latest: Solved, mesh_error: float) -> float:
        """The goal, relaxed until its stage should fit the time and the limits."""
        while goal < self.found.width:
            nodes = 1.1 * latest.tail.chain.size / _step_factor(goal, mesh_error)
            if self.found.can_afford(nodes, 1.5 * latest.iterate.basis.horizon):
                break
            goal *= 1.3
        return goal


def _step_factor(goal: float, mesh_error: float) -> float:
    """The mesh's error is of second order in its step."""
    return min(max(math.sqrt(_MESH_SHARE * goal / mesh_error), 1 / 8), 1.0)


def _shifted(fine: Iterate, old_coarse: Iterate, new_coarse: Iterate) -> Iterate:
    """Carry a change of the coarse solution over to the fine one."""
    basis = new_coarse.basis
    unknowns = fine.on(basis).unknowns + new_coarse.unknowns - old_coarse.on(basis).unknowns
    unknowns[:-2] = unknowns[:-2].clip(0)
    return Iterate(basis, unknowns)


def _log_odds(tail: Tail) -> float:
    survival = min(max(tail.survival, 1e-14), 1 - 1e-14)
    return math.log(survival / (1 - survival))


def _sensitivity(tail: Tail) -> float:
    """About d log r / d log(gamma - 1). It is at most (r - 1) / r."""
    other = tail.moved(tail.chain, tail.boundary * 1.01)
    slope = math.log(other.limiting_delay / tail.limiting_delay) / max(
        _log_odds(other) - _log_odds(tail), 1e-9
    )
    most = max(1 - 1 / tail.limiting_delay, 1e-15)
    return min(max(slope, most / 30), most)
