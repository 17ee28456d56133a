"""Brackets on Gamma_N(r) and r_{gamma,N} from a rule and dual weights (Proposition Q.1).

The search proposes both; every end that is returned comes from the checker's arithmetic.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from fractions import Fraction
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from verify.certify.fixed import Rejected, require
from verify.certify.limits import MAX_HORIZON
from verify.certify.truncated import dual_value_above
from verify.certify.upper import evaluate_rule
from verify.core.clock import Clock
from verify.core.exact import round_down
from verify.models.base import Model
from verify.search.truncated.candidates import DualCandidate, RuleCandidate, exact
from verify.search.truncated.search import Rated, Stages
from verify.search.truncated.targets import CrossingStages, FrontierStages

_CAUTIONS = (1, 30)
_C = TypeVar("_C")

_log = logging.getLogger(__name__)


class Ends(NamedTuple):
    lower: Fraction
    upper: Fraction
    limited_by_time: bool = False


def frontier_ends(model: Model, risk: Fraction, order: int, rtol: Fraction, clock: Clock) -> Ends:
    """Gamma_N(r) for 1 < r < N, which is at most N."""
    search = FrontierStages(model, float(risk), order, float(rtol), clock)
    search.run()
    if not model.certifiable:
        return _estimated(search)
    upper = min(_dual_value_found(search, risk, forever=False) or Fraction(order), Fraction(order))
    return Ends(_arl_found(search, risk), upper, search.limited_by_time)


def untruncated_ends(model: Model, risk: Fraction, rtol: Fraction, clock: Clock) -> Ends | None:
    """Gamma(r) for r > 1, from an order so high that D_N has settled; None if it has not."""
    search = FrontierStages(model, float(risk), MAX_HORIZON, float(rtol), clock)
    search.run()
    if not model.certifiable:
        return _estimated(search) if search.duals else None
    if (upper := _dual_value_found(search, risk, forever=True)) is None:
        return None
    return Ends(_arl_found(search, risk), upper, search.limited_by_time)


def _arl_found(search: FrontierStages, risk: Fraction) -> Fraction:
    """At least r, which a rule attains by ignoring the data."""

    def arl_of(rated: Rated[RuleCandidate], caution: float) -> Fraction:
        rule = rated.candidate if caution == 1 else search.rule(rated.candidate.policy, caution)
        arl, delay = _performance(search, rule)
        require(delay <= risk, "a delay of the rule is not shown to be within the risk")
        return arl

    search.clock.report("proving the lower bound")
    return max(_first_proved(search.rules, arl_of) or risk, risk)


def _dual_value_found(search: FrontierStages, risk: Fraction, forever: bool) -> Fraction | None:
    search.clock.report("proving the upper bound")
    return _first_proved(
        search.duals, lambda rated, _: _dual_value(search, rated.candidate, risk, forever)
    )


def crossing_ends(model: Model, arl: Fraction, order: int, rtol: Fraction, clock: Clock) -> Ends:
    """r_{gamma,N} for 1 < gamma < N, which Lemma 5.2 puts between 1 and gamma."""
    search = CrossingStages(model, float(arl), order, float(rtol), clock)
    search.run()
    if not model.certifiable:
        return _estimated(search)

    def refuted_risk(rated: Rated[DualCandidate], caution: float) -> Fraction:
        risk = max(round_down(rated.bound * (1 - caution * search.rounding), 14), Fraction(1))
        require(_dual_value(search, rated.candidate, risk) < arl, "D_N is not below the ARL")
        return risk

    def attained_risk(rated: Rated[RuleCandidate], caution: float) -> Fraction:
        rule_arl, delay = _performance(search, rated.candidate)
        require(rule_arl >= arl, "the rule's ARL is not shown to reach gamma")
        return delay

    clock.report("proving the lower bound")
    lower = _first_proved(search.duals, refuted_risk)
    clock.report("proving the upper bound")
    upper = _first_proved(search.rules, attained_risk)
    return Ends(lower or Fraction(1), min(upper or arl, arl), search.limited_by_time)


def _performance(search: Stages, rule: RuleCandidate) -> tuple[Fraction, Fraction]:
    """The ARL of a rule of the search's order, and a bound on its delays."""
    witness = rule.witness()
    require(witness.tail is None and len(witness.weights) <= search.order, "the rule is too long")
    arl, delays = evaluate_rule(search.model, witness)
    return arl, max(delays)


def _dual_value(
    search: Stages, dual: DualCandidate, risk: Fraction, forever: bool = False
) -> Fraction:
    """A bound on Gamma_N(r) at the search's order; with `forever`, on Gamma(r)."""
    weights = exact(dual.weights)
    require(len(weights) >= search.order, "there are too few weights")
    return dual_value_above(search.model, dual.grid(float(risk)), risk, weights, forever)


def _first_proved(
    found: list[Rated[_C]], prove: Callable[[Rated[_C], float], Fraction]
) -> Fraction | None:
    """The bound of the best candidate that the checker accepts."""
    for rated, caution in product(reversed(found), _CAUTIONS):
        try:
            with np.errstate(all="ignore"):
                return prove(rated, caution)
        except (Rejected, ArithmeticError, ValueError) as failure:
            _log.info("a candidate was dropped: %s", failure)
    return None


def _estimated(search: Stages) -> Ends:
    lower, upper = sorted(map(Fraction, search.bracket))
    return Ends(lower, upper, search.limited_by_time)
