"""The paper's statements on a user's own model and ARL."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from proofs_checks.comparisons import Comparison
from proofs_checks.own_model import closed_forms, frontiers, rules
from proofs_checks.own_model.case import MOST_SHORT_ARL, Case
from proofs_checks.template import NotApplicable, Skipped, Statement, Steps
from verify.core.errors import InputError

__all__ = ["Case", "on_model"]

OnModel = Callable[[Case], Steps]

_ON_RULES: dict[str, OnModel] = {
    "3.3": rules.completeness,
    "4.2": rules.frontier_lower_bound,
    "4.4": rules.transfer,
    "4.5": rules.block_contraction,
    "4.7": rules.completion,
    "4.8": rules.calibration,
    "6.2": rules.dual_structure,
    "8": rules.synthesis,
    "M.1": rules.floor_reduction,
    "M.2": rules.extremal_sequence,
}
_AT_A_SHORT_ARL: dict[str, OnModel] = {
    "4.11": frontiers.minimax_value,
    "5.1": frontiers.frontier_error,
    "5.2": frontiers.crossing_exists,
    "5.3": frontiers.convergence,
    "5.4": closed_forms.gaussian_constants,
}
_BY_THE_TWO_TESTS: dict[str, OnModel] = dict.fromkeys(("Q.1", "Q.2", "Q.3"), frontiers.two_sided)
_AT_THE_ARL: dict[str, OnModel] = {
    "4.10": frontiers.crossing_above_one,
    "7.2": closed_forms.floor_bound,
    "7.3": closed_forms.sharpness,
    "7.4": closed_forms.bernoulli_optimum,
    "9.2": closed_forms.exponential_example,
    "9.3": closed_forms.normal_examples,
    "N.1": closed_forms.equality_structure,
    "P": closed_forms.gsr_separation,
}
_CHECKS = _ON_RULES | _AT_A_SHORT_ARL | _BY_THE_TWO_TESTS | _AT_THE_ARL
_BEYOND_COMPUTATION = {
    **dict.fromkeys(
        ("4.3", "4.6", "4.9"),
        "It applies, but asserts that a limit exists, which no bracket can show.",
    ),
    "Q.4": "It applies, but goes wrong only where a trial risk equals $V_P$ exactly.",
}
_WITHOUT_EQUIVALENCE = {"7.2", "7.3", "M.1", "M.2", "N.1"}  # section 7 drops that assumption
_TITLES = {  # where the usual one names the paper's instance
    "4.6": "The frontier is attained",
    "4.9": "The frontier reaches the crossing",
    "4.11": "The minimax value is the crossing, within 1%",
    "9.2": "No classical rule beats $V_P$ in the exponential example",
    "9.3": "No classical rule beats $V_P$ for a normal mean shift",
    "P": "The least risk of constant-threshold SR rules on Bernoulli data",
    "Q.4": "The bisection",
}


def on_model(statement: Statement, case: Case) -> Statement:
    """One of the paper's statements, with a check for this model in place of its own."""
    id = statement.id
    rounded = id in _ON_RULES and case.exact_laws is None

    def body() -> Steps:
        if case.model.zero_mass()[0] and id not in _WITHOUT_EQUIVALENCE:
            raise NotApplicable(
                "Section 2 assumes equivalent laws, and here some observations are possible only "
                "before the change."
            )
        if id in _BEYOND_COMPUTATION:
            raise Skipped(_BEYOND_COMPUTATION[id])
        try:
            for step in _CHECKS[id](case):
                yield _weighed(step, rounded) if isinstance(step, Comparison) else step
        except InputError as refusal:
            raise Skipped(f"This model is past a limit: {refusal}.") from None

    return Statement(
        id,
        _TITLES.get(id, statement.title),
        statement.text,
        statement.source,
        _scope(id, case),
        body,
    )


def _weighed(line: Comparison, rounded: bool) -> Comparison:
    """Brackets that are too wide say nothing against the paper."""
    if line.holds is None:
        raise Skipped(f"It applies, but the brackets do not decide: {line.label}.")
    return replace(line, evidence="numerical") if rounded else line


def _scope(id: str, case: Case) -> str:
    if id in _ON_RULES and case.exact_laws is None:
        return (
            "Rules that see only whether the likelihood ratio is low, middling or high, with the "
            "chances of that rounded to six places."
        )
    if id in _ON_RULES:
        return "Rules on this model, in exact arithmetic."
    if id in _AT_A_SHORT_ARL and case.arl > MOST_SHORT_ARL:
        return rf"This model at $\gamma = {MOST_SHORT_ARL}$, as the order must exceed $\gamma$."
    if id in _BY_THE_TWO_TESTS:
        return r"This model at $\gamma \le 2$, where $\epsilon_N$ is small at orders within reach."
    return "This model and ARL."
