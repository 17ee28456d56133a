"""The Lagrangian of the truncated problem, its statistic M_n, and the SR recursion (section 6).

Each identity holds on every path, so it survives the expectation under P_inf.
"""

from __future__ import annotations

from functools import cache

import sympy as sp

from verify.core.errors import InputError, quoted
from verify.core.precision import exclusive
from verify.symbolic.derivations import Derivation, Draft, only_root
from verify.symbolic.domains import Domain, Range
from verify.symbolic.numbers import Value

MAX_ORDER = 12

r, omega, b, weight, ratio, alive = sp.symbols("r omega b omega_n Lambda_n y_n")
previous, previous_sr = sp.symbols("M_prev R_prev")


@exclusive()
def lagrangian(r: Value | None = None) -> Derivation:
    """Regroup the Lagrangian of section 6.1 by time, for every order N, by induction on N.

    Results: `first_term`, the Lagrangian of order 1; `statistic`, M_n from M_prev = M_{n-1};
    `reward`, the coefficient of the y_n that the next order adds.

    >>> lagrangian()["statistic"].expression
    Lambda_n*M_prev + omega_n
    """
    return _lagrangian().at(r=r)


@exclusive()
def lagrangian_of_order(order: int = 4, r: Value | None = None) -> Derivation:
    """The Lagrangian of section 6.1, regrouped and written out for one order N <= 12.

    Results: `lagrangian`, and the statistics `M_0`, `M_1`, ...

    >>> lagrangian_of_order(2)["M_1"].expression
    Lambda_1*omega_0 + omega_1
    """
    if type(order) is not int or not 1 <= order <= MAX_ORDER:
        raise InputError(
            f"the order is a whole number from 1 to {MAX_ORDER}, not {quoted(order)}; "
            "lagrangian() covers every order"
        )
    return _written_out(order).at(r=r)


@exclusive()
def sr_reduction(omega: Value | None = None, b: Value | None = None) -> Derivation:
    """Constant weights omega and a constant boundary b give the SR rule (section 6.2).

    Results, for R = M / omega - 1: `recursion`, R_n from R_prev = R_{n-1}; `head_start`;
    `threshold`.

    >>> sr_reduction()["recursion"].expression
    Lambda_n*(R_prev + 1)
    """
    return _sr_reduction().at(omega=omega, b=b)


def _definition(weights: list[sp.Expr], ratios: list[sp.Expr], alive: list[sp.Expr]) -> sp.Expr:
    """ARL_N + the sum of omega_nu (r q_nu - A_nu), on one path."""
    order = len(weights)
    delays = [
        sum(sp.Mul(*ratios[nu + 1 : n + 1]) * alive[n] for n in range(nu, order))
        for nu in range(order)
    ]
    return sum(alive) + sum(w * (r * y - d) for w, y, d in zip(weights, alive, delays, strict=True))


@cache
def _lagrangian() -> Derivation:
    first = sp.Symbol("omega_0")
    domain = Domain(
        Range(r, 1),
        *(Range(x, 0, sp.oo, "[)") for x in (first, weight, ratio, previous)),
    )
    draft = Draft("Regrouping of the Lagrangian", "section 6.1", domain)
    draft.result("first_term", _definition([first], [sp.S.One], [sp.S.One]), 1 + (r - 1) * first)

    # Order n + 1 adds y_n to the ARL, L_{nu,n} y_n to each A_nu, and the constraint for nu = n.
    # As L_{nu,n} = L_{nu,n-1} Lambda_n, the change times before n enter through their sum M_prev,
    # just as a single change time of that weight would.
    before = sp.Dummy()
    longer = _definition([previous, weight], [sp.S.One, ratio], [before, alive])
    added = sp.expand(longer - _definition([previous], [sp.S.One], [before]))
    reward = added.coeff(alive)
    draft.claim("only_y_n", "the earlier terms are unchanged", added, "=", reward * alive)
    statistic = draft.result("statistic", 1 - reward.subs(r, 0), weight + ratio * previous)
    draft.result("reward", reward, 1 + r * weight - statistic)
    return draft.finished()


@cache
def _written_out(order: int) -> Derivation:
    weights, ratios, survival = (
        list(sp.symbols(f"{name}_:{order}")) for name in ("omega", "Lambda", "y")
    )
    domain = Domain(
        Range(r, 1),
        *(Range(x, 0, sp.oo, "[)") for x in weights + ratios[1:]),
        *(Range(y, 0, 1, "[]") for y in survival[1:]),
    )
    draft = Draft(f"The Lagrangian of order {order}", "section 6.1", domain)
    expanded = sp.expand(_definition(weights, ratios, survival))
    recursion, stated = sp.S.Zero, 1 + (r - 1) * weights[0]
    for n in range(order):
        recursion = weights[n] + ratios[n] * recursion
        draft.result(f"M_{n}", 1 - expanded.coeff(survival[n]).subs(r, 0), recursion)
        stated += (1 + r * weights[n] - recursion) * survival[n] if n else 0
    regrouped = sum(expanded.coeff(y) * (y if n else 1) for n, y in enumerate(survival))
    defined = expanded.subs(survival[0], 1)
    draft.claim("nothing_lost", "each term belongs to one time", regrouped, "=", defined)
    draft.result("lagrangian", regrouped, stated)
    return draft.finished()


@cache
def _sr_reduction() -> Derivation:
    first, state = sp.symbols("omega_0 M")
    domain = Domain(
        Range(omega, 0),
        Range(b, omega),
        Range(first, omega, b, "[)"),
        Range(ratio, 0, sp.oo, "[)"),
        Range(previous_sr, 0, sp.oo, "[)"),
    )
    draft = Draft("Reduction to the SR recursion", "section 6.2", domain)
    draft.include("lagrangian", _lagrangian())
    scaled = state / omega - 1
    before = only_root(scaled - previous_sr, state)
    after = _lagrangian()["statistic"].expression.xreplace({weight: omega, previous: before})
    draft.result("recursion", sp.factor(scaled.subs(state, after)), (1 + previous_sr) * ratio)
    draft.claim(
        "same_alarm", "$M$ passes $b$ when $R$ passes its threshold", scaled.diff(state), ">", 0
    )
    start = draft.result("head_start", scaled.subs(state, first))
    threshold = draft.result("threshold", scaled.subs(state, b))
    draft.claim("head_start_nonnegative", "the head start is not negative", start, ">=", 0)
    draft.claim("head_start_fits", "it is below the threshold", start, "<", threshold)
    return draft.finished()
