"""The two questions of the truncated problem: Gamma_N(r) at a given r, and r_{gamma,N}."""

from __future__ import annotations

import math
from operator import attrgetter

from verify.core.clock import Clock
from verify.models.base import Model
from verify.search.driver import Rated, Stage
from verify.search.grid.tail import Tail
from verify.search.truncated import start
from verify.search.truncated.candidates import DualCandidate, RuleCandidate
from verify.search.truncated.policy import Policy
from verify.search.truncated.search import Stages


class FrontierStages(Stages[RuleCandidate, DualCandidate]):
    """For Gamma_N(r), with 1 < r < N."""

    def __init__(self, model: Model, risk: float, order: int, rtol: float, clock: Clock) -> None:
        super().__init__(model, (risk, order), order, rtol, clock)
        self.risk = risk

    def _first_guess(self) -> tuple[Tail, float]:
        return start.tail_for_risk(self.model, self.strength, self.risk, 2 * self.order), self.risk

    def _sensitivity(self, policy: Policy) -> float:
        return 1.0

    def _rated(
        self, policy: Policy, duals: list[DualCandidate], goal: float, status: str
    ) -> Stage[RuleCandidate, DualCandidate]:
        rule, rated = self.rule(policy, 1), [Rated(dual.value(self.risk), dual) for dual in duals]
        return Stage(Rated(rule.arl, rule), min(rated, key=attrgetter("bound")), status)

    def rule(self, policy: Policy, caution: float) -> RuleCandidate:
        """The policy, thinned to a risk just below r. Each step's coin costs a share of the ARL."""
        margin = (self.risk - 1) * self.rounding / policy.arl + 2e-11 * self.risk
        return RuleCandidate.of(policy, max(self.risk - caution * margin, 1))


class CrossingStages(Stages[DualCandidate, RuleCandidate]):
    """For r_{gamma,N}, with 1 < gamma < N."""

    arl: float

    def __init__(self, model: Model, arl: float, order: int, rtol: float, clock: Clock) -> None:
        super().__init__(model, (1, arl), order, rtol, clock)
        self.arl = arl

    def _first_guess(self) -> tuple[Tail, float]:
        tail = start.tail_for_arl(self.model, self.strength, self.arl, self.order)
        return tail, min(max(tail.limiting_delay, 1 + 1e-9), 1 + 0.99 * (self.arl - 1))

    def _sensitivity(self, policy: Policy) -> float:
        return self.arl / (policy.risk * max(policy.total_weight, 1e-300))

    def _rated(
        self, policy: Policy, duals: list[DualCandidate], goal: float, status: str
    ) -> Stage[DualCandidate, RuleCandidate]:
        guess = policy.risk, policy.total_weight
        rated = [Rated(dual.crossing(self.arl, *guess, self.rounding), dual) for dual in duals]
        return Stage(max(rated, key=attrgetter("bound")), self._rule(policy, goal), status)

    def _rule(self, policy: Policy, goal: float) -> Rated[RuleCandidate] | None:
        # A little above the policy's own r, few steps need a coin.
        highest = float(policy.delays.max()) * (1 + 1e-12)
        for share in (0.03, 0.3, 3, math.inf):
            rule = RuleCandidate.of(policy, min(policy.risk * (1 + share * goal), highest))
            if rule.arl > self.arl + (self.arl - 1) * 1e-10:
                return Rated(rule.risk, rule)
        return None
