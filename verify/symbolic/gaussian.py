"""The constants of the truncation error for N(0, 1) -> N(theta, 1) (Example 5.4)."""

from __future__ import annotations

from functools import cache

import sympy as sp

from verify.core.precision import exclusive
from verify.symbolic.derivations import Derivation, Draft, only_root
from verify.symbolic.domains import Domain, Range
from verify.symbolic.numbers import Value, ceiling, exact

gamma, theta, epsilon, N, m, delta = sp.symbols("gamma theta epsilon N m delta")


@exclusive()
def gaussian_constants(
    gamma: Value | None = None, theta: Value | None = None, epsilon: Value | None = None
) -> Derivation:
    """The constants that bound the truncation error for a normal mean shift (Example 5.4).

    Results: the block length `m`, `delta`, the `error_bound` at order N, and the least `order` at
    which that bound is at most epsilon. The sign of theta does not matter.

    >>> gaussian_constants(5, "1/2", "0.01")["order"].expression
    1375
    """
    size = None if theta is None else abs(exact(theta, "theta"))
    return _constants().at(gamma=gamma, theta=size, epsilon=epsilon)


def _upper_tail(z: sp.Expr) -> sp.Expr:
    """Phi(-z)."""
    return sp.erfc(z / sp.sqrt(2)) / 2


def _transfer(draft: Draft) -> sp.Expr:
    """tau_m(1/2): by Neyman and Pearson, the mass of the largest likelihood ratios."""
    x, total = sp.symbols("x S")
    blocks = draft.domain.where(m, 1, sp.oo, "[)")
    one = sp.expand(x**2 / 2 - (x - theta) ** 2 / 2)
    log_ratio = one.coeff(x) * total + m * one.subs(x, 0)
    draft.claim(
        "monotone",
        r"$\Lambda$ rises with the block's sum $S$",
        log_ratio.diff(total),
        ">",
        0,
        blocks,
    )
    # S is normal with variance m, and with mean 0 before the change and m theta after it.
    median = only_root(total - m * theta, total)
    power = _upper_tail((median - m * theta) / sp.sqrt(m))
    draft.claim("half", "the test has power 1/2", power, "=", sp.S.Half, blocks)
    mass = _upper_tail(median / sp.sqrt(m))
    draft.claim("delta_positive", r"$\delta$ is positive", mass, ">", 0, blocks)
    draft.claim("delta_below_half", r"$\delta$ is below 1/2", mass, "<", sp.S.Half, blocks)
    return mass


@cache
def _constants() -> Derivation:
    domain = Domain(Range(gamma, 1), Range(theta, 0), Range(epsilon, 0, 1))
    draft = Draft("Gaussian truncation constants", "Example 5.4", domain)
    # Markov: a delay with mean at most gamma exceeds m with probability at most gamma / (m + 1).
    block = sp.ceiling(sp.expand(only_root(gamma / (m + 1) - sp.S.Half, m)))
    stated_block = sp.ceiling(2 * gamma - 1)
    stated_mass = _upper_tail(theta * sp.sqrt(stated_block))
    draft.result("m", block, stated_block)
    mass = draft.result("delta", _transfer(draft).subs(m, block), stated_mass)

    # eps_N = (m / delta) (1 - delta)^k with k = floor(N / m), and 1 - delta lies in (1/2, 1).
    k, blocks = sp.symbols("k t")
    largest = sp.S.Half
    factor = 1 / (1 - largest)
    draft.claim(
        "exponential_bound",
        r"$(1 - \delta)^{\lfloor t \rfloor} < 2 \exp(-\delta t)$, in logarithms",
        k * sp.log(1 - delta),
        "<",
        sp.log(factor) - delta * blocks,
        Domain(Range(delta, 0, largest), Range(k, 0, sp.oo, "[)"), Range(blocks, k, k + 1, "[)")),
    )
    scale, rate = factor * block / mass, mass / block
    draft.result(
        "error_bound",
        scale * sp.exp(-rate * N),
        2 * stated_block / stated_mass * sp.exp(-stated_mass * N / stated_block),
        domain.where(N, 0, sp.oo),
    )
    order = draft.result("order", ceiling(sp.log(scale / epsilon) / rate))

    example = {gamma: sp.Integer(5), theta: sp.S.Half, epsilon: sp.Rational(1, 100)}
    for name, symbol, derived, stated in (
        ("m", "$m$", block, 9),
        ("delta", r"$\delta$", mass, _upper_tail(sp.Rational(3, 2))),
        ("order", "$N$", order, 1375),
    ):
        meaning = rf"{symbol} at $\gamma = 5$, $\theta = 1/2$, $\epsilon = 1/100$"
        draft.claim(f"example_{name}", meaning, derived.xreplace(example), "=", stated, Domain())
    enough = (scale * sp.exp(-rate * order)).xreplace(example)
    draft.claim("example_suffices", "that order is enough", enough, "<", example[epsilon], Domain())
    return draft.finished()
