"""The dual values of section 6 as mpmath gives them, beside values found in other ways."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import sympy as sp

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.laws import Laws
from proofs_checks.paper.instances import NORMAL, TERNARY, Estimate
from proofs_checks.template import Finding
from verify import truncated
from verify.models.precise import new_context
from verify.truncated import exact_bellman


def _normal_dual_value(r: int, weights: tuple[int, int, int]) -> Estimate:
    """D_3 for `NORMAL`: the last step in closed form, and the first by quadrature."""
    ctx, (first, second, third) = new_context(20), weights

    def advantage(m: Any) -> Any:
        room = 1 + (r - 1) * third
        z = ctx.log(room / m)
        return 1 + r * second - m + room * ctx.ncdf(z + 0.5) - m * ctx.ncdf(z - 0.5)

    top = ctx.log((ctx.findroot(advantage, 1 + r * second) - second) / first) + 0.5
    value, error = ctx.quad(
        lambda x: advantage(second + first * ctx.exp(x - 0.5)) * ctx.npdf(x),
        [-12, -4, top],
        error=True,
    )
    return Estimate(1 + (r - 1) * first + value, error + 1000 * ctx.eps)


def _uniform_dual_value(r: int, weights: tuple[int, int, int]) -> sp.Expr:
    """D_3 where L is uniform on (0, 2), for weights with which each step can cross the boundary."""
    m, (first, second, third) = sp.Symbol("m", positive=True), weights
    advantage = 1 + r * second - m + (1 + (r - 1) * third) ** 2 / (4 * m)
    (boundary,) = sp.solve(advantage, m)
    area = sp.integrate(advantage, m)
    return 1 + (r - 1) * first + (area.subs(m, boundary) - area.subs(m, second)) / (2 * first)


def dual_values_in_mpmath() -> Iterator[Comparison]:
    """Each of the library's methods, beside a value found without it."""
    r, weights = Fraction(11, 5), [Fraction(k, 4) for k in (8, 2, 0, 3, 1, 4, 2, 1)]
    exact = exact_bellman(*TERNARY, r, weights)
    ours = truncated.bellman(*TERNARY, r, weights, digits=30)
    yield compare(
        r"$\mathfrak{D}_8$ in mpmath and exactly", ours.dual_value, "==", exact.dual_value
    )
    yield compare("Its boundaries", ours.boundaries, "==", exact.boundaries)
    values = [[x.value(2, m) for m in (1, 50)] for x in (ours, exact)]
    yield compare("$W_2(1)$ and $W_2(50)$", values[0], "==", values[1])
    rough = truncated.bellman(*TERNARY, r, weights, effort="1e-4").dual_value
    yield compare(r"$\mathfrak{D}_8$ with too little effort", rough, "==", exact.dual_value)
    smooth = truncated.bellman(*NORMAL, 2, (3, 1, 2)).dual_value
    label = rf"{NORMAL}: $\mathfrak{{D}}_3$, beside a direct integral"
    yield compare(label, smooth, "==", _normal_dual_value(2, (3, 1, 2)))
    doubled = Laws("exponential:1", "exponential:2")
    smooth = truncated.bellman(*doubled, 2, (3, 2, 1), digits=6).dual_value
    label = rf"{doubled}: $\mathfrak{{D}}_3$, beside its closed form"
    yield compare(label, smooth, "==", _uniform_dual_value(2, (3, 2, 1)))


def constant_boundaries() -> Finding:
    earlier, last = truncated.bellman(*NORMAL, 2, (1, 1, 1), digits=6).boundaries
    return Finding(
        "wording",
        "Section 6.2",
        "the corresponding stopping boundaries are also constant",
        r"The reduction to SR under this supposition is right. But for $N \ge 3$ and a likelihood "
        "ratio that comes arbitrarily near 0, constant weights never give constant boundaries: "
        r"$b_{N-2,N} > b_{N-1,N} = 1 + r \omega$.",
        (
            compare(
                rf"{NORMAL}, $r = 2$, $\omega = 1$: $b_{{1,3}}$ and $b_{{2,3}}$", earlier, ">", last
            ),
        ),
    )
