"""The two questions of the truncated problem: Gamma_N(r) at a given r, and r_{gamma,N}."""

from __future__ import annotations

import math

from verify.core.clock import Clock
from verify.models.base import Model
from verify.search.grid.tail import Tail
from verify.search.truncated import start
from verify.search.truncated.candidates import DualCandidate, RuleCandidate
from verify.search.truncated.policy import Policy
from verify.search.truncated.search import Rated, Stages


class FrontierStages(Stages):
    """For Gamma_N(r), with 1 < r < N."""

    def __init__(self, model: Model, risk: float, order: int, rtol: float, clock: Clock) -> None:
        super().__init__(model, order, rtol, clock)
        self.risk = risk

    @property
    def bracket(self) -> tuple[float, float]:
        return (
            self.rules[-1].bound if self.rules else self.risk,
            self.duals[-1].bound if self.duals else self.order,
        )

    def _first_guess(self) -> tuple[Tail, float]:
        return start.tail_for_risk(self.model, self.strength, self.risk, 2 * self.order), self.risk

    def _sensitivity(self, policy: Policy) -> float:
        return 1.0

    def _offer(self, policy: Policy, duals: list[DualCandidate], goal: float) -> None:
        for dual in duals:
            if (value := dual.value(self.risk)) < self.bracket[1]:
                self.duals.append(Rated(value, dual))
        rule = self.rule(policy, 1)
        if rule.arl > self.bracket[0]:
            self.rules.append(Rated(rule.arl, rule))

    def rule(self, policy: Policy, caution: float) -> RuleCandidate:
        """The policy, thinned to a risk just below r. Each step's coin costs a share of the ARL."""
        margin = (self.risk - 1) * self.rounding / policy.arl + 2e-11 * self.risk
        return RuleCandidate.of(policy, max(self.risk - caution * margin, 1))


class CrossingStages(Stages):
    """For r_{gamma,N}, with 1 < gamma < N."""

    arl: float

    def __init__(self, model: Model, arl: float, order: int, rtol: float, clock: Clock) -> None:
        super().__init__(model, order, rtol, clock)
        self.arl = arl

    @property
    def bracket(self) -> tuple[float, float]:
        return (
            self.duals[-1].bound if self.duals else 1.0,
            self.rules[-1].bound if self.rules else self.arl,
        )

    def _first_guess(self) -> tuple[Tail, float]:
        tail = start.tail_for_arl(self.model, self.strength, self.arl, self.order)
        return tail, min(max(tail.limiting_delay, 1 + 1e-9), 1 + 0.99 * (self.arl - 1))

    def _sensitivity(self, policy: Policy) -> float:
        return self.arl / (policy.risk * max(policy.total_weight, 1e-300))

    def _offer(self, policy: Policy, duals: list[DualCandidate], goal: float) -> None:
        for dual in duals:
            risk = dual.crossing(self.arl, policy.risk, policy.total_weight, self.rounding)
            if risk > self.bracket[0]:
                self.duals.append(Rated(risk, dual))
        # A little above the policy's own r, few steps need a coin.
        highest = float(policy.delays.max()) * (1 + 1e-12)
        for share in (0.03, 0.3, 3, math.inf):
            rule = RuleCandidate.of(policy, min(policy.risk * (1 + share * goal), highest))
            if rule.arl > self.arl + (self.arl - 1) * 1e-10:
                if rule.risk < self.bracket[1]:
                    self.rules.append(Rated(rule.risk, rule))
                return
