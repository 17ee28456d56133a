"""Closed forms for exponential:1 -> exponential:2 (section 9.2; docs/proof-exponential.md).

The SR statistic R = (1 + R) L starts at the head start x, and stops on passing the threshold A.
"""

from __future__ import annotations

from functools import cache

import mpmath
import sympy as sp

from verify.core.precision import exclusive
from verify.symbolic.derivations import Derivation, Draft, only_root
from verify.symbolic.domains import Domain, Range
from verify.symbolic.numbers import Value

A, x, y, gamma, ell = sp.symbols("A x y gamma ell")
_LOG = sp.log(1 + A)
_STATED_AREA = A**2 / (2 - _LOG + A / (1 + A))
_STATED_GAMMA_STAR = 1 / (1 - sp.log(3) / 2)


@exclusive()
def exponential_rules(
    threshold: Value | None = None, head_start: Value | None = None
) -> Derivation:
    """The ARL and delays of SR-r and SRP at a threshold A <= 2, for the model of section 9.2.

    Results: `sr_arl` and `sr_delay` (D_0) from the head start x; `srp_arl`; `srp_delay`, which is
    also every later D_nu of SR-r; the equalising `head_start` and its `equalizer_arl`; and
    `gamma_star`, the largest ARL of SRP.

    >>> mpmath.nstr(exponential_rules()["gamma_star"].evaluate(10), 10)
    '2.21880105'
    """
    return _rules().at(A=threshold, x=head_start)


@exclusive()
def exponential_optimum(gamma: Value | None = None) -> Derivation:
    """V_P for the model of section 9.2, for 1 < gamma <= 1 + gamma*/sqrt(3).

    There the equalising SR-r rule is minimax. Beyond, V_P exceeds this formula
    (docs/proof-exponential.md); nothing is claimed of the rule. Results: `largest_arl`, and as
    functions of gamma the rule's `threshold`, `head_start` and `value`.

    >>> mpmath.nstr(exponential_optimum(2)["value"].evaluate(15), 15)
    '1.31621774758946'
    """
    return _optimum().at(gamma=gamma)


def _integral(integrand: sp.Expr) -> sp.Expr:
    """Over 0 <= y <= A, for a rational function whose only pole is at -1."""
    if not integrand.is_rational_function(y):  # sympy might search for ever
        raise ArithmeticError(f"{integrand} is not rational; please report this as a bug")
    shifted = sp.expand(integrand.subs(y, y - 1))
    primitive: sp.Expr = sum(
        factor * sp.integrate(power, y)
        for factor, power in (term.as_independent(y) for term in shifted.as_ordered_terms())
    )
    return primitive.subs(y, 1 + A) - primitive.subs(y, 1)


