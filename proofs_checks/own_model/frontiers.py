"""The statements about V_P and the truncated problem, on brackets for the user's model."""

from __future__ import annotations

from fractions import Fraction

from proofs_checks.comparisons import compare
from proofs_checks.own_model.case import RTOL, SECONDS, Case, at_most, eventually
from proofs_checks.paper.instances import LESS, MORE
from proofs_checks.template import Skipped, Steps
from verify.api.frontier import frontier
from verify.core.bracket import Interval
from verify.core.exact import number_text, round_down, round_up
from verify.truncated.answers import Frontier

_MOST_PVFA_ARL = 2  # eps_N is small only at orders that grow very fast with the risk


def _frontier(case: Case, risk: Fraction, order: int) -> Frontier:
    return frontier(model=case.model, risk=risk, order=order, rtol=RTOL, time_limit=SECONDS)


def _around_value(case: Case) -> tuple[Fraction, Fraction]:
    """Risks about 1% below and above V_P."""
    value = case.value(case.short_arl)
    return max(round_down(LESS * value.lower, 6), Fraction(1)), round_up(MORE * value.upper, 6)


def crossing_above_one(case: Case) -> Steps:
    yield compare(r"$V_P(\gamma)$ beside 1", case.value(case.arl), ">", 1)


def minimax_value(case: Case) -> Steps:
    (below, above), order = _around_value(case), case.orders[1]
    label = rf"$\Gamma_{{{order}}}$ at 1% below $V_P$, beside $\gamma$"
    yield compare(label, _frontier(case, below, order), "<", case.short_arl)
    found = _frontier(case, above, order)
    yield eventually(compare("And at 1% above", found, ">=", case.short_arl))


def frontier_error(case: Case) -> Steps:
    risk = _around_value(case)[1]
    short, long = (_frontier(case, risk, order) for order in case.orders)
    yield at_most(r"$\Gamma_N$ just above $V_P$, beside a longer order", short, long)
    if short.truncation_error is None:
        raise Skipped(r"No finite bound on $\epsilon_N$ is proved for this model.")
    most = Interval(short.lower, short.upper + short.truncation_error)
    label = r"From $\Gamma_N$ to $\Gamma_N + \epsilon_N$, beside the longer order"
    yield compare(label, most, "meets", long)


def crossing_exists(case: Case) -> Steps:
    found = case.crossing(case.orders[0])
    yield compare(r"$r_{\gamma,N}$ beside 1", found, ">", 1)
    reached = _frontier(case, case.short_arl, case.orders[0])
    yield at_most(r"$\gamma$ beside $\Gamma_N(\gamma)$", case.short_arl, reached)


def convergence(case: Case) -> Steps:
    (short, long), (first, second) = case.orders, map(case.crossing, case.orders)
    yield at_most(rf"$r_{{\gamma,{long}}}$ beside $r_{{\gamma,{short}}}$", second, first)
    yield at_most(rf"$V_P$ beside $r_{{\gamma,{long}}}$", case.value(case.short_arl), second)
    yield eventually(
        compare("That crossing, beside $1.01 V_P$", second, "<", _around_value(case)[1])
    )


def two_sided(case: Case) -> Steps:
    gamma = min(case.arl, Fraction(_MOST_PVFA_ARL))
    found = case.value(gamma, method="truncated")
    if found.lower <= 1:
        raise Skipped("The dual test passed at no order that was within reach.")
    label = f"The bracket from the two tests, beside $V_P({number_text(gamma)})$ by another method"
    yield compare(label, found, "meets", case.value(gamma))
