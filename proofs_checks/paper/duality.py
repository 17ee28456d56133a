"""Duality for the truncated problem, and the threshold form of its optimiser."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.drawing import DrawnProcess
from proofs_checks.laws import Laws
from proofs_checks.paper.dual_values import constant_boundaries, dual_values_in_mpmath
from proofs_checks.paper.instances import (
    BERNOULLI,
    MORE,
    TERNARY,
    argument,
    derived,
    example_rule,
    optimum,
)
from proofs_checks.strategies import (
    dual_weights,
    rational_models,
    risks,
    survival_processes,
)
from proofs_checks.template import Steps, check, for_all
from verify import symbolic
from verify.rules import truncate
from verify.truncated import exact_bellman, lagrangian


def weak_duality(y: DrawnProcess, weights: tuple[Fraction, ...]) -> Comparison:
    """At the least risk for which `y`, truncated, is feasible."""
    short = truncate(y, len(weights))
    dual = exact_bellman(*y.laws, Fraction(short.worst_delay), weights).dual_value
    return compare(r"$\mathrm{ARL}_N$ beside $\mathfrak{D}_N(\omega)$", short.arl, "<=", dual)


def _gap_identity(y: DrawnProcess, r: Fraction, weights: tuple[Fraction, ...]) -> Comparison:
    bellman, regret = exact_bellman(*y.laws, r, weights), Fraction(0)
    for n in range(1, len(weights)):
        for history in y.laws.histories(n):
            m = bellman.statistic(history)
            loss = bellman.value(n, m) - y.continuation(history) * bellman.advantage(n, m)
            regret += y.laws.probability(history) * y.value(history[:-1]) * loss
    label = r"$\mathfrak{D}_N - L_N$ beside the sum of $E_\infty[y_{n-1} (W_n - \kappa_n H_n)]$"
    return compare(label, bellman.dual_value - lagrangian(y, r, weights), "==", regret)


def saddle(
    laws: Laws,
    r: Fraction,
    order: int = 4,
    raised: Fraction = Fraction(1),
    weighted: bool = True,
    tie: int | None = None,
) -> Iterator[Comparison]:
    solution = optimum(*laws, r, order)
    bellman = exact_bellman(*laws, r, solution.weights)
    y = solution.process if tie is None else bellman.rule(tie)
    slacks = [r * y.survival(nu) - y.delay_numerator(nu) for nu in range(order)]
    label = rf"{laws}, $r = {r}$, $N = {order}$: $\mathrm{{ARL}}_N$ beside $\mathfrak{{D}}_N$"
    yield compare(label, y.arl, "==", bellman.dual_value)
    yield compare(r"The slacks $r q_\nu - A_\nu^{[N]}$", slacks, ">=", 0)
    products = [(w if weighted else 1) * s for w, s in zip(bellman.weights, slacks, strict=True)]
    yield compare("Complementary slackness", products, "==", 0)
    zeros = [bellman.advantage(n, b) for n, b in enumerate(bellman.boundaries, 1)]
    yield compare("$H_n(b_{n,N})$", zeros, "==", 0)
    excess = {
        history: bellman.statistic(history) - raised * boundary
        for n, boundary in enumerate(bellman.boundaries, 1)
        for history in laws.histories(n)
        if y.value(history[:-1])
    }
    if off := [history for history in excess if excess[history]]:
        told = [int(excess[history] < 0) for history in off]
        taken = [y.continuation(history) for history in off]
        yield compare("The chance of going on, off the boundary", taken, "==", told)


@check(
    "6.2",
    "Strong duality and the threshold rule",
    source="Theorem 6.2 and section 6, proved in appendix L",
    scope="The regrouping into $M_n$ and the reduction to SR are proved for all parameters. "
    r"Duality and the threshold form are checked on finite alphabets with $N \le 6$. The dual "
    "values that mpmath gives are set beside exact ones, and beside a direct integral.",
    evidence="exact",
    false_variants={
        "The boundaries are 1% higher": {"raised": MORE},
        "Every constraint is tight, whatever its weight": {"weighted": False},
        "On a tie the rule may always stop": {"tie": 0},
        "On a tie the rule may always go on": {"tie": 1},
    },
)
def dual_structure(
    raised: Fraction = Fraction(1), weighted: bool = True, tie: int | None = None
) -> Steps:
    r"""$\Gamma_N(r)$ is the minimum of $\mathfrak{D}_N(\omega)$ over $\omega \ge 0$. At a
    minimiser, an optimal rule goes on where $M_n = \omega_n + \Lambda_n M_{n-1}$ is below the zero
    $b_{n,N}$ of $H_n$, stops where it is above, and on a tie follows a kernel of its own. Also
    $\omega_\nu (r q_\nu - A_\nu^{[N]}) = 0$ for each $\nu$."""

    pair = partial(saddle, raised=raised, weighted=weighted, tie=tie)
    yield from pair(BERNOULLI, Fraction(5, 2), 6)
    yield from pair(TERNARY, Fraction(11, 5))
    weights = tuple(map(Fraction, ("2", "1/2", "0", "3/4")))
    yield _gap_identity(example_rule(lasting=True), Fraction(2), weights)
    yield from dual_values_in_mpmath()
    regrouping, reduction = symbolic.lagrangian(), symbolic.sr_reduction()
    yield derived(regrouping, "statistic", "$M_n$, from regrouping the Lagrangian")
    yield derived(regrouping, "reward", "The coefficient of $y_n$")
    yield derived(reduction, "recursion", r"$R_n = M_n / \omega - 1$, for constant weights")
    yield from argument(reduction)
    rules = survival_processes(horizon=3)
    yield for_all("Weak duality", weak_duality, y=rules, weights=dual_weights())
    yield for_all("The gap identity", _gap_identity, y=rules, r=risks(), weights=dual_weights())
    label = "Strong duality, complementary slackness and the threshold form"
    yield for_all(label, pair, laws=rational_models(), r=risks())
    yield constant_boundaries()
