"""What the staged searches share: the first guess, margins, and turning solutions into plans."""

from __future__ import annotations

import math
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np

from verify.certify import limits
from verify.core.arrays import Floats
from verify.core.clock import Clock, OutOfTime
from verify.core.pulse import on_pulse
from verify.models.base import Model
from verify.numerics.sweep import Sweep
from verify.search.driver import Rated, Search, Stage
from verify.search.grid.basis import Basis, Iterate
from verify.search.grid.chain import Chain
from verify.search.grid.check_time import CheckTime
from verify.search.grid.dual import ChordRecursion, DualPlan
from verify.search.grid.rule import LOSS_PER_NODE, RulePlan, settle, stationary_plan
from verify.search.grid.start import coarse_tail
from verify.search.grid.tail import BriefTail, Tail
from verify.search.plans import Plans
from verify.search.second_core import EarlyTables

# How a stage's goal, a relative width, is shared out.
MESH_SHARE = 0.65
BASIS_SHARE = 0.12
_ARL_SHARE = 0.08  # the rule aims above the ARL, to pay for thinning
_WITNESS_SHARE = 0.01

_SOLVING_SECONDS = 0.2e-6  # for each node and step that the check takes
_STALLED = 5  # times the forecast of a second process's tables

GridStage = Stage[DualPlan, RulePlan]


@dataclass(frozen=True, eq=False)
class Solved:
    """The optimality conditions, solved on one mesh."""

    iterate: Iterate
    jacobian: Floats
    error: float
    swept: Sweep
    tail: Tail


