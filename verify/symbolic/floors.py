"""The floor bound, the rule that attains it, and the Bernoulli optimum (Theorems 7.2 to 7.4)."""

from __future__ import annotations

from functools import cache

import sympy as sp

from verify.core.precision import exclusive
from verify.symbolic.derivations import Derivation, Draft, geometric_series, only_root
from verify.symbolic.domains import Domain, Range
from verify.symbolic.numbers import Value

c, u, beta, gamma, p, q, n = sp.symbols("c u beta gamma p q n")
_STATED_BOUND = gamma / (c + (1 - c) * gamma)


@exclusive()
def floor_bound(c: Value | None = None, gamma: Value | None = None) -> Derivation:
    """R_c(gamma), the least risk of any rule when L >= c (Theorem 7.2). Result: `bound`.

    >>> floor_bound("2/3", 3)["bound"].expression
    9/5
    """
    return _floor_bound().at(c=c, gamma=gamma)


@exclusive()
def extremal_sequence(c: Value | None = None, u: Value | None = None) -> Derivation:
    """The largest ARL of a survival sequence with s_nu <= u q_nu (Lemma M.2).

    Results: `ratio`, which bounds s_{nu+1} / s_nu, and `arl_bound`.

    >>> extremal_sequence("2/3", 2)["arl_bound"].expression
    4
    """
    return _extremal_sequence().at(c=c, u=u)


@exclusive()
def equality_structure(c: Value | None = None, gamma: Value | None = None) -> Derivation:
    """What attaining R_c forces (Proposition N.1). Results: `ratio`, `survival`, `hazard`.

    >>> equality_structure(gamma=4)["survival"].expression
    (3/4)**n
    """
    return _equality_structure().at(c=c, gamma=gamma)


@exclusive()
def sharp_rule(
    c: Value | None = None, beta: Value | None = None, gamma: Value | None = None
) -> Derivation:
    """The rule that goes on only where L = c, a set of mass beta (Theorem 7.3).

    Results: `continuation`, its probability of going on there; `arl`; `delay`; `largest_arl`.

    >>> sharp_rule("2/3", "3/4", 2)["continuation"].expression
    2/3
    """
    return _sharp_rule().at(c=c, beta=beta, gamma=gamma)


@exclusive()
def bernoulli_optimum(
    p: Value | None = None, q: Value | None = None, gamma: Value | None = None
) -> Derivation:
    """V_P for Bernoulli(p) -> Bernoulli(q) with p < q and gamma <= 1/p (Theorem 7.4).

    Results: `c`, `beta`, `largest_arl`, `value`, and `eta`, the probability of stopping at a 0.

    >>> bernoulli_optimum("1/4", "1/2", 2)["value"].expression
    3/2
    """
    return _bernoulli(rising=True).at(p=p, q=q, gamma=gamma)


@exclusive()
def bernoulli_mirror(
    p: Value | None = None, q: Value | None = None, gamma: Value | None = None
) -> Derivation:
    """Theorem 7.4 with the outcomes exchanged: V_P for q < p and gamma <= 1/(1 - p).

    The results are those of `bernoulli_optimum`, but `eta` is for stopping at a 1.

    >>> bernoulli_mirror("3/4", "1/2", 2)["value"].expression
    3/2
    """
    return _bernoulli(rising=False).at(p=p, q=q, gamma=gamma)


def _survival(now: sp.Expr, following: sp.Expr) -> sp.Expr:
    """q_nu, from the recursion s_nu = q_nu + c s_{nu+1}."""
    survival = sp.Dummy()
    return only_root(survival + c * following - now, survival)


@cache
def _extremal_sequence() -> Derivation:
    domain = Domain(Range(c, 0, 1), Range(u, 1, 1 / (1 - c), "[)"))
    draft = Draft("Extremal survival sequence", "Lemma M.2", domain)
    now, following = sp.symbols("s_nu s_next")
    slack = u * _survival(now, following) - now
    draft.claim("slack_falls", r"$s \le u q$ caps the next $s$", slack.diff(following), "<", 0)
    ratio = draft.result("ratio", only_root(slack, following) / now, (u - 1) / (u * c))
    later = ratio * draft.geometric_sum(
        "ratio", ratio
    )  # the most that s_1 + s_2 + ... is, over s_0

    # Summing the recursion over nu gives the ARL from s_0 and the sum of the later s.
    first, rest = sp.symbols("s_0 s_rest")
    arl = _survival(first + rest, rest)
    draft.claim("rises_with_rest", "the ARL rises with the later $s$", arl.diff(rest), ">", 0)
    arl = arl.subs(rest, first * later)
    draft.claim("rises_with_first", "the ARL rises with $s_0$", arl.diff(first), ">", 0)
    largest_first = only_root(u * 1 - first, first)  # s_0 <= u q_0, and q_0 = 1
    draft.result("arl_bound", sp.factor(arl.subs(first, largest_first)), c * u / (1 - (1 - c) * u))
    return draft.finished()


