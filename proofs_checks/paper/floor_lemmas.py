"""The steps to the floor bound, and what equality in it forces."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import sympy as sp

from proofs_checks.comparisons import Comparison, compare, from_claim
from proofs_checks.drawing import DrawnProcess, drawn
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import (
    BERNOULLI,
    HALF,
    LESS,
    MORE,
    NOT_EQUIVALENT,
    Formula,
    argument,
    delays,
    derived,
    example_rule,
    floor_value,
)
from proofs_checks.paper.prover import prover_is_sound
from proofs_checks.strategies import rationals, survival_processes
from proofs_checks.template import Steps, check, for_all
from verify import symbolic
from verify.rules import SurvivalProcess

_c, _u, _gamma, _n = sp.symbols("c u gamma n")
_ZERO = Fraction(0)
_HALF_FLOOR = Laws("categorical:1/2,1/4,1/4", "categorical:1/4,3/8,3/8")


def _discounted_ratios(y: DrawnProcess, c: Fraction) -> list[Fraction]:
    """s_nu / q_nu up to the horizon. From there on q is geometric, and the ratio is constant."""
    q = [y.survival(n) for n in range(y.horizon + 2)]
    ratios = [1 / (1 - c * q[-1] / q[-2])]
    for nu in reversed(range(y.horizon)):
        ratios.insert(0, 1 + c * q[nu + 1] / q[nu] * ratios[0])
    return ratios


def reduced(y: DrawnProcess, floor: Formula = lambda c: c, relation: str = ">=") -> Comparison:
    least = _discounted_ratios(y, floor(y.laws.floor))
    found = delays(y, range(y.horizon + 1))
    return compare(r"$D_\nu$ beside $s_\nu / q_\nu$", found, relation, least)


def bounded(
    y: DrawnProcess, c: Fraction, bound: Formula = lambda c, u: c * u / (1 - (1 - c) * u)
) -> Comparison:
    return compare("The sum of a sequence", y.arl, "<=", bound(c, max(_discounted_ratios(y, c))))


@check(
    "M.1",
    "Reduction to the survival sequence",
    source="Lemma M.1",
    scope="Rules on finite alphabets, with the full infinite sums, at every change time.",
    evidence="exact",
    false_variants={
        "$c$ need not be a floor: $c + (1 - c)/100$ will do": {
            "floor": lambda c: c + (1 - c) / 100
        },
        "The inequality is strict": {"relation": ">"},
    },
)
def floor_reduction(floor: Formula = lambda c: c, relation: str = ">=") -> Steps:
    r"""If $\Lambda \ge c$, every admissible rule has $D_\nu \ge s_\nu / q_\nu$, where
    $s_\nu = q_\nu + c q_{\nu+1} + c^2 q_{\nu+2} + \dots$"""
    test = partial(reduced, floor=floor, relation=relation)
    yield for_all("Random rules", test, y=survival_processes(admissible=True))
    yield test(example_rule(lasting=True))
    yield test(drawn(BERNOULLI, {(0,): Fraction(1)}, 1, (HALF, _ZERO)))


@check(
    "M.2",
    "The extremal survival sequence",
    source="Lemma M.2",
    scope="Derived for all $c$ and $u$ in range, from the recursion "
    r"$s_\nu = q_\nu + c s_{\nu+1}$.",
    evidence="symbolic",
    false_variants={
        "The bound is 1% lower": {"bound": lambda c, u: LESS * c * u / (1 - (1 - c) * u)},
        "The range of $u$ is 1% longer": {"largest": MORE / (1 - _c)},
    },
)
def extremal_sequence(
    bound: Formula = lambda c, u: c * u / (1 - (1 - c) * u), largest: sp.Expr = 1 / (1 - _c)
) -> Steps:
    r"""Let $0 < c < 1$ and $1 \le u < 1 / (1 - c)$. If a positive sequence falls from $q_0 = 1$ and
    has $s_\nu \le u q_\nu$ throughout, then its sum is at most $c u / (1 - (1 - c) u)$."""
    derivation = symbolic.extremal_sequence()
    yield derived(derivation, "ratio", r"The bound on $s_{\nu+1} / s_\nu$")
    yield derived(derivation, "arl_bound", "The bound on the sum", bound(_c, _u))
    converges = derivation.claims["ratio_below_one"].where(_u, 1, largest, "[)")
    yield from_claim(r"$s_\nu$ falls geometrically", converges)
    yield from argument(derivation)
    yield prover_is_sound()
    yield bounded(example_rule(lasting=True), HALF, bound)
    rules = survival_processes(admissible=True)
    yield for_all(
        "Random sequences", partial(bounded, bound=bound), y=rules, c=rationals("1/26", "25/26")
    )


@check(
    "N.1",
    "Equality in the floor bound",
    source="Proposition N.1",
    scope=r"Derived for all $c$ and $\gamma$ from Lemma M.1, which is checked on instances only. "
    "In a family of 81 rules, those that attain the bound are examined.",
    evidence="exact",
    false_variants={
        "It holds for $c = 0$ too": {"laws": NOT_EQUIVALENT},
        "Survival falls 1% faster": {"rate": lambda gamma: LESS * (1 - 1 / gamma)},
    },
)
def equality_structure(
    laws: Laws = _HALF_FLOOR,
    rate: Formula = lambda gamma: 1 - 1 / gamma,
) -> Steps:
    r"""Let $0 < c < 1$. A rule with ARL $\gamma$ and risk $R_c(\gamma)$ has
    $q_n = (1 - 1/\gamma)^n$, and goes on only where $\Lambda = c$."""
    derivation = symbolic.equality_structure()
    yield derived(derivation, "survival", "$q_n$", rate(_gamma) ** _n)
    yield derived(derivation, "hazard", "The hazard")
    yield from argument(derivation)
    best = [y for y in _family(laws) if y.risk == floor_value(laws, Fraction(y.arl))]
    found = [y.survival(n) for y in best for n in (1, 2, 3)]
    forced = [rate(y.arl) ** n for y in best for n in (1, 2, 3)]
    yield compare("$q_1, q_2, q_3$ of the rules that attain $R_c$", found, "==", forced)
    off = [
        (laws.ratios[history[-1]] - laws.floor) * y.value(history)
        for y in best
        for n in (1, 2, 3)
        for history in laws.histories(n)
    ]
    yield compare(r"$(\Lambda_n - c) y_n$ for those rules", off, "==", 0)


def _family(laws: Laws) -> Iterator[SurvivalProcess]:
    """Rules with one chance of going on for the outcome 0 and one for 1, changed after time 1."""
    on_floor, off_floor = ("1/3", "2/3", "1"), ("0", "1/3", "1/2")
    choices = [(first, second) for first in on_floor for second in off_floor]
    for first, second in choices:
        for tail in choices:
            yield SurvivalProcess.from_rule(*laws, {(0,): first, (1,): second}, 1, [*tail, 0])
