"""The best plans so far, and the time that checking them will take."""

from __future__ import annotations

import time
from fractions import Fraction

from verify.certify import limits
from verify.certify.grid import PRECISION
from verify.core.clock import Clock, OutOfTime
from verify.core.precision import working_precision
from verify.models.base import Model
from verify.search.grid.dual import DualPlan
from verify.search.grid.rule import RulePlan

_ALWAYS_AFFORDABLE = 2.0  # seconds


class Findings:
    """Plans for both witnesses in `duals` and `rules`, the best last."""

    def __init__(self, model: Model, strength: float, arl: float, clock: Clock) -> None:
        self.duals: list[DualPlan] = []
        self.rules: list[RulePlan] = []
        self.limited_by_time = False
        self._arl, self._clock = arl, clock
        self._seconds_per_node = _table_cost(model, strength)
        # The checker's cost for one node and one step. A weak change has a short kernel.
        self._seconds_per_work = 0.6e-6 * (1 + min(strength, 1))

    @property
    def bracket(self) -> tuple[float, float]:
        return (
            self.duals[-1].risk if self.duals else 1.0,
            self.rules[-1].risk if self.rules else self._arl,
        )

    @property
    def width(self) -> float:
        lower, upper = self.bracket
        return upper / lower - 1

    def offer(self, dual: DualPlan | None, rule: RulePlan | None) -> None:
        """Keep a plan if it is better than the last and there is time to check it."""
        lower, upper = self.bracket
        duals, rules = self.duals, self.rules
        if dual is not None and dual.risk > lower:
            duals = [*duals, dual]
        if rule is not None and rule.risk < upper and rule.stored <= limits.MAX_STORED:
            rules = [*rules, rule]
        plans: list[DualPlan | RulePlan] = [*duals[-1:], *rules[-1:]]
        sizes = {plan.tail.chain.size for plan in plans}
        seconds = self._check_seconds(sum(sizes), sum(plan.work for plan in plans))
        if seconds > max(self._clock.remaining, self._clock.reserved, _ALWAYS_AFFORDABLE):
            raise OutOfTime
        self.duals, self.rules, self._clock.reserved = duals, rules, seconds

    def can_afford(self, nodes: float, horizon: float) -> bool:
        """Whether a stage of this size, and its check, should fit the limits and the time."""
        if nodes > min(limits.MAX_NODES, limits.MAX_STORED / horizon):
            return False
        plans: list[DualPlan | RulePlan] = [*self.duals[-1:], *self.rules[-1:]]
        steps = sum(plan.work / plan.tail.chain.size for plan in plans)
        # The next stage takes more steps, and solving it costs half as much again as checking.
        in_time = self._check_seconds(nodes, nodes * (1.8 * steps + 30)) < self._clock.remaining
        self.limited_by_time |= not in_time
        return in_time

    def _check_seconds(self, nodes: float, work: float) -> float:
        return nodes * self._seconds_per_node + work * self._seconds_per_work


def _table_cost(model: Model, strength: float) -> float:
    """Seconds for each node of a grid, to enclose the model and to polish the tails."""
    if not model.certifiable:
        return 0.0
    points = [Fraction(k * min(strength, 3) / 37) for k in range(-100, 100)]
    with working_precision(PRECISION):
        started = time.perf_counter()
        model.enclose(points)
    return 2 * (time.perf_counter() - started) / len(points) + 6e-5
