"""What the searches on moving nodes share: a level's goal, and the candidates that it leaves."""

from __future__ import annotations

from dataclasses import replace

from verify.certify.moving.nodes import step_nanoseconds
from verify.core.clock import Clock
from verify.models.discrete import DiscreteModel
from verify.search.driver import Rated, Search, Stage
from verify.search.moving.dual import DualPlan, best_risk
from verify.search.moving.equations import Lagrangian, Rule
from verify.search.moving.finishing import Course, follow
from verify.search.moving.outcomes import Outcomes
from verify.search.moving.rule import RulePlan
from verify.search.plans import Plans

# How a level's goal, a relative width, is shared out.
LADDER_SHARE = 0.6
BASIS_SHARE = 0.2
ARL_SHARE = 0.08  # the rule aims above the ARL, to pay for its ending
NEWTON_SHARE = 0.08
_WITNESS_SHARE = 0.005
_LUMPED_SHARE = 0.03
_WEAK_BOUNDARY = 1000  # about how far a weak change puts the boundary above the ARL

MAX_LEVELS = 30
MAX_CELLS = 2 * 10**7  # outcomes x nodes x steps of a rule, at about 50 bytes each
CELL_LIMIT = f"{MAX_CELLS:,} outcomes times nodes times steps"
_BLAMELESS = 10  # a width of this many times the ladder's loss has another cause


def pass_seconds(steps: float, cells: float) -> float:
    """About the checker's time for so many steps, of so many outcomes times nodes."""
    return steps * step_nanoseconds(round(cells)) / 1e9


def outcomes_for(model: DiscreteModel, arl: float, rtol: float) -> Outcomes:
    """All that a lower bound of this width must tell apart."""
    return Outcomes.of(model, _WITNESS_SHARE * rtol / (arl + _WEAK_BOUNDARY))


class LevelSearch(Search[DualPlan, RulePlan]):
    """Each level has a narrower ladder, and its events are hastened less."""

    def __init__(self, model: DiscreteModel, arl: float, rtol: float, clock: Clock) -> None:
        self.model, self.arl, self.rtol = model, arl, rtol
        self._tolerance = _WITNESS_SHARE * rtol
        exact = outcomes_for(model, arl, rtol)
        self._for_duals = exact.rounded_down()
        # A rule loses only the information in what it lumps, but it must follow the same outcome.
        lumped = Outcomes.of(model, self._tolerance / arl, _LUMPED_SHARE * rtol * exact.event_rate)
        self._outcomes = lumped if lumped.factor == exact.factor else exact
        self._sensitivity = 0.5  # about d log r / d log(gamma - 1)
        self._widths: list[float] = []
        super().__init__((1.0, arl), rtol - 5 * self._tolerance, clock)

    def plans(self) -> Plans:
        def finished(plan: DualPlan | RulePlan) -> DualPlan | RulePlan:
            """A bracket that reaches its width must not depend on the time, even by luck."""
            if self._short_of_time and isinstance(plan, DualPlan):
                return replace(plan, risk=min(plan.risk, self.bracket[1] / (1 + 1.01 * self.rtol)))
            return plan

        return Plans.of(self, finished)

    def check_seconds(self, lower: DualPlan | None, upper: RulePlan | None) -> float:
        plans = (plan for plan in (lower, upper) if plan)
        return sum(pass_seconds(plan.passes, plan.problem.ladder.cells) for plan in plans)

    def _margin(self, goal: float) -> float:
        """By how much, relative to gamma - 1, the rule aims above gamma."""
        return min(ARL_SHARE * goal / self._sensitivity, 0.02)

    def _learn_sensitivity(self, rule: Rule) -> None:
        problem = rule.problem
        slope = (problem.tail.reward / problem.unit - (rule.risk - 1)) / rule.total_weight
        self._sensitivity = max(slope * (rule.arl - 1), (rule.risk - 1) / 30) / rule.risk

    def _course(self, rule: Rule, goal: float) -> Course | None:
        return follow(rule, self._margin(goal) * (rule.arl - 1) / 3, BASIS_SHARE * goal)

    def _dual_of(self, problem: Lagrangian, speed: int, rule: Rule, goal: float) -> DualPlan:
        """For weights near those of the `rule`."""
        arl, slope = self.arl / speed, rule.total_weight
        risk = best_risk(problem, arl, rule.risk * (1 - goal / 2), slope, goal / 20)
        return DualPlan(self.model, problem, risk, slope, arl, self._tolerance)

    def _stage(
        self, rule: Rule, course: Course | None, dual: DualPlan
    ) -> Stage[DualPlan, RulePlan]:
        arl = 1 + (self.arl - 1) * (1 + 1.5 * self._tolerance)
        plan = course.plan(self.model, arl, self._tolerance) if course else None
        status = f"{rule.problem.ladder.size} moving nodes, K = {rule.problem.horizon}"
        return Stage(Rated(dual.risk, dual), Rated(plan.risk, plan) if plan else None, status)

    def _stalled(self, gap: float) -> bool:
        """After a stage: whether no finer ladder will help, since three did not halve the width."""
        self._widths.append(self.width)
        slow = len(self._widths) > 3 and self.width > self._widths[-4] / 2
        return slow and self.width > _BLAMELESS * gap
