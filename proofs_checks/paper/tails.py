"""Compactness, tail control and the existence of a frontier optimiser."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import compress, count, product

import sympy as sp

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.drawing import DrawnProcess
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import (
    BERNOULLI,
    HALF,
    MORE,
    NORMAL,
    TERNARY,
    Formula,
    floor_frontier,
    floor_rule,
    frontier,
    in_brief,
)
from proofs_checks.strategies import survival_processes
from proofs_checks.template import Finding, Statement, Steps, check, for_all
from verify import symbolic, truncated
from verify.rules import SurvivalProcess, truncate

LONGEST_DELAY = 8  # the exact law of a block of twice as many observations is still quick

compactness = Statement(
    "4.3",
    "Weak-* compactness",
    "Every sequence of survival processes has a subsequence along which each $y_n$ converges "
    "weak-* to a survival process.",
    source="Lemma 4.3, proved in appendix C.1",
    scope="Weak-* compactness concerns all sequences in an infinite-dimensional space, and no "
    "computation can check it.",
    findings=(
        Finding(
            "gap",
            "Appendix C.1",
            "The sigma-field is countably generated",
            "Section 2 does not assume this. The lemma stands: one sequence of processes is "
            "measurable for a countably generated field, and the proof can work there.",
        ),
    ),
)


def _sizes(
    laws: Laws, block: int, tests: list[list[Fraction]], constant: Formula, relation: str
) -> Iterator[Comparison]:
    histories = list(laws.histories(block))
    pre, post = ([laws.probability(h, nu) for h in histories] for nu in (block, 0))
    size, power = ([_mean(test, law) for test in tests] for law in (pre, post))
    least = [laws.transfer_modulus(block, a) for a in power]
    yield compare(r"$E_\infty \Phi$ beside $\tau_M(E_0 \Phi)$", size, relation, least)
    constants = [constant(a, max(laws.ratios) ** block) for a in power]
    yield compare(r"$\tau_M(a)$ beside the proof's constant", least, ">=", constants)


def _mean(values: list[Fraction], law: list[Fraction]) -> Fraction:
    return sum((v * p for v, p in compress(zip(values, law, strict=True), values)), Fraction(0))


def transferred(
    y: DrawnProcess, constant: Formula = lambda a, most: a / (2 * most), relation: str = ">="
) -> Iterator[Comparison]:
    """The test is that the rule survives its horizon."""
    test = [y.value(history) for history in y.laws.histories(y.horizon)]
    return _sizes(y.laws, y.horizon, [test], constant, relation)


def _moduli_in_mpmath() -> Iterator[Comparison]:
    """Each of the library's methods, beside a value found without it."""
    a = Fraction(3, 10)
    for laws in (BERNOULLI, TERNARY):
        ours = truncated.transfer_modulus(*laws, 7, a, digits=30)
        yield compare(rf"{laws}: $\tau_7(3/10)$ in mpmath", ours, "==", laws.transfer_modulus(7, a))
    # Rejecting where the sum of 4 observations exceeds 6 has the size Phi(-3) and power Phi(-1).
    size, power = (sp.erfc(z / sp.sqrt(2)) / 2 for z in (3, 1))
    ours = truncated.transfer_modulus(*NORMAL, 4, Fraction(str(power.evalf(120))), digits=30)
    yield compare(rf"{NORMAL}: $\tau_4(\Phi(-1))$ beside $\Phi(-3)$", ours, "==", size)
    # Rejecting where one observation is below log 2 has the size 1/2 and the power 3/4.
    doubled = Laws("exponential:1", "exponential:2")
    ours = truncated.transfer_modulus(*doubled, 1, "3/4", digits=8)
    yield compare(rf"{doubled}: $\tau_1(3/4)$", ours, "==", HALF)


@check(
    "4.4",
    "Probability transfer",
    source="Lemma 4.4, proved in appendix C.2",
    scope="Tests on up to 3 observations from a finite alphabet, where the likelihood ratio is "
    r"bounded. The truncation of an unbounded ratio in the proof is not checked. $\tau_M$ is also "
    "computed in mpmath, for discrete and continuous laws.",
    evidence="exact",
    false_variants={
        "The constant is $1.01 a / C$": {"constant": lambda a, most: MORE * a / most},
        r"No test attains $\tau_M(a)$": {"relation": ">"},
    },
)
def transfer(constant: Formula = lambda a, most: a / (2 * most), relation: str = ">=") -> Steps:
    r"""A test $\Phi$ on $M$ observations with $E_0 \Phi \ge a > 0$ has
    $E_\infty \Phi \ge \tau_M(a) > 0$. Where the block's likelihood ratio is at most $C$, the
    proof gives the constant $a / (2 C)$."""
    every_event = [
        [*map(Fraction, test)] for test in product((0, 1), repeat=8) if 0 < sum(test) < 8
    ]
    yield from _sizes(BERNOULLI, 3, every_event, constant, relation)
    moduli = [TERNARY.transfer_modulus(block, HALF) for block in range(1, 9)]
    yield compare(r"$\tau_M(1/2)$ for $M$ from 1 to 8, on three outcomes", moduli, ">", 0)
    yield from _moduli_in_mpmath()
    test = partial(transferred, constant=constant, relation=relation)
    yield for_all("Random tests", test, y=survival_processes(horizon=3, admissible=True))


