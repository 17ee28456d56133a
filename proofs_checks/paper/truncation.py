"""The truncated frontier, its crossing, and their convergence."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial

import sympy as sp

import verify
from proofs_checks.comparisons import Comparison, Enclosure, compare
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import (
    BERNOULLI,
    HALF,
    LESS,
    NORMAL,
    TERNARY,
    Formula,
    argument,
    certified_value,
    derived,
    floor_frontier,
    floor_rule,
    floor_value,
    frontier,
    precise_error,
    truncation_error,
)
from proofs_checks.strategies import (
    rational_models,
    rationals,
    risks,
    survival_processes,
)
from proofs_checks.template import Steps, check, for_all
from verify import symbolic, truncated
from verify.certify.truncated_error import enclose_truncation_error
from verify.models.pairs import parse_model
from verify.rules import SurvivalProcess, calibrate, complete, shifted_mixture, truncate

_crossing = cache(truncated.tree_crossing)
_LONGEST_CUT = 100  # the order at which a random rule is truncated


def _errors_in_mpmath() -> Iterator[Comparison]:
    r, orders = Fraction(5, 2), (3, 4, 30, 10_000)
    ours = [precise_error(TERNARY, r, order) for order in orders]
    exact = [truncation_error(TERNARY, r, order) for order in orders]
    yield compare(r"$\epsilon_N$ in mpmath and exactly, up to $N = 10^4$", ours, "==", exact)
    yield compare(r"$\epsilon_N$ at $N = 10^9$", precise_error(NORMAL, r, 10**9), ">", 0)
    wanted = Fraction(1, 1000)
    least = truncated.least_order(*TERNARY, r, wanted)
    before, at = (truncation_error(TERNARY, r, order) for order in (least - 1, least))
    yield compare(rf"$\epsilon_N$ at {least}, the least order for 0.001", at, "<", wanted)
    yield compare("And one order before", before, ">=", wanted)


@check(
    "5.1",
    "Error of the truncated frontier",
    source="Theorem 5.1, proved in appendix I",
    scope=r"For bernoulli:1/4 -> bernoulli:1/2 at $r = 3/2$, where $\Gamma$ is known, and "
    r"$N \le 8$. On random models, a longer truncation stands in for $\Gamma$.",
    evidence="exact",
    false_variants={
        r"$\epsilon_N = 0$": {"error": lambda *_: 0},
        r"$\Gamma_8 = \Gamma$": {"error": lambda laws, r, n: n < 8 and precise_error(laws, r, n)},
    },
)
def frontier_error(error: Formula = precise_error) -> Steps:
    r"""$\Gamma_N(r) \le \Gamma(r) \le \Gamma_N(r) + \epsilon_N(r)$, where
    $\epsilon_N(r) = (m / \delta) (1 - \delta)^{\lfloor N/m \rfloor}$ with the constants of Lemma
    4.5. $\Gamma_N(r)$ does not fall as $r$ or $N$ rises."""

    def monotone(laws: Laws, r: Fraction, step: Fraction) -> Iterator[Comparison]:
        short, long = frontier(laws, r, 3), frontier(laws, r, 4)
        yield compare(r"$\Gamma_3(r)$ beside $\Gamma_4(r)$", short, "<=", long)
        yield compare(r"$\Gamma_4$ at $r$ and further on", long, "<=", frontier(laws, r + step, 4))
        yield compare(
            r"$\Gamma_4 - \Gamma_3$ beside $\epsilon_3$", long - short, "<=", error(laws, r, 3)
        )

    r, orders = Fraction(3, 2), range(1, 9)
    exact, values = floor_frontier(BERNOULLI, r), [frontier(BERNOULLI, r, n) for n in orders]
    yield compare(r"$\Gamma_N$ for $N$ from 1 to 8, beside $\Gamma$", values, "<=", exact)
    errors = [error(BERNOULLI, r, n) for n in orders]
    yield compare(
        r"$\Gamma - \Gamma_N$ beside $\epsilon_N$", [exact - v for v in values], "<=", errors
    )
    yield from _errors_in_mpmath()
    yield from monotone(TERNARY, Fraction(11, 5), HALF)
    yield for_all(
        "Monotonicity in $r$ and $N$",
        monotone,
        laws=rational_models(),
        r=risks(),
        step=rationals(0, 1),
    )


@check(
    "5.2",
    r"The truncated crossing lies in $(1, \gamma]$",
    source="Lemma 5.2, proved in appendix J",
    scope=r"The two ends, on finite alphabets with $\gamma \le 4$. That the least $r$ exists on a "
    "general space rests on weak-* compactness, and is not checked.",
    evidence="partial",
    false_variants={r"$N \ge \lfloor \gamma \rfloor$ is enough": {"least_order": math.floor}},
)
def crossing_exists(least_order: Callable[[Fraction], int] = math.ceil) -> Steps:
    r"""For $N \ge \lceil \gamma \rceil$ there is a least $r$ with $\Gamma_N(r) \ge \gamma$, and
    this $r_{\gamma,N}$ lies in $(1, \gamma]$."""

    def ends(laws: Laws, gamma: Fraction) -> Iterator[Comparison]:
        order = least_order(gamma)
        yield compare(
            r"$\Gamma_N(\gamma)$ beside $\gamma$", frontier(laws, gamma, order), ">=", gamma
        )
        yield compare(
            r"$\Gamma_N(1)$ beside $\gamma$", frontier(laws, Fraction(1), order), "<", gamma
        )

    gamma = Fraction(7, 2)
    yield from ends(TERNARY, gamma)
    deadline = SurvivalProcess.from_rule(*TERNARY, lambda h: 1 if len(h) < 3 else HALF, 3)
    found = [deadline.arl, deadline.worst_delay]
    yield compare("ARL and worst delay of the proof's random deadline", found, "==", gamma)
    crossing = _crossing(*TERNARY, gamma, 4, 6)
    yield compare(r"$r_{\gamma,4}$ beside 1", crossing, ">", 1)
    yield compare(r"$r_{\gamma,4}$ beside $\gamma$", crossing, "<=", gamma)
    yield for_all("Random models", ends, laws=rational_models(), gamma=rationals("9/8", 4))


def restored(y: SurvivalProcess, cost: Fraction = Fraction(1)) -> Iterator[Comparison]:
    """Truncate at the first order that loses an ARL of at most 1, and restore it."""
    if y.arl > _LONGEST_CUT or y.arl - truncate(y, _LONGEST_CUT).arl > 1:
        y = truncate(y, _LONGEST_CUT)
    order, lost = 1, y.arl - 1
    while lost > 1:
        order, lost = order + 1, lost - y.survival(order)
    mixed, short = shifted_mixture(y, order), truncate(y, order)
    yield compare("ARL after and before", mixed.arl, "==", y.arl)
    yield compare("Worst delay", mixed.worst_delay, "<=", short.worst_delay + cost * lost)
    yield compare("$q_{N+1}$", mixed.survival(order + 1), "==", 0)


@check(
    "5.3",
    "Truncated crossings fall towards $V_P$",
    source="Theorem 5.3, proved in appendix K",
    scope=r"For bernoulli:1/4 -> bernoulli:1/2 at $\gamma = 2$ and $N \le 8$, and for a normal "
    r"mean shift with $N \le 16$; the limit itself is not checked. "
    "The proof's shifted mixture is also built from random rules.",
    evidence="partial",
    false_variants={
        r"The gap is at most $e_N / 10$": {"share": Fraction(1, 10)},
        "The shifted mixture adds at most $0.99 e_N$ to the delay": {"cost": LESS},
    },
)
def convergence(share: Fraction = Fraction(1), cost: Fraction = Fraction(1)) -> Steps:
    r"""$r_{\gamma,N}$ falls to $V_P(\gamma)$, and for large $N$ we have
    $0 \le r_{\gamma,N+1} - V_P \le e_N \le \epsilon_N(V_P)$, where $e_N$ is the ARL that an optimal
    rule loses by truncation. Completion and calibration turn a truncated optimiser into an
    admissible rule with ARL $\gamma$ and risk at most $r_{\gamma,N}$."""

    gamma, orders = Fraction(2), range(2, 9)
    value, best = floor_value(BERNOULLI, gamma), floor_rule(BERNOULLI, gamma)
    crossings = [_crossing(*BERNOULLI, gamma, order, 6) for order in orders]
    later, earlier = [x.upper for x in crossings[1:]], [x.lower for x in crossings[:-1]]
    yield compare(
        r"$r_{\gamma,N+1}$ from above, beside $r_{\gamma,N}$ from below", later, "<=", earlier
    )
    yield compare(
        r"$r_{\gamma,N}$ from below, beside $V_P$", [x.lower for x in crossings], ">=", value
    )
    lost = [gamma - truncate(best, order).arl for order in orders[:-1]]
    gaps, allowed = [r - value for r in later], [share * e for e in lost]
    yield compare(r"$r_{\gamma,N+1} - V_P$ beside $e_N$", gaps, "<=", allowed)
    errors = [truncation_error(BERNOULLI, value, order) for order in orders[:-1]]
    yield compare(r"$e_N$ beside $\epsilon_N(V_P)$", lost, "<=", errors)
    rules = [calibrate(complete(x.solution.process, x.upper), gamma) for x in crossings]
    yield compare("ARL of each repaired optimiser", [y.arl for y in rules], "==", gamma)
    yield compare("Its risk", [y.risk for y in rules], "<=", [x.upper for x in crossings])
    normal = [verify.crossing(*NORMAL, 2, order, rtol="1e-4") for order in (4, 8, 16)]
    label = f"{NORMAL}: $r_{{2,8}}$ and $r_{{2,16}}$, beside $r_{{2,4}}$ and $r_{{2,8}}$"
    yield compare(label, normal[1:], "<=", normal[:-1])
    yield compare("$r_{2,8}$ beside $V_P(2)$", normal[1], ">=", certified_value(NORMAL, 2))
    limit = certified_value(NORMAL, 2).lower + Fraction(1, 500)
    yield compare("$r_{2,16}$ beside $V_P(2) + 1/500$", normal[2], "<", limit)
    yield for_all("The shifted mixture", partial(restored, cost=cost), y=survival_processes())
    yield from restored(SurvivalProcess.stationary(*BERNOULLI, HALF), cost)


@check(
    "5.4",
    "Gaussian constants",
    source="Example 5.4",
    scope=r"The constants and the bound on $\epsilon_N$ are derived for all $\gamma$ and $\theta$, "
    r"given the Neyman-Pearson lemma. That $\epsilon_N$ bounds $r_{\gamma,N+1} - V_P$ is Theorem "
    "5.3, which has its own check.",
    evidence="symbolic",
    false_variants={
        r"$\delta = \Phi(-\theta (m - 1)^{1/2})$": {
            "distance": lambda theta, m: theta * sp.sqrt(m - 1)
        },
        "The bound is below 0.01 from $N = 1374$": {"order": 1374},
    },
)
def gaussian_constants(
    distance: Formula = lambda theta, m: theta * sp.sqrt(m), order: int = 1375
) -> Steps:
    r"""For a normal mean shift $\theta > 0$, take $m = \lceil 2 \gamma - 1 \rceil$ and
    $\delta = \Phi(-\theta m^{1/2})$. Then
    $\epsilon_N(\gamma) \le (2 m / \delta) \exp(-\delta N / m)$. At $\gamma = 5$ and
    $\theta = 1/2$ this is below 0.01 from $N = 1375$."""
    gamma, theta = sp.symbols("gamma theta")
    derivation = symbolic.gaussian_constants()
    block = sp.ceiling(2 * gamma - 1)
    yield derived(derivation, "m", "$m$", block)
    yield derived(
        derivation, "delta", r"$\delta$", sp.erfc(distance(theta, block) / sp.sqrt(2)) / 2
    )
    yield derived(derivation, "error_bound", "The bound")
    yield derived(symbolic.gaussian_constants(5, HALF, "0.01"), "order", "The least $N$", order)
    yield from argument(derivation)
    model = parse_model("normal:0,1", "normal:1/2,1")
    error = Enclosure(*enclose_truncation_error(model, Fraction(5), order))
    yield compare(r"$\epsilon_N(5)$ itself at that order", error, "<", "0.01")
    ours = precise_error(Laws(model.pre, model.post), Fraction(5), order)
    yield compare("The same in mpmath", ours, "meets", error)
    yield compare(
        "The least $N$, in mpmath", truncated.gaussian_order(HALF, 5, "0.01"), "==", order
    )
