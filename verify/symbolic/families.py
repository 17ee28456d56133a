"""The floor c of the likelihood ratio and its mass beta, for the families of section 7."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from verify.core.errors import InputError, quoted
from verify.core.precision import exclusive
from verify.symbolic.derivations import Derivation, Draft
from verify.symbolic.domains import Domain, Range
from verify.symbolic.numbers import Value, exact, sign_of_number
from verify.symbolic.polynomials import NEGATIVE
from verify.symbolic.signs import possible_signs

a, b, c, n, x, beta = sp.symbols("a b c n x beta")
_SOURCE = "section 7"


@dataclass(frozen=True)
class _Family:
    """Laws with the `density` in x and a parameter a, which changes to b. L is least at x = 0."""

    density: sp.Expr
    parameters: tuple[Range, ...]
    stated_floor: sp.Expr
    stated_mass: sp.Expr = sp.S.Zero
    support: tuple[Range, ...] = (Range(x, 0),)  # without the point 0
    discrete: bool = False


_RISE = (Range(a, 0), Range(b, a))
_PROBABILITIES = (Range(a, 0, 1), Range(b, a, 1))
_FAMILIES = {
    "bernoulli": _Family(
        a**x * (1 - a) ** (1 - x), _PROBABILITIES, (1 - b) / (1 - a), 1 - a, discrete=True
    ),
    "binomial": _Family(
        sp.binomial(n, x) * a**x * (1 - a) ** (n - x),
        (*_PROBABILITIES, Range(n, 1, sp.oo, "[)", integer=True)),
        (1 - b) ** n / (1 - a) ** n,
        (1 - a) ** n,
        discrete=True,
    ),
    "poisson": _Family(
        sp.exp(-a) * a**x / sp.factorial(x), _RISE, sp.exp(a - b), sp.exp(-a), discrete=True
    ),
    "exponential": _Family(a * sp.exp(-a * x), (Range(a, 0), Range(b, 0, a)), b / a),
    "normal": _Family(
        sp.exp(-(x**2) / (2 * a**2)) / (a * sp.sqrt(2 * sp.pi)),
        _RISE,
        a / b,
        support=(Range(x, 0), Range(x, -sp.oo, 0)),
    ),
    "linear": _Family(
        1 + a * (2 * x - 1),
        (Range(a, -1, 1), Range(b, a, 1)),
        (1 - b) / (1 - a),
        support=(Range(x, 0, 1, "(]"),),
    ),
}
FAMILIES = tuple(_FAMILIES)


@exclusive()
def family_floor(
    family: str, a: Value | None = None, b: Value | None = None, n: Value | None = None
) -> Derivation:
    """The floor `c` of section 7 and its mass `beta`, when a parameter changes from a to b.

    The parameter is a probability that rises (bernoulli; binomial, with n trials), a rate that
    rises (poisson) or falls (exponential), a standard deviation that rises (normal), or the
    rising tilt of the density 1 + a (2 x - 1) on [0, 1] (linear).

    >>> family_floor("poisson", 1, 3)["c"].expression
    exp(-2)
    """
    if family not in FAMILIES:
        raise InputError(f"the family is one of {', '.join(FAMILIES)}, not {quoted(family)}")
    return _family_floor(family).at(a=a, b=b, n=n)


@cache
def _family_floor(name: str) -> Derivation:
    family = _FAMILIES[name]
    draft = Draft(f"Floor of the {name} family", _SOURCE, Domain(*family.parameters))
    ratio = family.density.subs(a, b) / family.density
    # The slope of log L. Logarithms may be merged, as each base is positive on the domain.
    slope = sum(sp.powsimp(sp.cancel(f.diff(x) / f)) for f in sp.Mul.make_args(ratio))
    slope = sp.logcombine(slope, force=True) if family.discrete else slope
    for number, side in enumerate(family.support):
        on = Domain(*family.parameters, side)
        draft.claim(
            f"rises_{number}", r"$\Lambda$ rises strictly away from 0", x * slope, ">", 0, on
        )
    floor = draft.result("c", sp.powsimp(ratio.subs(x, 0)), family.stated_floor)
    draft.claim("floor_positive", "the floor is positive", floor, ">", 0)
    draft.claim("floor_below_one", "the floor is below 1", sp.powsimp(floor, force=True), "<", 1)
    # The floor set is the point 0, which a density gives no mass.
    mass = family.density.subs(x, 0) if family.discrete else sp.Integral(family.density, (x, 0, 0))
    draft.result("beta", mass.doit(), family.stated_mass)
    return draft.finished()


@exclusive()
def mixture_floor(c: Value | None = None, beta: Value | None = None) -> Derivation:
    """The floor `c` and its mass `beta` for section 7's mixture P_0 = c P_inf + (1 - c) Q.

    Here beta = P_inf(dQ/dP_inf = 0). With beta = 0, c is still a floor, if not the highest.

    >>> mixture_floor("9/10", "1/2")["c"].expression
    9/10
    """
    return _mixture_floor().at(c=c, beta=beta)


@cache
def _mixture_floor() -> Derivation:
    domain = Domain(Range(c, 0, 1), Range(beta, 0, 1, "[)"))
    draft = Draft("Floor of a contamination model", _SOURCE, domain)
    before, other = sp.symbols("f g")  # the densities of P_inf and Q at one point
    ratio = (c * before + (1 - c) * other) / before
    floor = draft.result("c", sp.cancel(ratio.subs(other, 0)), c)
    on = domain.where(before, 0, sp.oo).where(other, 0, sp.oo)
    draft.claim(
        "floor_set", r"$\Lambda$ is above the floor wherever $Q$ has density", ratio, ">", floor, on
    )
    draft.result("beta", beta)
    return draft.finished()


@exclusive()
def finite_floor(pre: Sequence[Value], post: Sequence[Value], *ranges: Range) -> Derivation:
    """The floor `c` of section 7 and its mass `beta`, for two lists of probabilities.

    Any symbols in them lie in the given ranges.

    >>> finite_floor(["3/4", "1/4"], ["1/2", "1/2"])["c"].expression
    2/3
    """
    before, after = ([exact(one, "a probability") for one in law] for law in (pre, post))
    if len(before) != len(after) or any(sp.cancel(sum(law) - 1) != 0 for law in (before, after)):
        raise InputError("give two lists of probabilities of one length, each with the sum 1")
    if any(sign_of_number(one) in (-1, 0) for one in before + after):
        raise InputError("each probability must be positive; leave out impossible outcomes")
    domain = Domain(*ranges)
    draft = Draft("Floor on a finite alphabet", _SOURCE, domain)
    for index, one in enumerate(before + after):
        draft.claim(f"positive_{index}", "each probability is positive", one, ">", 0)
    ratios = [sp.cancel(one / other) for one, other in zip(after, before, strict=True)]
    floor = ratios[0]
    for ratio in ratios:
        if possible_signs(ratio - floor, domain) == NEGATIVE:
            floor = ratio
    for index, ratio in enumerate(ratios):
        if ratio != floor:
            draft.claim(f"above_{index}", "this outcome is above the floor", ratio, ">", floor)
    draft.claim("floor_below_one", "the laws differ", floor, "<", 1)
    draft.result("c", floor)
    draft.result("beta", sum(m for m, r in zip(before, ratios, strict=True) if r == floor))
    derivation = draft.finished()
    if not derivation.proved:
        raise InputError(
            "the least likelihood ratio is not settled; give laws that differ, and ranges on which "
            "the probabilities are positive and the same outcomes have the least ratio"
        )
    return derivation