@cache
def _kernels() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The largest L, and the densities at y of (1 + x) L before and after the change."""
    data, level = sp.symbols("X t", positive=True)
    densities = [rate * sp.exp(-rate * data) for rate in (1, 2)]
    ratio = densities[1] / densities[0]
    (place,) = sp.solve(ratio - level, data)
    # L falls with the observation, so this change of variable is one to one.
    before, after = (
        sp.simplify(-density.subs(data, place) * place.diff(level)).subs(level, y / (1 + x))
        / (1 + x)
        for density in densities
    )
    return ratio.subs(data, 0), before, after


def _mean_time(draft: Draft, name: str, kernel: sp.Expr) -> sp.Expr:
    """The mean run length from x. The kernel is f(x) g(y), so survival is geometric from time 1."""
    start, shape = sp.factor(kernel).as_independent(y)
    ratio = _integral(shape * start.subs(x, y))
    return 1 + start * _integral(shape) * draft.geometric_sum(name, ratio)


def _tidy(time: sp.Expr) -> sp.Expr:
    return 1 + sp.factor(time - 1)


@cache
def _rules() -> Derivation:
    top, before, after = _kernels()
    domain = Domain(Range(A, 0, top, "(]"), Range(x, 0, sp.oo, "[)"))
    draft = Draft("SR-r and SRP for exponential data", "section 9.2", domain)
    draft.claim("covered", "one step can reach all of $[0, A]$", A, "<=", top * (1 + x))
    arl, delay = _mean_time(draft, "pre_change", before), _mean_time(draft, "post_change", after)
    draft.result("sr_arl", _tidy(arl), 1 + A / ((1 + x) * (2 - _LOG)))
    draft.result("sr_delay", _tidy(delay), 1 + _STATED_AREA / (2 * (1 + x) ** 2))

    settled = sp.cancel(before / _integral(before))
    draft.claim("settles", "from time 1 on, a survivor is uniform on $[0, A]$", settled, "=", 1 / A)
    srp_arl, srp_delay = (_tidy(_integral(settled * time.subs(x, y))) for time in (arl, delay))
    draft.result("srp_arl", sp.factor(srp_arl), 1 / (1 - _LOG / 2))
    draft.result("srp_delay", srp_delay, 1 + _STATED_AREA / (2 * (1 + A)))
    draft.claim("srp_arl_rises", "SRP's ARL is largest at the top", srp_arl.diff(A), ">", 0)
    draft.result("gamma_star", sp.factor(srp_arl.subs(A, top)), _STATED_GAMMA_STAR)

    draft.claim("delay_falls", "only one head start equalises", delay.diff(x), "<", 0)
    square = sp.Dummy()  # of 1 + x
    root = sp.sqrt(only_root(_tidy(delay).subs(1 + x, sp.sqrt(square)) - srp_delay, square))
    start = draft.result("head_start", root - 1, sp.sqrt(1 + A) - 1)
    draft.claim("head_start_positive", "the head start is positive", start, ">", 0)
    draft.claim("equalizer", "$D_0$ equals every later delay", delay.subs(x, start), "=", srp_delay)
    draft.result("equalizer_arl", _tidy(arl).subs(x, start), 1 + A / (sp.sqrt(1 + A) * (2 - _LOG)))
    return draft.finished()


class Threshold(sp.Function):  # type: ignore[misc]
    """The threshold at which the equalising SR-r rule has a given ARL."""

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        if self.free_symbols:
            return None
        excess = sp.lambdify(A, _rules()["equalizer_arl"].expression - 1, "mpmath")
        with mpmath.workprec(prec + 30):
            target = (self.args[0] - 1)._to_mpmath(prec + 30)
            # In units of the target, which the threshold is 1.5 to 2 times, however small it is.
            start = mpmath.mpf(1.6), mpmath.mpf(1.9)
            root = mpmath.findroot(lambda t: excess(t * target) / target - 1, start, maxsteps=100)
            return sp.Float(root * target, precision=prec)

    def _latex(self, printer: sp.printing.printer.Printer, exp: str | None = None) -> str:
        power = "" if exp is None else f"^{{{exp}}}"
        return f"A_{{{printer._print(self.args[0])}}}{power}"


@cache
def _optimum() -> Derivation:
    rules, top = _rules(), _kernels()[0]
    arl, risk = rules["equalizer_arl"].expression, rules["srp_delay"].expression
    largest = arl.subs(A, top)
    domain = Domain(Range(gamma, 1, largest, "(]"))
    draft = Draft("Exponential optimum", "section 9.2, extended", domain)
    draft.include("rules", rules)
    draft.result("largest_arl", largest, 1 + _STATED_GAMMA_STAR / sp.sqrt(3))
    star = rules["gamma_star"].expression
    draft.claim("extends", r"the range reaches past $\gamma_*$", largest, ">", star, Domain())
    draft.claim("arl_starts_at_one", "every ARL in range is met", arl.subs(A, 0), "=", 1, Domain())
    _prove_lower_bound(draft, arl, risk)
    draft.claim(
        "overshoot",
        "past $A = 2$, a step from near 0 cannot reach $A$, so the lower bound is strict",
        top * (1 + x),
        "<",
        A,
        Domain(Range(A, top), Range(x, 0, A / top - 1, "[)")),
    )
    threshold = draft.result("threshold", Threshold(gamma))
    draft.result("head_start", rules["head_start"].expression.subs(A, threshold))
    draft.result("value", risk.subs(A, threshold))
    return draft.finished()


def _prove_lower_bound(draft: Draft, arl: sp.Expr, risk: sp.Expr) -> None:
    """Solve the stationary Bellman equation, and show that the dual value Phi is 0.

    Signs are proved with any ell in (0, 2) for log(1 + A), which covers 0 < A < e^2 - 1.
    """
    wide = Domain(Range(A, 0), Range(ell, 0, 2))

    def sign(name: str, meaning: str, left: sp.Expr, relation: str, on: Domain = wide) -> None:
        draft.claim(name, meaning, left.subs(_LOG, ell), relation, 0, on)

    sign("arl_rises", "each ARL has one threshold", ((arl - 1) ** 2).diff(A), ">")

    # U is the positive part of reward + E U((1 + x) L), and that vanishes at A. Below A the
    # kernel does not depend on y, so the expectation is the kernel times the area under U.
    kernel, (area, multiplier) = _kernels()[1], sp.symbols("I lambda")
    reward = multiplier + risk - 1 - x
    price = only_root((reward + area * kernel).subs(x, A), multiplier)
    reward = reward.subs(multiplier, price)
    total = sum(
        factor * _integral(part.subs(x, y))
        for factor, part in ((reward.subs(x, 0), sp.S.One), (-1, x), (area, kernel))
    )
    solved = only_root(total - area, area)
    price, expected = price.subs(area, solved), solved * kernel
    advantage = reward.subs(area, solved) + expected
    thresholds = Domain(Range(A, 0, sp.exp(2) - 1))
    draft.claim("area", "$U$ has the area $I$", solved, "=", _STATED_AREA, thresholds)
    sign("multiplier_positive", r"$\lambda$ is a valid multiplier", price, ">")
    sign("goes_on_below", "$U$ is positive below $A$", advantage, ">", wide.where(x, 0, A, "[)"))
    sign("stops_above", "and is 0 from $A$ on", advantage, "<=", wide.where(x, A, sp.oo, "[)"))
    start = _rules()["head_start"].expression
    dual = price * (1 - arl) + (risk - 1) * (1 + start) + expected.subs(x, start)
    draft.claim("no_duality_gap", r"$\Phi$ is 0, so no rule does better", dual, "=", 0, thresholds)
