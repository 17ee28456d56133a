"""How far constant-threshold SR rules stay from the Bernoulli optimum (appendix P).

The rules start below a threshold A, at random or not, and stop when R = (1 + R) L reaches A.
docs/symbolic.md joins the claims into a proof.
"""

from __future__ import annotations

from functools import cache

import sympy as sp

from verify.core.precision import exclusive
from verify.symbolic.derivations import Derivation, Draft, only_root
from verify.symbolic.domains import Domain, Range
from verify.symbolic.floors import bernoulli_mass, bernoulli_optimum
from verify.symbolic.numbers import Value

p, q, gamma, x, n, A = sp.symbols("p q gamma x n A")


@exclusive()
def gsr_separation(gamma: Value | None = None) -> Derivation:
    """How far constant-threshold SR rules stay above V_P (section 9.1 and appendix P).

    The change is from Bernoulli(1/4) to Bernoulli(1/2), and 1 < gamma <= 4.
    Results: `fixed_point`, `least_head_start`, `arl`, `gsr_value`, `value` (V_P) and `gap`.

    >>> gsr_separation()["gap"].expression
    (4 - gamma)/(gamma + 2)
    """
    return _paper_case().at(gamma=gamma)


@exclusive()
def gsr_general(
    p: Value | None = None, q: Value | None = None, gamma: Value | None = None
) -> Derivation:
    """Appendix P extended: the results of `gsr_separation` for any p < q and 1 < gamma <= 1/p.

    The best risk is 1/q. It needs a head start exactly when q^2 < p.

    >>> gsr_general("1/10", "1/5", 5)["gsr_value"].expression
    5
    """
    return _general_case().at(p=p, q=q, gamma=gamma)


@cache
def _paper_case() -> Derivation:
    draft = Draft("GSR separation", "appendix P", Domain(Range(gamma, 1, 4, "(]")))
    stated = {
        "fixed_point": 2,
        "least_head_start": 0,
        "arl": 4,
        "gsr_value": 2,
        "value": 3 * gamma / (gamma + 2),
        "gap": (4 - gamma) / (gamma + 2),
    }
    _separate(draft, sp.Rational(1, 4), sp.Rational(1, 2), stated)
    return draft.finished()


@cache
def _general_case() -> Derivation:
    domain = Domain(Range(p, 0, 1), Range(q, p, 1), Range(gamma, 1, 1 / p, "(]"))
    draft = Draft(
        "GSR separation for any rise of the probability", "appendix P, generalised", domain
    )
    stated = {
        "fixed_point": (1 - q) / (q - p),
        "least_head_start": sp.Max(0, (p - q**2) / (q * (q - p))),
        "arl": 1 / p,
        "gsr_value": 1 / q,
        "value": gamma * (1 - p) / (1 - q + gamma * (q - p)),
        "gap": (1 - q) * (1 - gamma * p) / (q * (1 - q + gamma * (q - p))),
    }
    fixed = _separate(draft, p, q, stated)
    first_one, odds = _update(p, q, 1).subs(x, 0), Range(q, 0, 1)
    draft.claim(
        "plain_sr_attains",
        r"with $p \le q^2$, a first 1 raises the alarm without a head start",
        first_one,
        ">=",
        fixed,
        Domain(odds, Range(p, 0, q**2, "(]")),
    )
    draft.claim(
        "plain_sr_misses",
        "with $p > q^2$ it does not, so plain SR has a risk above $1/q$",
        first_one,
        "<",
        fixed,
        Domain(odds, Range(p, q**2, q)),
    )
    return draft.finished()


def _update(before: sp.Expr, after: sp.Expr, outcome: int) -> sp.Expr:
    """The statistic that follows x."""
    return (1 + x) * bernoulli_mass(after, outcome) / bernoulli_mass(before, outcome)


def _separate(draft: Draft, before: sp.Expr, after: sp.Expr, stated: dict[str, Value]) -> sp.Expr:
    """Write the argument into the draft, and return the fixed point."""
    zero, one = _update(before, after, 0), _update(before, after, 1)
    fixed = draft.result("fixed_point", only_root(zero - x, x), stated["fixed_point"])
    domain, slope = draft.domain, zero.diff(x)
    states, below = domain.where(x, 0, sp.oo, "[)"), domain.where(x, 0, fixed, "[)")

    # A below the fixed point: even a run of zeros crosses it, so survival dies out.
    draft.claim("zero_monotone", "a larger statistic stays larger", slope, ">", 0)
    draft.claim("one_above_zero", "a 1 never delays the alarm", one, ">", zero, states)
    draft.claim("contraction", "zeros lead to the fixed point, past any lower $A$", slope, "<", 1)
    draft.claim("orbit", "each 0 scales the distance to it", zero - fixed, "=", slope * (x - fixed))

    # A at or above it: only a 1 raises the alarm.
    high = domain.where(A, fixed, sp.oo, "[)").where(x, 0, A, "[)")
    draft.claim("zero_is_silent", "a 0 never raises the alarm", zero, "<", A, high)
    wait = draft.geometric_sum("post_change", bernoulli_mass(after, 0))
    best = draft.result("gsr_value", sp.factor(wait), stated["gsr_value"])

    # A at it, and a head start from which a 1 crosses it: the rule stops at the first 1.
    least = only_root(one - fixed, x)
    draft.result("least_head_start", sp.Max(0, least), stated["least_head_start"])
    draft.claim("fixed_point_positive", "there is room for a head start", fixed, ">", 0)
    draft.claim("head_start_fits", "the head start is below the threshold", least, "<", fixed)
    draft.claim("zero_climbs", "zeros keep the statistic above its start", zero, ">", x, below)
    ready = domain.where(x, least, fixed, "[)")
    draft.claim("one_alarms", "a 1 then always raises the alarm", one, ">=", fixed, ready)
    wait = draft.geometric_sum("pre_change", bernoulli_mass(before, 0))
    arl = draft.result("arl", sp.factor(wait), stated["arl"])
    draft.claim("feasible", "that rule meets the ARL", arl, ">=", gamma)

    optimum = bernoulli_optimum(before, after)
    draft.include("optimum", optimum)
    value = draft.result("value", sp.factor(optimum["value"].expression), stated["value"])
    gap = draft.result("gap", sp.factor(best - value), stated["gap"])
    draft.claim("gap_positive", "no such rule is minimax", gap, ">", 0, domain.where(gamma, 1, arl))
    draft.claim("gap_closes", "but for the largest ARL", gap.subs(gamma, arl), "=", 0)
    return fixed
