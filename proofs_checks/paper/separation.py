"""The gap between constant-threshold SR rules and V_P in the paper's Bernoulli example."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy as sp

from proofs_checks.comparisons import Comparison, compare, from_claim
from proofs_checks.paper.instances import BERNOULLI, MORE, Formula, argument, derived, in_brief
from proofs_checks.template import Finding, Steps, check
from verify import symbolic
from verify.rules import SurvivalProcess
from verify.rules.inputs import History

_HORIZON = 6
_NEGATIVE_START = {Fraction(-2): Fraction(1, 4), Fraction(-2, 3): Fraction(3, 4)}
_LOW_THRESHOLD = Fraction(1, 5)

Masses = dict[Fraction, Fraction]  # by value of the statistic


def _step(masses: Masses, law: Sequence[Fraction], threshold: Fraction) -> Masses:
    """The surviving mass after one more observation."""
    later: Masses = defaultdict(Fraction)
    for state, mass in masses.items():
        for ratio, p in zip(BERNOULLI.ratios, law, strict=True):
            if (1 + state) * ratio < threshold:
                later[(1 + state) * ratio] += mass * p
    return later


def _sr_rule(threshold: Fraction) -> SurvivalProcess:
    """SR from 0, cut off after `_HORIZON` observations."""

    def goes_on(history: History) -> int:
        state = Fraction(0)
        for outcome in history:
            state = (1 + state) * BERNOULLI.ratios[outcome]
        return int(state < threshold)

    return SurvivalProcess.from_rule(*BERNOULLI, goes_on, _HORIZON)


def _negative_start() -> Iterator[Comparison]:
    """Before the change this start is quasi-stationary, so all delays equal D_0."""
    start, model = _NEGATIVE_START, BERNOULLI.model
    before = _step(start, model.pre_probabilities, _LOW_THRESHOLD)
    rate = sum(before.values())
    kept = [before[state] / rate for state in start]
    yield compare(
        "The law of $R_1$ given survival, beside the start", kept, "==", [*start.values()]
    )
    yield compare("ARL", 1 / (1 - rate), "==", "4/3")
    first = _step(start, model.post_probabilities, _LOW_THRESHOLD)
    second = _step(first, model.post_probabilities, _LOW_THRESHOLD)
    decay = sum(second.values()) / sum(first.values())
    shrunk = [decay * mass for mass in first.values()]
    yield compare("After the change, survival is geometric", [*second.values()], "==", shrunk)
    yield compare("$J_P$ beside the claimed least", 1 + sum(first.values()) / (1 - decay), "<", 2)


@check(
    "P",
    "Constant-threshold SR rules miss $V_P$ in one Bernoulli example",
    source="Section 9.1, proved in appendix P",
    scope=r"Derived for all $1 < \gamma \le 4$, thresholds and head starts, and for any $p < q$ "
    r"with $1/q$ in place of 2. $V_P$ comes from Theorem 7.4. Thresholds below 2 are "
    r"excluded by the paper's convention that $J_P = \infty$ once survival dies out.",
    evidence="exact",
    false_variants={
        "The gap is 1% wider": {"gap": lambda g: MORE * (4 - g) / (g + 2)},
        r"The gap is positive at $\gamma = 4$ too": {"ends": "(]"},
        "The risk ignores the change times that a rule never reaches": {
            "risk": lambda y: y.worst_delay
        },
    },
)
def gsr_separation(
    gap: Formula = lambda gamma: (4 - gamma) / (gamma + 2),
    ends: str = "()",
    risk: Formula = lambda y: y.risk,
) -> Steps:
    r"""For bernoulli:1/4 -> bernoulli:1/2 and $1 < \gamma \le 4$, the least risk of an SR rule with
    a constant threshold $A$ and a random head start in $[0, A)$ is 2. This exceeds
    $V_P = 3 \gamma / (\gamma + 2)$ by $(4 - \gamma) / (\gamma + 2)$."""
    derivation, general = symbolic.gsr_separation(), symbolic.gsr_general()
    yield derived(derivation, "fixed_point", "The fixed point of the update at a 0")
    yield derived(derivation, "gsr_value", "The least risk of these rules")
    yield derived(derivation, "value", "$V_P$")
    yield derived(derivation, "gap", "The gap", gap(sp.Symbol("gamma")))
    positive = derivation.claims["gap_positive"].where(sp.Symbol("gamma"), 1, 4, ends)
    yield from_claim("The gap is positive", positive)
    yield from argument(derivation)
    yield derived(general, "gap", "The gap for any $p < q$")
    yield in_brief(general)
    low = [_sr_rule(Fraction(threshold)) for threshold in ("1", "3/2")]
    yield compare(
        "When SR has surely stopped, for $A = 1$ and 3/2",
        [y.extinction_time for y in low],
        "<",
        _HORIZON,
    )
    yield compare("Their risks", [*map(risk, low)], ">=", 2)
    plain, first_one = _sr_rule(Fraction(2)), SurvivalProcess.stationary(*BERNOULLI, [1, 0])
    histories = [h for n in range(1, _HORIZON + 1) for h in BERNOULLI.histories(n)]
    found, claimed = ([y.value(history) for history in histories] for y in (plain, first_one))
    yield compare("$y_n$ for $A = 2$, beside stopping at the first 1", found, "==", claimed)
    yield compare("That rule's ARL and risk", [first_one.arl, first_one.risk], "==", [4, 2])
    yield Finding(
        "wording",
        "Section 9.1",
        "may have an arbitrary distribution $Q$ supported strictly below $A$",
        r"The head start must also be at least 0, as appendix P says. Read without that, the value "
        "2 would not hold: with $A = 1/5$, and $R_0 = -2$ with probability 1/4 and $-2/3$ "
        "otherwise, the ARL is 4/3 and every delay is 3/2.",
        tuple(_negative_start()),
    )
