"""The minimax value is the risk at which the frontier crosses gamma."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial

import verify
from proofs_checks.comparisons import Comparison, Enclosure, compare
from proofs_checks.drawing import DrawnProcess
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import (
    BERNOULLI,
    LESS,
    MORE,
    NORMAL,
    NOT_EQUIVALENT,
    TERNARY,
    Formula,
    certified_value,
    example_rule,
    floor_frontier,
    floor_rule,
    floor_value,
    frontier,
    in_brief,
    optimum,
)
from proofs_checks.strategies import rational_models, survival_processes
from proofs_checks.template import Steps, check, for_all
from verify import symbolic
from verify.rules import complete, truncate

_ARLS = [Fraction(3, 2), Fraction(2), Fraction(3), Fraction(4)]


def supported(
    y: DrawnProcess, relation: str = ">=", level: Formula = lambda risk: risk
) -> Comparison:
    order = y.horizon + 1
    best = frontier(y.laws, level(y.risk), order)
    label = r"$\Gamma_N(J_P)$ beside the rule's $\mathrm{ARL}_N$"
    return compare(label, best, relation, truncate(y, order).arl)


@check(
    "4.2",
    "The crossing is a lower bound",
    source="Lemma 4.2, proved in appendix B",
    scope=r"Instances on finite alphabets. Each rule is truncated, and compared with the exact "
    r"optimum $\Gamma_N \le \Gamma$ of the linear program at its own risk.",
    evidence="exact",
    false_variants={
        "The inequality is strict": {"relation": ">"},
        "99% of $J_P - 1$ is enough for the same ARL": {"level": lambda r: 1 + LESS * (r - 1)},
    },
)
def frontier_lower_bound(relation: str = ">=", level: Formula = lambda risk: risk) -> Steps:
    r"""$V_P(\gamma) \ge r_\gamma$, where $r_\gamma$ is the infimum of the $r$ with
    $\Gamma(r) \ge \gamma$. In other words, every admissible rule has
    $\Gamma(J_P(T)) \ge E_\infty T$."""

    rules = [floor_rule(BERNOULLI, gamma) for gamma in _ARLS]
    known = [floor_frontier(BERNOULLI, level(y.risk)) for y in rules]
    label = rf"{BERNOULLI}: $\Gamma(J_P)$ beside the ARL of four minimax rules"
    yield compare(label, known, relation, [y.arl for y in rules])
    yield supported(example_rule(lasting=True), relation, level)
    r = Fraction(5, 2)
    y = complete(optimum(*BERNOULLI, r, 6).process, r)
    best = frontier(BERNOULLI, level(y.risk), 6)
    yield compare(r"$\Gamma_6(J_P)$ beside the ARL of a completed optimiser", best, relation, y.arl)
    test = partial(supported, relation=relation, level=level)
    yield for_all("Random rules", test, y=survival_processes(horizon=3, admissible=True))


@check(
    "4.9",
    "The frontier reaches the crossing, in a Bernoulli case",
    source="Lemma 4.9, proved in appendix F",
    scope="The limit argument rests on Lemma 4.3 and is not checked. The instances are "
    "bernoulli:1/4 -> bernoulli:1/2 at four ARLs, where Lemma M.2 locates the crossing.",
    evidence="partial",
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


@cache
def _located_crossing(laws: Laws, order: int) -> Enclosure:
    """Bounds on r_gamma at gamma = 2 from the truncated problem alone, with no use of V_P.

    Gamma_N reaches gamma at the upper one. At the lower, Gamma_N + eps_N falls short of it.
    """
    above = verify.crossing(*laws, 2, 30, rtol="1e-3").upper
    below = above * Fraction(995, 1000)
    short = verify.frontier(*laws, below, order, rtol="1e-3")
    error = math.inf if short.truncation_error is None else short.truncation_error
    return Enclosure(below if short.upper + error < 2 else Fraction(1), above)


@check(
    "4.11",
    "The minimax value is the crossing, on two models",
    source="Theorem 4.11, proved in appendix H",
    scope=r"The general theorem rests on Lemma 4.3 and is not checked. At $\gamma = 2$, the "
    r"truncated problem locates $r_\gamma$ within 0.5%, with no use of $V_P$. That comes from the "
    "floor bound and its rule for a Bernoulli change, and from a certificate for a normal one.",
    evidence="partial",
    false_variants={
        r"$V_P = 1.01 r_\gamma$": {"factor": MORE},
        r"$V_P = 0.99 r_\gamma$": {"factor": LESS},
    },
)
def minimax_value(factor: Fraction = Fraction(1)) -> Steps:
    r"""$V_P(\gamma) = r_\gamma$, the least $r$ with $\Gamma(r) \ge \gamma$. A rule attains it
    that has ARL exactly $\gamma$ and never surely stops."""

    def pinned(laws: Laws, order: int, value: object) -> Iterator[Comparison]:
        low, high = _located_crossing(laws, order)
        claimed = Enclosure(factor * low, factor * high)
        yield compare(rf"{laws}: $V_P$ beside $r_\gamma$", value, "meets", claimed)
        yield compare(r"The ratio of the bounds on $r_\gamma$", high / low, "<", MORE)

    gamma = Fraction(2)
    y, value = floor_rule(BERNOULLI, gamma), floor_value(BERNOULLI, gamma)
    yield compare(f"{BERNOULLI}: a rule's ARL", y.arl, "==", gamma)
    yield compare("Its risk, beside the floor bound: this is $V_P$", y.risk, "==", value)
    yield from pinned(BERNOULLI, 80, value)
    yield from pinned(NORMAL, 240, certified_value(NORMAL, 2))
