"""The minimax value is the risk at which the frontier crosses gamma."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import verify
from proofs_checks.comparisons import Comparison, Enclosure, compare
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import (
    BERNOULLI,
    NORMAL,
    NOT_EQUIVALENT,
    TERNARY,
    Formula,
    certified_value,
    example_rule,
    floor_frontier,
    floor_rule,
    floor_value,
    floor_weights,
    frontier,
    in_brief,
    optimum,
    truncation_error,
)
from proofs_checks.strategies import DrawnProcess, rational_models, survival_processes
from proofs_checks.template import Steps, check, for_all
from verify import symbolic
from verify.rules import complete, truncate
from verify.truncated import exact_bellman

_ARLS = [Fraction(3, 2), Fraction(2), Fraction(3), Fraction(4)]


@check(
    "4.2",
    "The crossing is a lower bound",
    source="Lemma 4.2, proved in appendix B",
    scope=r"Instances on finite alphabets. Each rule is truncated, and compared with the exact "
    r"optimum $\Gamma_N \le \Gamma$ of the linear program at its own risk.",
    evidence="exact",
    false_variants={
        "The inequality is strict": {"relation": ">"},
        r"Half of $J_P - 1$ is enough for the same ARL": {"level": lambda risk: (1 + risk) / 2},
    },
)
def frontier_lower_bound(relation: str = ">=", level: Formula = lambda risk: risk) -> Steps:
    r"""$V_P(\gamma) \ge r_\gamma$, where $r_\gamma$ is the infimum of the $r$ with
    $\Gamma(r) \ge \gamma$. In other words, every admissible rule has
    $\Gamma(J_P(T)) \ge E_\infty T$."""

    def supported(y: DrawnProcess) -> Comparison:
        order = y.horizon + 1
        best = frontier(y.laws, level(y.risk), order)
        label = r"$\Gamma_N(J_P)$ beside the rule's $\mathrm{ARL}_N$"
        return compare(label, best, relation, truncate(y, order).arl)

    rules = [floor_rule(BERNOULLI, gamma) for gamma in _ARLS]
    known = [floor_frontier(BERNOULLI, level(y.risk)) for y in rules]
    label = rf"{BERNOULLI}: $\Gamma(J_P)$ beside the ARL of four minimax rules"
    yield compare(label, known, relation, [y.arl for y in rules])
    yield supported(example_rule(lasting=True))
    r = Fraction(5, 2)
    y = complete(optimum(*BERNOULLI, r, 6).process, r)
    best = frontier(BERNOULLI, level(y.risk), 6)
    yield compare(r"$\Gamma_6(J_P)$ beside the ARL of a completed optimiser", best, relation, y.arl)
    yield for_all("Random admissible rules", supported, y=survival_processes(admissible=True))


@check(
    "4.9",
    "The frontier reaches the crossing",
    source="Lemma 4.9, proved in appendix F",
    scope="The limit argument rests on Lemma 4.3 and is not checked. The instances are "
    "bernoulli:1/4 -> bernoulli:1/2 at four ARLs, where Lemma M.2 locates the crossing.",
    evidence="exact",
    false_variants={r"$\Gamma_8$ reaches $\gamma$ there too": {"order": 8}},
)
def crossing_reached(order: int | None = None) -> Steps:
    r"""$\Gamma(r_\gamma) \ge \gamma$: the infimum that defines $r_\gamma$ is a minimum."""
    crossings = [floor_value(BERNOULLI, gamma) for gamma in _ARLS]
    rules = [floor_rule(BERNOULLI, gamma) for gamma in _ARLS]
    yield in_brief(symbolic.floor_bound())
    below = [floor_frontier(BERNOULLI, r - Fraction(1, 10**9)) for r in crossings]
    yield compare(r"The bound on $\Gamma(r_\gamma - 10^{-9})$", below, "<", _ARLS)
    worst = [y.worst_delay for y in rules]
    yield compare(r"A rule's worst delay, beside $r_\gamma$", worst, "<=", crossings)
    arls = [frontier(BERNOULLI, r, order) for r in crossings] if order else [y.arl for y in rules]
    yield compare(r"Its ARL, beside $\gamma$", arls, ">=", _ARLS)


@check(
    "4.10",
    "The crossing exceeds one",
    source="Lemma 4.10, proved in appendix G",
    scope=r"$\Gamma_N(1)$ on finite alphabets for $N \le 5$, and one normal mean shift.",
    evidence="exact",
    false_variants={"The laws need not be equivalent": {"laws": NOT_EQUIVALENT}},
)
def crossing_above_one(laws: Laws = TERNARY) -> Steps:
    r"""If the two laws are equivalent, then $\Gamma(1) = 1$, and so $r_\gamma > 1$ for every
    $\gamma > 1$."""

    def stops_at_once(laws: Laws) -> Comparison:
        values = [frontier(laws, Fraction(1), order) for order in range(2, 6)]
        return compare(r"$\Gamma_N(1)$ for $N$ from 2 to 5", values, "==", 1)

    yield stops_at_once(laws)
    yield compare(f"$V_P(2)$ for {NORMAL}", certified_value(NORMAL, 2), ">", 1)
    yield for_all("Random models", stops_at_once, laws=rational_models())


@check(
    "4.11",
    "The minimax value is the crossing",
    source="Theorem 4.11, proved in appendix H",
    scope="The general theorem rests on Lemma 4.3 and is not checked. On the instances, $V_P$ "
    r"comes from the floor bound or from a certificate, and the truncated problem brackets "
    r"$r_\gamma$ apart from it: within 0.001 for a Bernoulli change, and 0.01 for a normal one.",
    evidence="exact",
    false_variants={
        r"$V_P = r_\gamma + 1/100$": {"crossing": lambda value: value - Fraction(1, 100)},
        r"$V_P = r_\gamma - 1/100$": {"crossing": lambda value: value + Fraction(1, 100)},
    },
)
def minimax_value(crossing: Formula = lambda value: value) -> Steps:
    r"""$V_P(\gamma) = r_\gamma$, the least $r$ with $\Gamma(r) \ge \gamma$. A rule attains it
    that has ARL exactly $\gamma$ and never surely stops."""

    def pinned(laws: Laws, gamma: Fraction) -> Iterator[Comparison]:
        y, value = floor_rule(laws, gamma), floor_value(laws, gamma)
        yield compare(f"{laws}: a rule's ARL", y.arl, "==", gamma)
        yield compare("Its risk, beside the floor bound: this is $V_P$", y.risk, "==", value)
        r, order = crossing(value), 80
        yield compare(r"$\Gamma$ at the claimed crossing", floor_frontier(laws, r), "==", gamma)
        short = truncate(floor_rule(laws, floor_frontier(laws, r + margin)), order)
        above = short.arl if short.is_feasible(r + margin) else 0
        yield compare(r"A feasible $\mathrm{ARL}_N$ at risk $V_P + 1/1000$", above, ">=", gamma)
        weights = floor_weights(laws, r - margin, order)
        below = exact_bellman(*laws, r - margin, weights).dual_value
        below += truncation_error(laws, r - margin, order)
        yield compare(r"$\mathfrak{D}_N + \epsilon_N$ at risk $V_P - 1/1000$", below, "<", gamma)

    margin = Fraction(1, 1000)
    yield from pinned(BERNOULLI, Fraction(2))
    yield from pinned(BERNOULLI, Fraction(3, 2))

    value = certified_value(NORMAL, 2)
    high = verify.frontier(*NORMAL, crossing(value.upper) + 10 * margin, 20, rtol="1e-3")
    yield compare(rf"{NORMAL}: $\Gamma_{{20}}$ at risk $V_P(2) + 1/100$", high, ">=", 2)
    low = verify.frontier(*NORMAL, crossing(value.lower) - 10 * margin, 240, rtol="1e-3")
    most = Enclosure(low.lower, low.upper + (low.truncation_error or math.inf))
    yield compare(r"$\Gamma$ at risk $V_P(2) - 1/100$, from order 240", most, "<", 2)
