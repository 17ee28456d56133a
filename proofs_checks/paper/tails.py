"""Compactness, tail control and the existence of a frontier optimiser."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import compress, product

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import (
    BERNOULLI,
    HALF,
    TERNARY,
    Formula,
    example_rule,
    floor_frontier,
    floor_rule,
    frontier,
    in_brief,
)
from proofs_checks.strategies import DrawnProcess, survival_processes
from proofs_checks.template import Statement, Steps, check, for_all
from verify import symbolic
from verify.rules import SurvivalProcess, truncate
from verify.truncated import block_length

compactness = Statement(
    "4.3",
    "Weak-* compactness",
    "Every sequence of survival processes has a subsequence along which each $y_n$ converges "
    "weak-* to a survival process.",
    source="Lemma 4.3, proved in appendix C.1",
    scope="Weak-* compactness concerns all sequences in an infinite-dimensional space, and no "
    "computation can check it. The proof takes the sigma-field to be countably generated, which "
    "section 2 does not assume; that is harmless, as one sequence generates such a sigma-field.",
)


@check(
    "4.4",
    "Probability transfer",
    source="Lemma 4.4, proved in appendix C.2",
    scope="Finite alphabets and blocks of up to 3 observations, where the likelihood ratio is "
    "bounded. The truncation of an unbounded ratio in the proof is not checked.",
    evidence="exact",
    false_variants={
        "The constant is $a$ itself": {"constant": lambda a, most: a},
        r"No test attains $\tau_M(a)$": {"relation": ">"},
    },
)
def transfer(constant: Formula = lambda a, most: a / (2 * most), relation: str = ">=") -> Steps:
    r"""A test $\Phi$ on $M$ observations with $E_0 \Phi \ge a > 0$ has
    $E_\infty \Phi \ge \tau_M(a) > 0$. Where the block's likelihood ratio is at most $C$, the
    proof gives the constant $a / (2 C)$."""

    def sizes(laws: Laws, block: int, tests: list[list[Fraction]]) -> Iterator[Comparison]:
        histories = list(laws.histories(block))
        pre, post = ([laws.probability(h, nu) for h in histories] for nu in (block, 0))
        size, power = ([_mean(test, law) for test in tests] for law in (pre, post))
        least = [laws.transfer_modulus(block, a) for a in power]
        yield compare(r"$E_\infty \Phi$ beside $\tau_M(E_0 \Phi)$", size, relation, least)
        constants = [constant(a, max(laws.ratios) ** block) for a in power]
        yield compare(r"$\tau_M(a)$ beside the proof's constant", least, ">=", constants)

    def one_test(y: DrawnProcess) -> Iterator[Comparison]:
        return sizes(y.laws, y.horizon, [[y.value(h) for h in y.laws.histories(y.horizon)]])

    every_event = [
        [*map(Fraction, test)] for test in product((0, 1), repeat=8) if 0 < sum(test) < 8
    ]
    yield from sizes(BERNOULLI, 3, every_event)
    moduli = [TERNARY.transfer_modulus(block, HALF) for block in range(1, 9)]
    yield compare(r"$\tau_M(1/2)$ for $M$ from 1 to 8, on three outcomes", moduli, ">", 0)
    yield for_all("Random tests", one_test, y=survival_processes(admissible=True))


def _mean(values: list[Fraction], law: list[Fraction]) -> Fraction:
    return sum((v * p for v, p in compress(zip(values, law, strict=True), values)), Fraction(0))


@check(
    "4.5",
    "Block contraction",
    source="Lemma 4.5, proved in appendix C.3",
    scope="Rules on finite alphabets, each at its own worst delay $R$, over the first blocks. "
    "The tail sums are the full infinite ones.",
    evidence="exact",
    false_variants={
        r"The post-change fraction carries over: $\delta = 1/2$": {"fraction": lambda *_: HALF},
        r"The tail is at most $(1 - \delta)^j$": {"factor": lambda m, delta: 1},
    },
)
def block_contraction(
    fraction: Formula = lambda laws, m: laws.transfer_modulus(m, HALF),
    factor: Formula = lambda m, delta: m / delta,
) -> Steps:
    r"""Let every delay be at most $R$, $m + 1 \ge 2 R$ and $\delta = \tau_m(1/2)$. Then
    $q_{n+m} \le (1 - \delta) q_n$, and the $q_n$ from $n = j m$ on sum to at most
    $(m / \delta) (1 - \delta)^j$."""

    def contracts(y: SurvivalProcess) -> Iterator[Comparison]:
        m = block_length(Fraction(y.worst_delay))
        delta = fraction(Laws(y.pre, y.post), m)
        later = [y.survival(n + m) for n in range(5)]
        allowed = [(1 - delta) * y.survival(n) for n in range(5)]
        yield compare(r"$q_{n+m}$ beside $(1 - \delta) q_n$", later, "<=", allowed)
        tails = [y.arl - (truncate(y, j * m).arl if j else 0) for j in range(3)]
        bounds = [factor(m, delta) * (1 - delta) ** j for j in range(3)]
        yield compare("The tail from block $j$ on", tails, "<=", bounds)

    yield from contracts(floor_rule(Laws("bernoulli:1/10", "bernoulli:9/10"), Fraction(10)))
    yield from contracts(example_rule(lasting=True))
    yield for_all("Block contraction", contracts, y=survival_processes())


@check(
    "4.6",
    "The frontier is attained",
    source="Theorem 4.6, proved in appendix C.4",
    scope="Existence in general rests on Lemma 4.3 and is not checked. For bernoulli:1/4 -> "
    "bernoulli:1/2 at four risks, a rule is shown whose ARL equals the bound of Lemma M.2.",
    evidence="exact",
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
