"""The likelihood-ratio floor: its bound, the rule that attains it, and the Bernoulli case."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import sympy as sp

from proofs_checks.comparisons import Comparison, compare, from_claim
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import (
    BERNOULLI,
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
    scope=r"Derived for all $c$ and $\gamma$ from the inequality of Lemma M.1, which is a premise "
    "here. Random rules and a certified bracket test the conclusion itself.",
    evidence="symbolic",
    false_variants={
        r"The bound is $\gamma / (1 + (1 - c) \gamma)$": {
            "bound": lambda c, gamma: gamma / (1 + (1 - c) * gamma)
        },
        "$c$ need not be a floor: $(1 + c)/2$ will do": {"floor": lambda c: (1 + c) / 2},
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
    yield for_all("The floor bound on random rules", obeys, y=survival_processes(admissible=True))


@check(
    "7.3",
    "The floor bound is sharp",
    source="Theorem 7.3, proved in appendix N.2",
    scope=r"Derived for all $c$, $\beta$ and $\gamma$ in range, given Theorem 7.2. On the "
    "instances, the rule is built and evaluated.",
    evidence="symbolic",
    false_variants={
        r"The delay is $1 / (1 - c)$": {"delay": lambda c, rho: 1 / (1 - c)},
        r"$\rho \le \beta$ is not needed": {"largest_arl": sp.oo},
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
    "given Theorem 7.2.",
    evidence="symbolic",
    false_variants={
        r"$\eta = (1 - \gamma p) / \gamma$": {"eta": lambda p, gamma: (1 - gamma * p) / gamma},
        r"The range extends to $\gamma = 2/p$": {"largest_arl": 2 / _p},
    },
)
def bernoulli_optimum(
    eta: Formula = lambda p, gamma: (1 - gamma * p) / (gamma * (1 - p)),
    largest_arl: sp.Expr = 1 / _p,
) -> Steps:
    r"""For a Bernoulli change from $p$ to $q > p$ and $1 < \gamma \le 1/p$, it is minimax to stop
    at each 1, and at each 0 with probability $\eta = (1 - \gamma p) / (\gamma (1 - p))$. Then
    $V_P = \gamma (1 - p) / (1 - q + \gamma (q - p))$."""
    derivation, mirror = symbolic.bernoulli_optimum(), symbolic.bernoulli_mirror()
    yield derived(derivation, "eta", r"$\eta$", eta(_p, _gamma))
    yield derived(derivation, "value", "$V_P$")
    fits = derivation.claims["eta_nonnegative"].where(_gamma, 1, largest_arl, "(]")
    yield from_claim(r"$\eta$ is not negative", fits)
    yield from argument(derivation)
    yield derived(mirror, "value", "$V_P$ for $q < p$")
    yield in_brief(mirror)
    p, gamma = Fraction(1, 4), Fraction(3)
    y = SurvivalProcess.stationary(*BERNOULLI, [1 - eta(p, gamma), 0])
    value = derivation.at(p=p, q="1/2", gamma=gamma)["value"].expression
    yield compare(f"{BERNOULLI}: the rule's ARL and risk", [y.arl, y.risk], "==", [gamma, value])