@cache
def _floor_bound() -> Derivation:
    domain = Domain(Range(c, 0, 1, "[)"), Range(gamma, 1))
    draft = Draft("Floor bound", "Theorem 7.2", domain)
    lemma = _extremal_sequence()
    draft.include("lemma", lemma)
    arl = lemma["arl_bound"].expression
    draft.claim("arl_rises", "a longer ARL needs a larger risk", arl.diff(u), ">", 0, lemma.domain)
    bound = draft.result("bound", only_root(arl - gamma, u), _STATED_BOUND)
    positive = domain.where(c, 0, 1)
    draft.claim("above_one", "the bound is not trivial", bound, ">", 1, positive)
    draft.claim(
        "below_limit", "risks past the lemma's range obey it too", bound, "<", 1 / (1 - c), positive
    )
    draft.claim(
        "no_floor", "at $c = 0$ it says that delays are at least 1", bound.subs(c, 0), "=", 1
    )
    return draft.finished()


@cache
def _equality_structure() -> Derivation:
    domain = Domain(Range(c, 0, 1), Range(gamma, 1))
    draft = Draft("Equality in the floor bound", "Proposition N.1", domain)
    draft.include("floor", _floor_bound())
    lemma, bound = _extremal_sequence(), _floor_bound()["bound"].expression
    arl = lemma["arl_bound"].expression.subs(u, bound)
    draft.claim("tight", "each inequality of the lemma must be an equality", arl, "=", gamma)
    ratio = draft.result(
        "ratio", sp.factor(lemma["ratio"].expression.subs(u, bound)), 1 - 1 / gamma
    )
    # So s_n = bound * ratio^n, and the recursion is linear.
    survival = sp.factor(_survival(bound, bound * ratio)) * ratio**n
    times = Domain(*domain.ranges, Range(n, 0, sp.oo, "[)", integer=True))
    draft.result("survival", survival, (1 - 1 / gamma) ** n, times)
    draft.result("hazard", sp.factor(1 - ratio), 1 / gamma)
    draft.claim(
        "no_room",
        r"the floor alone accounts for the delay, so the rule goes on only where $\Lambda = c$",
        draft.geometric_sum("discounted", c * ratio),
        "=",
        bound,
    )
    return draft.finished()


@cache
def _sharp_rule() -> Derivation:
    domain = Domain(Range(c, 0, 1, "[)"), Range(beta, 0, 1), Range(gamma, 1, 1 / (1 - beta), "(]"))
    draft = Draft("The rule that attains the floor bound", "Theorem 7.3", domain)
    draft.include("floor", _floor_bound())
    unknown = sp.Dummy()
    go_on = only_root(geometric_series(beta * unknown) - gamma, unknown)
    draft.result("continuation", go_on, (1 - 1 / gamma) / beta)
    draft.claim("continuation_positive", "the rule can survive every step", go_on, ">", 0)
    draft.claim("continuation_at_most_one", "it is a probability", go_on, "<=", 1)
    draft.result("largest_arl", only_root(go_on - 1, gamma), 1 / (1 - beta))
    draft.result("arl", sp.factor(draft.geometric_sum("pre_change", beta * go_on)), gamma)
    # The floor set has the mass c beta after the change, and the rule has no memory.
    delay = sp.factor(draft.geometric_sum("post_change", c * beta * go_on))
    draft.result("delay", delay, _STATED_BOUND)
    draft.claim("optimal", "no rule does better", delay, "=", _floor_bound()["bound"].expression)
    return draft.finished()


def bernoulli_mass(success: sp.Expr, outcome: int) -> sp.Expr:
    return success**outcome * (1 - success) ** (1 - outcome)


@cache
def _bernoulli(*, rising: bool) -> Derivation:
    stated = {
        "c": (1 - q) / (1 - p),
        "beta": 1 - p,
        "largest_arl": 1 / p,
        "eta": (1 - gamma * p) / (gamma * (1 - p)),
        "value": gamma * (1 - p) / (1 - q + gamma * (q - p)),
    }
    if not rising:  # the paper's formulas with the outcomes' names exchanged
        stated = {name: one.xreplace({p: 1 - p, q: 1 - q}) for name, one in stated.items()}
    domain = Domain(
        Range(p, 0, 1),
        Range(q, p, 1) if rising else Range(q, 0, p),
        Range(gamma, 1, stated["largest_arl"], "(]"),
    )
    draft = Draft("Bernoulli optimum", "Theorem 7.4" if rising else "Theorem 7.4, mirrored", domain)
    rule, quiet = _sharp_rule(), 0 if rising else 1
    draft.include("sharp", rule)
    floor, other = (bernoulli_mass(q, x) / bernoulli_mass(p, x) for x in (quiet, 1 - quiet))
    draft.claim("floor_positive", "the floor is positive", floor, ">", 0)
    draft.claim("floor_below_one", f"a {quiet} speaks against the change", floor, "<", 1)
    draft.claim("floor_is_least", f"only a {quiet} lies on the floor", floor, "<", other)
    model = {
        c: draft.result("c", floor, stated["c"]),
        beta: draft.result("beta", bernoulli_mass(p, quiet), stated["beta"]),
    }
    largest, go_on, delay = (
        rule[name].expression.xreplace(model) for name in ("largest_arl", "continuation", "delay")
    )
    draft.result("largest_arl", sp.factor(largest), stated["largest_arl"])
    eta = draft.result("eta", sp.factor(1 - go_on), stated["eta"])
    draft.claim("eta_nonnegative", r"$\eta$ is a probability", eta, ">=", 0)
    draft.claim("eta_below_one", "the rule can survive every step", eta, "<", 1)
    draft.result("value", sp.factor(delay), stated["value"])
    return draft.finished()
