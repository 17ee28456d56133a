"""The statements that hold for some models only: floors, and the paper's examples."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from proofs_checks.comparisons import Comparison, Enclosure, compare
from proofs_checks.own_model.case import Case, at_most, eventually
from proofs_checks.paper.experiments import RULES
from proofs_checks.paper.instances import Estimate, floor_rule
from proofs_checks.template import NotApplicable, Skipped, Steps
from verify import symbolic, truncated
from verify.api.evaluate import evaluate
from verify.models.base import Floor


def _floor_value(floor: Floor, arl: Fraction) -> Enclosure:
    """R_c(gamma), as derived, for the two bounds on c."""
    ends = (symbolic.floor_bound(c, arl)["bound"].expression for c in floor[:2])
    return Enclosure(*(Fraction(end.p, end.q) for end in ends))


def _sharp_floor(case: Case) -> Floor:
    floor = case.model.floor() if case.model.floor().mass else case.floor
    if 1 - 1 / case.arl > floor.mass:
        raise NotApplicable(
            rf"The floor of the likelihood ratio has the mass $\beta = {float(floor.mass):.4g}$, "
            r"which is less than $1 - 1/\gamma$, so no rule attains the floor bound."
        )
    return floor


def _on_floor(case: Case, line: Comparison) -> Comparison:
    return line if case.floor == case.model.floor() else replace(line, evidence="numerical")


def floor_bound(case: Case) -> Steps:
    label = rf"$R_c(\gamma)$ at $c = {float(case.floor.least):.6f}$, beside $V_P$"
    found = at_most(label, _floor_value(case.floor, case.arl).lower, case.value(case.arl))
    yield _on_floor(case, found)


def sharpness(case: Case) -> Steps:
    claimed = _floor_value(_sharp_floor(case), case.arl)
    yield compare(r"$V_P$ from a search, beside $R_c$", case.value(case.arl), "meets", claimed)
    if case.exact_laws is not None:
        y = floor_rule(case.exact_laws, case.arl)
        yield compare("The rule's ARL and risk", [y.arl, y.risk], "==", [case.arl, claimed.lower])


def equality_structure(case: Case) -> Steps:
    floor = case.floor
    if 1 - 1 / case.arl > floor.mass:
        label = "The floor is too light for such survival, so $V_P$ exceeds $R_c$"
        found = compare(label, case.value(case.arl), ">", _floor_value(floor, case.arl))
        yield _on_floor(case, found)
    elif case.exact_laws is None:
        raise Skipped("Exact rules are built on at most four outcomes; see check 7.3.")
    else:
        y, rate = floor_rule(case.exact_laws, case.arl), 1 - 1 / case.arl
        yield compare("A rule's risk, beside $R_c$", y.risk, "==", _floor_value(floor, case.arl))
        survival = [y.survival(n) for n in (1, 2, 3)]
        yield compare("Its $q_1, q_2, q_3$", survival, "==", [rate, rate**2, rate**3])


def _two_outcomes(case: Case) -> tuple[Fraction, Fraction]:
    """p < q, the chances of the outcome that speaks for the change."""
    laws = case.exact_laws
    if laws is None or len(laws.ratios) != 2 or not laws.floor:
        raise NotApplicable("It is about Bernoulli laws with both outcomes possible.")
    loud = laws.ratios.index(max(laws.ratios))
    p, q = laws.model.pre_probabilities[loud], laws.model.post_probabilities[loud]
    if case.arl > 1 / p:
        raise NotApplicable(rf"It needs $\gamma \le 1/p$, and $1/p$ is {1 / p} here.")
    return p, q


def bernoulli_optimum(case: Case) -> Steps:
    claimed = symbolic.bernoulli_optimum(*_two_outcomes(case), case.arl)["value"].expression
    yield compare("$V_P$ from a search, beside the formula", case.value(case.arl), "meets", claimed)


def gsr_separation(case: Case) -> Steps:
    p, q = _two_outcomes(case)
    least = symbolic.gsr_general(p, q, case.arl)["gsr_value"].expression
    label = "$V_P$ beside $1/q$, the least risk of a constant-threshold SR rule"
    yield compare(label, case.value(case.arl), "<" if case.arl < 1 / p else "meets", least)


def _normal_shift(case: Case) -> Fraction:
    if case.model.normal_shift is None:
        raise NotApplicable("It is about a shift in the mean of a normal law.")
    return case.model.normal_shift


def gaussian_constants(case: Case) -> Steps:
    shift, gamma = _normal_shift(case), case.short_arl
    laws = "normal:0,1", f"normal:{shift},1"
    derived = symbolic.gaussian_constants(gamma, shift)["delta"].expression
    yield compare(r"$\delta$", truncated.contraction(*laws, gamma), "==", derived)
    order = truncated.gaussian_order(shift, gamma, "0.01")
    error = truncated.truncation_error(*laws, gamma, order)
    yield compare(r"$\epsilon_N$ where the bound falls below 0.01", error, "<", "0.01")


def _risk(case: Case, rule: str) -> Estimate:
    tuned = evaluate(model=case.model, rule=rule, arl=case.arl, change_times=[0])
    return Estimate(tuned.risk, tuned.errors["risk"])


def exponential_example(case: Case) -> Steps:
    if not case.model.uniform_ratio:
        raise NotApplicable("It is about an exponential rate that doubles.")
    optimum, value = symbolic.exponential_optimum(), case.value(case.arl)
    if compare("", optimum["largest_arl"].expression, ">=", case.arl):
        claimed = optimum["value"].evaluate(20, gamma=case.arl)
        yield compare("$V_P$ from a search, beside the derived one", value, "meets", claimed)
    for rule, name in RULES.items():
        yield at_most(f"$V_P$ beside the risk of {name}", value, _risk(case, rule))


def normal_examples(case: Case) -> Steps:
    _normal_shift(case)
    value, risks = case.value(case.arl), {rule: _risk(case, rule) for rule in RULES}
    for rule, name in RULES.items():
        yield at_most(f"$V_P$ beside the risk of {name}", value, risks[rule])
    yield eventually(at_most("SR-$r$ beside SRP", risks["sr_r"], risks["srp"]))