def contracts(
    y: SurvivalProcess,
    block: Formula = truncated.block_length,
    fraction: Formula = lambda laws, m: laws.transfer_modulus(m, HALF),
) -> Iterator[Comparison]:
    m = block(Fraction(y.worst_delay))
    delta = fraction(Laws(y.pre, y.post), m)
    later = [y.survival(n + m) for n in range(5)]
    allowed = [(1 - delta) * y.survival(n) for n in range(5)]
    yield compare(r"$q_{n+m}$ beside $(1 - \delta) q_n$", later, "<=", allowed)
    tails = [y.arl - (truncate(y, j * m).arl if j else 0) for j in range(3)]
    bounds = [m / delta * (1 - delta) ** j for j in range(3)]
    yield compare("The tail from block $j$ on", tails, "<=", bounds)


@check(
    "4.5",
    "Block contraction",
    source="Lemma 4.5, proved in appendix C.3",
    scope=rf"Rules on finite alphabets, each at its own worst delay $R \le {LONGEST_DELAY}$, over "
    "the first blocks. The tail sums are the full infinite ones.",
    evidence="exact",
    false_variants={
        r"The post-change fraction carries over: $\delta = 1/2$": {"fraction": lambda *_: HALF},
        r"Blocks of $R - 1$ observations are enough": {
            "block": lambda risk: max(math.floor(risk) - 1, 1)
        },
    },
)
def block_contraction(
    block: Formula = truncated.block_length,
    fraction: Formula = lambda laws, m: laws.transfer_modulus(m, HALF),
) -> Steps:
    r"""Let every delay be at most $R$, $m + 1 \ge 2 R$ and $\delta = \tau_m(1/2)$. Then
    $q_{n+m} \le (1 - \delta) q_n$, and the $q_n$ from $n = j m$ on sum to at most
    $(m / \delta) (1 - \delta)^j$."""
    test = partial(contracts, block=block, fraction=fraction)
    yield from test(floor_rule(Laws("bernoulli:1/10", "bernoulli:9/10"), Fraction(10)))
    yield from test(truncate(SurvivalProcess.stationary(*TERNARY, 1), 4))
    levels = [Fraction(k, 4) for k in range(4, 20)]
    least = [next(m for m in count(1) if m + 1 >= 2 * risk) for risk in levels]
    yield compare(r"$m$ beside the least with $m + 1 \ge 2 R$", [*map(block, levels)], "==", least)
    ours = truncated.contraction(*TERNARY, 3, digits=30)
    yield compare(r"$\delta$ at $R = 3$, in mpmath", ours, "==", fraction(TERNARY, 5))
    rules = survival_processes().filter(lambda y: y.worst_delay <= LONGEST_DELAY)
    yield for_all("Random rules", test, y=rules)


@check(
    "4.6",
    "The frontier is attained, in a Bernoulli case",
    source="Theorem 4.6, proved in appendix C.4",
    scope="Existence in general rests on Lemma 4.3 and is not checked. For bernoulli:1/4 -> "
    "bernoulli:1/2 at four risks, a rule is shown whose ARL equals the bound of Lemma M.2.",
    evidence="partial",
    false_variants={"A rule that stops by time 8 attains it": {"order": 8}},
)
def frontier_attained(order: int | None = None) -> Steps:
    r"""For each $r \ge 1$, some survival process with $A_\nu \le r q_\nu$ for all $\nu$ has the
    ARL $\Gamma(r)$: the supremum is a maximum."""
    levels = [Fraction(k, 4) for k in (5, 6, 7, 8)]
    bounds = [floor_frontier(BERNOULLI, r) for r in levels]
    rules = [floor_rule(BERNOULLI, arl) for arl in bounds]
    best = [frontier(BERNOULLI, r, order) for r in levels] if order else [y.arl for y in rules]
    yield in_brief(symbolic.extremal_sequence())
    yield compare(
        "The rule's worst delay, beside $r$", [y.worst_delay for y in rules], "<=", levels
    )
    yield compare("Its ARL, beside the bound on all rules", best, "==", bounds)
    short = [frontier(BERNOULLI, r, 6) for r in levels]
    yield compare(r"$\Gamma_6(r)$, beside that bound", short, "<", bounds)
