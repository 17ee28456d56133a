"""The likelihood-ratio floor: its bound, the rule that attains it, and the Bernoulli case."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from proofs_checks.comparisons import Comparison, compare, from_claim
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import (
    BERNOULLI,
    LESS,
    MORE,
    TERNARY,
    Formula,
    argument,
    certified_value,
    delays,
    derived,
    floor_rule,
    in_brief,
)
from proofs_checks.strategies import rational_models, rationals, survival_processes
from proofs_checks.template import Steps, check, for_all
from verify import symbolic
from verify.rules import SurvivalProcess

_c, _beta, _gamma, _p = sp.symbols("c beta gamma p")


@check(
    "7.2",
    "The floor bound",
    source="Theorem 7.2 and section 7, proved in appendix M",
    scope=r"The algebra is proved for all $c$ and $\gamma$. It starts from Lemma M.1, which is "
    "checked on instances only. Random rules and a certified bracket test the conclusion itself.",
    evidence="exact",
    false_variants={
        "The bound is 1% higher": {"bound": lambda c, g: MORE * g / (c + (1 - c) * g)},
        "$c$ need not be a floor: $c + (1 - c)/100$ will do": {
            "floor": lambda c: c + (1 - c) / 100
        },
        "The inequality is strict": {"relation": ">"},
    },
)
def floor_bound(
    bound: Formula = lambda c, gamma: gamma / (c + (1 - c) * gamma),
    floor: Formula = lambda c: c,
    relation: str = ">=",
) -> Steps:
    r"""If $\Lambda \ge c$ for some $0 \le c < 1$, then every admissible rule with ARL at least
    $\gamma$ has $J_P \ge R_c(\gamma) = \gamma / (c + (1 - c) \gamma)$."""

    def obeys(y: SurvivalProcess) -> Comparison:
        least = bound(floor(Laws(y.pre, y.post).floor), y.arl)
        return compare("A rule's $J_P$, beside $R_c$ at its ARL", y.risk, relation, least)

    derivation = symbolic.floor_bound()
    yield derived(derivation, "bound", r"$R_c(\gamma)$", bound(_c, _gamma))
    yield from argument(derivation)
    yield for_all("Random rules", obeys, y=survival_processes(admissible=True))
    yield obeys(floor_rule(BERNOULLI, Fraction(3)))
    for family in symbolic.FAMILIES:
        yield derived(
            symbolic.family_floor(family), "c", f"$c$ for the {family} family, $a$ to $b$"
        )
        yield in_brief(symbolic.family_floor(family))
    yield in_brief(symbolic.mixture_floor())
    slower = Laws("exponential:2", "exponential:1")
    least = bound(floor(Fraction(1, 2)), 5)
    yield compare(f"$V_P(5)$ for {slower}", certified_value(slower, 5), relation, least)


@check(
    "7.3",
    "The floor bound is sharp",
    source="Theorem 7.3, proved in appendix N.2",
    scope=r"The rule's ARL and delays are derived for all $c$, $\beta$ and $\gamma$ in range. That "
    "none does better is Theorem 7.2, whose first step is checked on instances only.",
    evidence="exact",
    false_variants={
        r"The delay is $1 / (1 - 0.99 c \rho)$": {"delay": lambda c, rho: 1 / (1 - LESS * c * rho)},
        r"The range of $\gamma$ is 1% longer": {"largest_arl": MORE / (1 - _beta)},
    },
)
def sharpness(
    delay: Formula = lambda c, rho: 1 / (1 - c * rho), largest_arl: sp.Expr = 1 / (1 - _beta)
) -> Steps:
    r"""Let $\beta = P_\infty(\Lambda = c)$ and $\rho = 1 - 1/\gamma \le \beta$. The rule that goes
    on only where $\Lambda = c$, and there with probability $\rho / \beta$, has ARL $\gamma$, and
    each of its delays is $1 / (1 - c \rho) = R_c(\gamma) = V_P(\gamma)$."""

    def equalises(laws: Laws, share: Fraction) -> Iterator[Comparison]:
        rho = share * laws.floor_mass
        y = floor_rule(laws, 1 / (1 - rho))
        yield compare(r"The rule's ARL, beside $\gamma$", y.arl, "==", 1 / (1 - rho))
        found = [y.risk, *delays(y, range(3))]
        yield compare("Its risk and first delays", found, "==", delay(laws.floor, rho))

    derivation = symbolic.sharp_rule()
    yield derived(derivation, "continuation", r"The chance of going on that gives ARL $\gamma$")
    yield derived(derivation, "delay", r"$D_\nu$", delay(_c, 1 - 1 / _gamma))
    fits = derivation.claims["continuation_at_most_one"].where(_gamma, 1, largest_arl, "(]")
    yield from_claim(r"$\rho / \beta$ is a probability", fits)
    yield from argument(derivation)
    yield from equalises(TERNARY, Fraction(2, 3))
    yield for_all("Random models", equalises, laws=rational_models(), share=rationals("1/25", 1))


@check(
    "7.4",
    "The Bernoulli optimum",
    source="Theorem 7.4, proved in appendix O",
    scope=r"Derived for all $p < q$ and $1 < \gamma \le 1/p$, and for the mirror case $q < p$, "
    "from Theorem 7.2, whose first step is checked on instances only.",
    evidence="exact",
    false_variants={
        r"$\eta$ is 1% smaller": {"eta": lambda p, g: LESS * (1 - g * p) / (g * (1 - p))},
        r"The range extends to $\gamma = 1.01 / p$": {"largest_arl": MORE / _p},
        r"$\eta$ is positive throughout": {"relation": ">"},
    },
)
def bernoulli_optimum(
    eta: Formula = lambda p, gamma: (1 - gamma * p) / (gamma * (1 - p)),
    largest_arl: sp.Expr = 1 / _p,
    relation: str = ">=",
) -> Steps:
    r"""For a Bernoulli change from $p$ to $q > p$ and $1 < \gamma \le 1/p$, it is minimax to stop
    at each 1, and at each 0 with probability $\eta = (1 - \gamma p) / (\gamma (1 - p))$. Then
    $V_P = \gamma (1 - p) / (1 - q + \gamma (q - p))$."""
    derivation, mirror = symbolic.bernoulli_optimum(), symbolic.bernoulli_mirror()
    yield derived(derivation, "eta", r"$\eta$", eta(_p, _gamma))
    yield derived(derivation, "value", "$V_P$")
    fits = derivation.claims["eta_nonnegative"].where(_gamma, 1, largest_arl, "(]")
    yield from_claim(r"$\eta$ is not negative", replace(fits, relation=relation))
    yield from argument(derivation)
    yield derived(mirror, "value", "$V_P$ for $q < p$")
    yield in_brief(mirror)
    p, gamma = Fraction(1, 4), Fraction(3)
    y = SurvivalProcess.stationary(*BERNOULLI, [1 - eta(p, gamma), 0])
    value = derivation.at(p=p, q="1/2", gamma=gamma)["value"].expression
    yield compare(f"{BERNOULLI}: the rule's ARL and risk", [y.arl, y.risk], "==", [gamma, value])
