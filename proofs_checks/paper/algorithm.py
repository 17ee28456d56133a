"""The paper's algorithm, from the bisection to the detector that runs online."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

from hypothesis import strategies as st

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import BERNOULLI, LESS, MORE, TERNARY, floor_value, frontier
from proofs_checks.strategies import rational_models, rationals, risks
from proofs_checks.template import Steps, check, for_all
from verify import truncated
from verify.rules import SurvivalProcess, calibrate, complete
from verify.rules.inputs import History

_PLACES = 6
_bisected = cache(truncated.tree_crossing)


def synthesised(
    laws: Laws, gamma: Fraction, order: int, scale: Fraction = Fraction(1), lag: int = 0
) -> Iterator[Comparison]:
    """Build the detector from the stored weights, boundaries and tie kernel, and from no more."""
    crossing = _bisected(*laws, gamma, order, _PLACES)
    stored, risk = crossing.solution, crossing.upper

    def goes_on(history: History) -> Fraction:
        statistic = stored.weights[0]
        for n, outcome in enumerate(history, 1):
            statistic = stored.weights[n - lag] + laws.ratios[outcome] * statistic
        excess = statistic - scale * stored.boundaries[len(history) - 1]
        return Fraction(excess < 0) if excess else stored.tie_kernel.get(history, Fraction(0))

    online = SurvivalProcess.from_rule(*laws, goes_on, order - 1)
    place = rf"$\gamma = {gamma}$, $N = {order}$"
    yield compare(f"{place}: the online rule's ARL", online.arl, ">=", gamma)
    yield compare(r"Its worst delay, beside $r_{\gamma,N}$", online.worst_delay, "<=", risk)
    short = frontier(laws, crossing.lower, order)
    yield compare(rf"$\Gamma_N$ at a risk $10^{{-{_PLACES}}}$ lower", short, "<", gamma)
    final = calibrate(complete(online, risk), gamma)
    yield compare("ARL after completion and calibration", final.arl, "==", gamma)
    yield compare(r"$J_P$ then, beside $r_{\gamma,N}$", final.risk, "<=", risk)
    yield compare("And beside the floor bound", final.risk, ">=", floor_value(laws, gamma))


def _convex(laws: Laws, r: Fraction, pairs: list[tuple[Fraction, Fraction]]) -> Comparison:
    first, second, middle = (
        truncated.exact_bellman(*laws, r, [a + share * (b - a) for a, b in pairs]).dual_value
        for share in (0, 1, Fraction(1, 2))
    )
    return compare(r"$\mathfrak{D}_N$ at a midpoint", middle, "<=", (first + second) / 2)


@check(
    "8",
    "The algorithm gives the rule that it promises",
    source="Section 8",
    scope=r"Two finite alphabets with $N \le 6$. The detector is rebuilt from the weights, the "
    "boundaries and the tie kernel alone, and evaluated exactly. The limit in $N$ is Theorem 5.3.",
    evidence="exact",
    false_variants={
        "The boundaries may be 1% higher": {"scale": MORE},
        "The boundaries may be 1% lower": {"scale": LESS},
        r"$M_n = \omega_{n-1} + \Lambda_n M_{n-1}$": {"lag": 1},
    },
)
def algorithm(scale: Fraction = Fraction(1), lag: int = 0) -> Steps:
    r"""Bisect over $r$ for $r_{\gamma,N}$, minimising the convex $\mathfrak{D}_N(\omega)$ at each
    $r$. Online, set $M_n = \omega_n + \Lambda_n M_{n-1}$, go on below $b_{n,N}$, stop above it, and
    follow the stored kernel on a tie. After completion and calibration, the rule has ARL $\gamma$
    and $J_P \le r_{\gamma,N}$."""
    yield from synthesised(TERNARY, Fraction(3), 4, scale, lag)
    yield from synthesised(BERNOULLI, Fraction(9, 2), 6, scale, lag)
    yield from synthesised(BERNOULLI, Fraction(3), 6, scale, lag)  # with one tie after another
    pairs = st.lists(st.tuples(rationals(0, 3), rationals(0, 3)), min_size=2, max_size=4)
    yield for_all("The dual is convex", _convex, laws=rational_models(), r=risks(), pairs=pairs)