class StagedSearch(Search[DualPlan, RulePlan]):
    """Ever narrower brackets, from ever finer meshes."""

    def __init__(
        self, model: Model, strength: float, arl: float, rtol: float, clock: Clock
    ) -> None:
        self.model, self.strength, self.arl, self.rtol = model, strength, arl, rtol
        self._tolerance = max(_WITNESS_SHARE * rtol, 5e-11)
        self._tables = EarlyTables()
        super().__init__((1.0, arl), rtol - 3 * self._tolerance, clock)

    def plans(self) -> Plans:
        def finished(plan: DualPlan | RulePlan) -> DualPlan | RulePlan:
            # A bracket that fell short of its width has room to spare, and slow tails need it.
            spare = _WITNESS_SHARE * min(self.width, 1) / 10
            return replace(plan, tolerance=max(self._tolerance, spare))

        with closing(self._tables):
            plans = Plans.of(self, finished)
            chains = (found[-1].candidate.chains for found in (self.lowers, self.uppers) if found)
            for chain in set().union(*chains):
                if self._tables.grid == (chain.mesh.step, chain.size):
                    self._collect_tables(chain.size)
        return plans

    def _prepare_tables(self, chain: Chain, goal: float) -> None:
        """If this should be the last stage, let the second core start on its check."""
        if goal < 3 * self.rtol and self._check_time.pays_aside(chain.size):
            self._tables.start(self.model, chain.mesh.step, chain.size)

    def _collect_tables(self, nodes: int) -> None:
        """Unless the process has stalled, or there would be no time left for a rougher bracket."""
        clock, forecast = self.clock, self._check_time.seconds(nodes, 0, 0)
        stalled = _STALLED * forecast * clock.slowdown + 2
        patience = Clock(min(stalled, clock.remaining - clock.reserved / 3))
        with suppress(OutOfTime), on_pulse(patience.check):
            self._tables.collect(self.model)

    def check_seconds(self, lower: DualPlan | None, upper: RulePlan | None) -> float:
        plans = [plan for plan in (lower, upper) if plan is not None]
        sizes = {chain.size for plan in plans for chain in plan.chains}
        work = (plan.work if plan else 0 for plan in (lower, upper))
        return self._check_time.seconds(sum(sizes), *work)

    def _stage_seconds(self, nodes: float) -> float:
        """About the time of the next stage, on so many nodes, and of its check."""
        best = (found[-1].candidate if found else None for found in (self.lowers, self.uppers))
        # It takes a few more steps than the last.
        dual, rule = (
            1.1 * nodes * plan.work / plan.tail.chain.size if plan else 0 for plan in best
        )
        return self._check_time.seconds(nodes, dual, rule) + _SOLVING_SECONDS * (
            dual + rule + 60 * nodes
        )

    def _affords_stage(self, nodes: float) -> bool:
        return self.affords(self._stage_seconds(nodes))

    def _first_stage(self, solved: Solved, goal: float) -> GridStage:
        brief = isinstance(self._guide, BriefTail)
        rule = self._rule(solved, goal) if brief else self._stationary_rule(self._guide, goal)
        return self._stage(solved, goal, rule)

    def _first_guess(self) -> Iterate:
        """The head-started Shiryaev-Roberts rule whose first delay equals its limiting one."""
        self._guide = guide = coarse_tail(self.model, self.strength, self.arl, self.rtol > 0.3)
        self._chains, self._check_time = [guide.chain], CheckTime(guide.chain, self.strength)
        head_start = np.interp(-guide.limiting_delay, -guide.delay, guide.chain.nodes)
        excess = max(guide.limiting_delay - 1, 1e-15)
        self._sensitivity = _sensitivity(guide, 1 + excess, self.arl, self.arl - 1 + head_start)
        return Iterate(Basis(), np.array([head_start, math.log(guide.boundary), math.log(excess)]))

    def _arl_margin(self, goal: float) -> float:
        """By how much, relative to gamma - 1, the rule aims above gamma."""
        return min(_ARL_SHARE * goal / self._sensitivity, 0.02)

    def _raised_arl(self, margin: float) -> float:
        rounding = LOSS_PER_NODE * self._chains[-1].size * self.arl
        return 1 + (self.arl - 1) * (1 + margin + rounding)

    def _newton_tolerance(self, goal: float, start: Iterate) -> float:
        return min(self._arl_margin(goal) / 8, 0.02 * goal * start.risk / (start.risk - 1))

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
            miss = log_odds(tail) - math.log(self._raised_arl(margin) - 1)
            if abs(miss) < margin / 2:
                return stationary_plan(tail, self._tolerance)
            move = float(np.clip(-miss / slope, -0.2, 0.2))
            moved = tail.moved(tail.chain, tail.boundary * math.exp(move))
            slope, tail = max((log_odds(moved) - log_odds(tail)) / move, 0.1), moved
        return None

    def _stage(self, solved: Solved, goal: float, rule: RulePlan | None) -> GridStage:
        """The plans of a solution. `_mesh_error` becomes the part of the width due to its mesh."""
        weights, risk = solved.iterate.weights, solved.iterate.risk
        total_weight = self.arl + float((weights - 1) @ solved.swept.survival)
        dual = DualPlan(solved.tail, weights, self.arl, total_weight, self._tolerance, risk)
        recursion = ChordRecursion(solved.tail)
        dual = replace(dual, risk=recursion.best_risk(dual, recursion.tail_value()))
        margin = self._arl_margin(goal)
        self._sensitivity = _sensitivity(solved.tail, risk, self.arl, total_weight)
        gap = risk / dual.risk - 1
        self._mesh_error = max(gap - margin * self._sensitivity, gap / 10, 1e-15)
        fits = rule is not None and rule.stored <= limits.MAX_STORED
        return Stage(
            Rated(dual.risk, dual),
            Rated(rule.risk, rule) if rule and fits else None,
            f"{solved.tail.chain.size} nodes, K = {len(weights)}",
        )


def log_odds(tail: Tail) -> float:
    survival = min(max(tail.survival, 1e-14), 1 - 1e-14)
    return math.log(survival / (1 - survival))


def _sensitivity(tail: Tail, risk: float, arl: float, total_weight: float) -> float:
    """About d log r / d log(gamma - 1), as dr / dgamma is lambda over the sum of w_n q_n."""
    multiplier = tail.reward - (risk - 1)
    return max(multiplier * (arl - 1) / (total_weight * risk), (1 - 1 / risk) / 30, 1e-15)
