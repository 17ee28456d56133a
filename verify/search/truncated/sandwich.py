"""A rule and dual weights for Gamma_N(r) or r_{gamma,N}, taken to the checker (Proposition Q.1)."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from verify.certify.frontier import CrossingProof, FrontierProof, Proof
from verify.certify.limits import MAX_HORIZON
from verify.core.bracket import Interval
from verify.core.clock import Clock
from verify.core.exact import round_down
from verify.search.driver import Rated, first_proved
from verify.search.endings import FINISHED, Ending
from verify.search.truncated.candidates import DualCandidate, RuleCandidate, exact
from verify.search.truncated.search import Stages
from verify.search.truncated.targets import CrossingStages, FrontierStages

_CAUTIONS = (1, 30)
_L = TypeVar("_L")
_U = TypeVar("_U")


def narrow_frontier(proof: FrontierProof, rtol: Fraction, clock: Clock) -> Ending:
    """For 1 < r < N. With no order, one is taken so high that D_N should have settled."""
    risk, order = float(proof.risk), proof.order or MAX_HORIZON
    search = FrontierStages(proof.model, risk, order, float(rtol), clock)

    def add_rule(rated: Rated[RuleCandidate], caution: float) -> None:
        rule = rated.candidate if caution == 1 else search.rule(rated.candidate.policy, caution)
        proof.add_rule(rule.witness())

    def add_weights(rated: Rated[DualCandidate], caution: float) -> None:
        proof.add_weights(exact(rated.candidate.weights), rated.candidate.grid(risk))

    return _narrow(proof, search, add_rule, add_weights)


def narrow_crossing(proof: CrossingProof, rtol: Fraction, clock: Clock) -> Ending:
    """For 1 < gamma < N."""
    search = CrossingStages(proof.model, float(proof.arl), proof.order, float(rtol), clock)

    def add_weights(rated: Rated[DualCandidate], caution: float) -> None:
        risk = max(round_down(rated.bound * (1 - caution * search.rounding), 14), Fraction(1))
        proof.add_weights(exact(rated.candidate.weights), rated.candidate.grid(float(risk)), risk)

    def add_rule(rated: Rated[RuleCandidate], caution: float) -> None:
        proof.add_rule(rated.candidate.witness())

    return _narrow(proof, search, add_weights, add_rule)


def _narrow(
    proof: Proof,
    search: Stages[_L, _U],
    add_lower: Callable[[Rated[_L], float], None],
    add_upper: Callable[[Rated[_U], float], None],
) -> Ending:
    searched = search.run()
    if not proof.model.certifiable:
        if search.uppers or proof.upper:
            proof.add_estimate(Interval(*sorted(map(Fraction, search.bracket))))
        return searched
    for lowers, uppers in (search.insurance(), (search.lowers, search.uppers)):
        search.clock.report("proving the lower bound")
        _, lower = first_proved(lowers, add_lower, _CAUTIONS)
        search.clock.report("proving the upper bound")
        _, upper = first_proved(uppers, add_upper, _CAUTIONS)
    return next((ending for ending in (searched, lower, upper) if ending != FINISHED), FINISHED)
