"""The statements about single rules, on random rules for the user's model."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

from hypothesis import strategies as st

from proofs_checks.drawing import DrawnProcess
from proofs_checks.own_model.case import Case
from proofs_checks.paper import algorithm, duality, floor_lemmas, minimax, repairs, survival, tails
from proofs_checks.strategies import dual_weights, rationals, risks, survival_processes
from proofs_checks.template import Steps, for_all

_SMALL_ORDER = 4


def _rules(
    case: Case, horizon: int = 20, admissible: bool | None = None
) -> st.SearchStrategy[DrawnProcess]:
    return survival_processes(st.just(case.laws), horizon=horizon, admissible=admissible)


def completeness(case: Case) -> Steps:
    yield for_all("Rule to survival process and back", survival.round_trip, y=_rules(case, 2))
    yield for_all("Change of measure", survival.change_of_measure, y=_rules(case, 2))
    yield for_all("The supremum", survival.worst_delay, y=_rules(case))


def frontier_lower_bound(case: Case) -> Steps:
    yield for_all("Random rules", minimax.supported, y=_rules(case, 3, admissible=True))


def transfer(case: Case) -> Steps:
    yield for_all("Random tests", tails.transferred, y=_rules(case, 3, admissible=True))


def block_contraction(case: Case) -> Steps:
    rules = _rules(case).filter(lambda y: y.worst_delay <= tails.LONGEST_DELAY)
    yield for_all("Random rules", tails.contracts, y=rules)


def completion(case: Case) -> Steps:
    yield for_all("Random rules", repairs.completed, y=_rules(case, admissible=False), r=risks())


def calibration(case: Case) -> Steps:
    rules = _rules(case, admissible=True)
    yield for_all("Random rules", repairs.calibrated, y=rules, share=rationals("1/25", 1))


def dual_structure(case: Case) -> Steps:
    yield for_all("Weak duality", duality.weak_duality, y=_rules(case, 3), weights=dual_weights())
    label = "Strong duality, complementary slackness and the threshold form"
    yield for_all(label, partial(duality.saddle, case.laws, order=_SMALL_ORDER), r=risks())


def synthesis(case: Case) -> Steps:
    gamma = min(case.arl, Fraction(_SMALL_ORDER - 1))
    yield from algorithm.synthesised(case.laws, gamma, _SMALL_ORDER)


def floor_reduction(case: Case) -> Steps:
    least = min(case.floor.least, case.laws.floor)  # rounding the laws may lower their floor
    test = partial(floor_lemmas.reduced, floor=lambda _: least)
    yield for_all("Random rules", test, y=_rules(case, admissible=True))


def extremal_sequence(case: Case) -> Steps:
    test = partial(floor_lemmas.bounded, c=case.floor.least)
    yield for_all("Random sequences", test, y=_rules(case, admissible=True))
