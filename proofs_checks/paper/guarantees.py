"""The guarantees of the paper's algorithm, tried where V_P is known to be 3/2."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import mpmath

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.paper.duality import weak_duality
from proofs_checks.paper.instances import (
    BERNOULLI,
    Estimate,
    Formula,
    floor_frontier,
    floor_rule,
    floor_value,
    floor_weights,
    frontier,
    optimum,
    precise_error,
    truncation_error,
)
from proofs_checks.strategies import dual_weights, survival_processes
from proofs_checks.template import Finding, Steps, check, for_all
from verify.core.exact import round_down, round_up
from verify.rules import SurvivalProcess, calibrate, complete, truncate
from verify.truncated import bellman, exact_bellman

_GAMMA = Fraction(2)
_INSTANCE = r"For bernoulli:1/4 -> bernoulli:1/2 at $\gamma = 2$, where $V_P = 3/2$. "

Rounding = Callable[[Fraction, int], Fraction]


class _Trial(NamedTuple):
    """A rule and a dual value to put to the two tests at one risk and order."""

    risk: Fraction
    order: int
    process: SurvivalProcess
    dual_value: Fraction


@cache
def _trial(risk: Fraction, order: int) -> _Trial:
    """The optimal pair if the order is small, and otherwise the pair that the floor suggests."""
    if order <= 8:
        best = optimum(*BERNOULLI, risk, order)
        return _Trial(risk, order, best.process, best.dual_value)
    process = truncate(floor_rule(BERNOULLI, floor_frontier(BERNOULLI, risk)), order)
    exact = exact_bellman(*BERNOULLI, risk, floor_weights(BERNOULLI, risk, order))
    return _Trial(risk, order, process, exact.dual_value)


def _trials() -> list[_Trial]:
    """Both sides of V_P, and rules at risks they do not meet."""
    risks = ("1.4", "1.499", "1.5", "1.501", "1.6")
    trials = [_trial(Fraction(risk), order) for risk in risks for order in (4, 30, 70)]
    return trials + [trial._replace(process=trials[-1].process) for trial in trials[:-1]]


def _precise_dual_test(risk: Fraction, order: int) -> Estimate:
    dual = bellman(*BERNOULLI, risk, floor_weights(BERNOULLI, risk, order), digits=30).dual_value
    error = precise_error(BERNOULLI, risk, order)
    return Estimate(mpmath.fadd(dual.value, error.value, exact=True), dual.error + error.error)


def _conclusions(above: Sequence[_Trial], below: Sequence[_Trial]) -> Iterator[Comparison]:
    value = floor_value(BERNOULLI, _GAMMA)
    upper, lower = (sorted({trial.risk for trial in side}) for side in (above, below))
    yield compare("Risks that pass the primal test, beside $V_P$", upper, ">=", value)
    yield compare("Risks that pass the dual test, beside $V_P$", lower, "<", value)


@check(
    "Q.1",
    "The primal and dual tests",
    source="Proposition Q.1",
    scope=_INSTANCE + "Five risks at three orders are put to both tests.",
    evidence="exact",
    false_variants={
        r"The dual test needs no $\epsilon_N$": {"error": lambda *_: 0},
        "A delay may exceed $r$ by 10%": {"feasible": lambda y, r: y.is_feasible(r * 11 / 10)},
    },
)
def primal_dual_tests(
    error: Formula = truncation_error, feasible: Formula = SurvivalProcess.is_feasible
) -> Steps:
    r"""For a feasible $y$ and any $\omega \ge 0$,
    $\mathrm{ARL}_N(y) \le \Gamma_N(r) \le \mathfrak{D}_N(\omega)$. If
    $\mathrm{ARL}_N(y) \ge \gamma$, then $y$ gives a rule with ARL $\gamma$ and risk at most $r$.
    If $\mathfrak{D}_N(\omega) + \epsilon_N(r) < \gamma$, then $V_P(\gamma) > r$."""
    trials = _trials()
    above = [t for t in trials if feasible(t.process, t.risk) and t.process.arl >= _GAMMA]
    below = [t for t in trials if t.dual_value + error(BERNOULLI, t.risk, t.order) < _GAMMA]
    yield from _conclusions(above, below)
    rules = [calibrate(complete(t.process, t.risk), _GAMMA) for t in above]
    yield compare("ARL of the rules so obtained", [y.arl for y in rules], "==", _GAMMA)
    yield compare("Their risks", [y.risk for y in rules], "<=", [t.risk for t in above])
    long, best = _trial(Fraction("1.6"), 30), frontier(BERNOULLI, Fraction("1.6"), 6)
    dual = exact_bellman(*BERNOULLI, long.risk, floor_weights(BERNOULLI, long.risk, 6)).dual_value
    label = r"$\mathrm{ARL}_6$ and $\Gamma_6$, beside $\Gamma_6$ and $\mathfrak{D}_6$"
    yield compare(label, [truncate(long.process, 6).arl, best], "<=", [best, dual])
    label = r"$\mathfrak{D}_{70} + \epsilon_{70}$ in mpmath, at risk "
    yield compare(label + "1.499", _precise_dual_test(Fraction("1.499"), 70), "<", _GAMMA)
    yield compare(label + "$V_P$", _precise_dual_test(Fraction("1.5"), 70), ">", _GAMMA)
    yield for_all("Weak duality", weak_duality, y=survival_processes(), weights=dual_weights())


@check(
    "Q.2",
    "Two-sided brackets",
    source="Corollary Q.2",
    scope=_INSTANCE + "Brackets of three widths are found; that every width is reached is not "
    "checked.",
    evidence="exact",
    false_variants={
        "The rule is less than half the width above $V_P$": {"excess": lambda width: width / 2},
        "Order 10 serves for every width": {"orders": (10, 10, 10)},
    },
)
def brackets(excess: Formula = lambda width: width, orders: Sequence[int] = (30, 50, 70)) -> Steps:
    r"""If $r_L$ passes the dual test and $r_U$ the primal one, then $r_L < V_P \le r_U$, and the
    rule from $r_U$ has a risk less than $r_U - r_L$ above $V_P$. A large enough order makes the
    width as small as one likes."""
    value, widths = floor_value(BERNOULLI, _GAMMA), [Fraction(2, 10**k) for k in (1, 2, 3)]
    lows, highs = (
        [_trial(value + sign * width / 2, n) for width, n in zip(widths, orders, strict=True)]
        for sign in (-1, 1)
    )
    duals = [t.dual_value + truncation_error(BERNOULLI, t.risk, t.order) for t in lows]
    yield compare("The dual test at $V_P$ less 0.1, 0.01 and 0.001", duals, "<", _GAMMA)
    arls, worst = [t.process.arl for t in highs], [t.process.worst_delay for t in highs]
    yield compare(r"$\mathrm{ARL}_N$ at $V_P$ plus as much", arls, ">=", _GAMMA)
    yield compare("Its worst delay, beside $r_U$", worst, "<=", [t.risk for t in highs])
    gaps = [calibrate(complete(t.process, t.risk), _GAMMA).risk - value for t in highs]
    yield compare("$J_P - V_P$ of the repaired rule", gaps, ">=", 0)
    yield compare("The same, beside $r_U - r_L$", gaps, "<", [*map(excess, widths)])


@check(
    "Q.3",
    "One-sided evaluations suffice",
    source="Remark Q.3",
    scope=_INSTANCE + r"The trials of Q.1 are rounded to 2, 3 and 6 digits. "
    r"$\epsilon_N$ is rounded up like the other terms.",
    evidence="exact",
    false_variants={
        r"$q_n$ may be rounded up and $A_\nu$ down": {
            "survival": round_up,
            "numerator": round_down,
        },
        r"A close lower bound on $\mathfrak{D}_N$ will do": {
            "dual": lambda value, digits: value * (1 - Fraction(1, 10**digits))
        },
    },
)
def validated_evaluation(
    survival: Rounding = round_down, numerator: Rounding = round_up, dual: Rounding = round_up
) -> Steps:
    r"""The tests of Proposition Q.1 stay valid with lower bounds in place of each $q_n$, and upper
    bounds in place of each $A_\nu^{[N]}$ and of $\mathfrak{D}_N$."""

    def passes_primal(trial: _Trial, digits: int) -> bool:
        y, times = trial.process, range(trial.order)
        q = [survival(y.survival(n), digits) for n in times]
        a = (numerator(Fraction(y.delay_numerator(nu)), digits) for nu in times)
        return sum(q) >= _GAMMA and all(x <= trial.risk * s for x, s in zip(a, q, strict=True))

    def passes_dual(trial: _Trial, digits: int) -> bool:
        error = truncation_error(BERNOULLI, trial.risk, trial.order)
        return dual(trial.dual_value, digits) + round_up(error, digits) < _GAMMA

    above, below = (
        [trial for trial in _trials() if any(passes(trial, digits) for digits in (2, 3, 6))]
        for passes in (passes_primal, passes_dual)
    )
    yield from _conclusions(above, below)


def _verdict(risk: Fraction) -> int:
    """1 if the primal test passes by order 70, -1 if the dual test does, and otherwise 0."""
    for order in (30, 70):
        trial = _trial(risk, order)
        if trial.process.is_feasible(risk) and trial.process.arl >= _GAMMA:
            return 1
        if trial.dual_value + truncation_error(BERNOULLI, risk, order) < _GAMMA:
            return -1
    return 0


def _endless_trial() -> Iterator[Comparison]:
    first, value = (1 + _GAMMA) / 2, floor_value(BERNOULLI, _GAMMA)
    yield compare("The first trial, beside $V_P$", first, "==", value)
    best = [frontier(BERNOULLI, first, order) for order in range(2, 9)]
    yield compare(r"$\Gamma_N$ there for $N$ from 2 to 8, beside $\gamma$", best, "<", _GAMMA)
    least = [v + truncation_error(BERNOULLI, first, n) for n, v in enumerate(best, 2)]
    yield compare(r"The least $\mathfrak{D}_N + \epsilon_N$", least, ">=", _GAMMA)
    completed = complete(optimum(*BERNOULLI, first, 8).process, first)
    decay = completed.survival(9) / completed.survival(8)
    yield compare(r"A completed rule's rate, beside $\rho$", decay, "!=", 1 - 1 / _GAMMA)


@check(
    "Q.4",
    "The bisection ends once undecided trials are moved",
    source="The procedure of appendix Q.4, corrected",
    scope=_INSTANCE + r"The corrected procedure is run to the width $\eta = 1/50$.",
    evidence="exact",
    false_variants={"As printed: an undecided trial is never moved": {"moves": False}},
)
def bisection(moves: bool = True) -> Steps:
    r"""Start from $r_L = 1$ and $r_U = \gamma$, and let the tests of Proposition Q.1 decide the
    midpoint. If neither does, move the trial. Then $r_U - r_L \le \eta$ is reached, with
    $r_L < V_P \le r_U$."""
    low, high, width, verdict = Fraction(1), _GAMMA, Fraction(1, 50), 1
    for _ in range(12):
        risk = low + (high - low) / (4 if moves and not verdict else 2)
        if high - low > width and (verdict := _verdict(risk)):
            low, high = (low, risk) if verdict > 0 else (risk, high)
    yield compare("$r_U - r_L$ within 12 trials", high - low, "<=", width)
    value = floor_value(BERNOULLI, _GAMMA)
    yield compare("$r_L$ beside $V_P$", low, "<", value)
    yield compare("$r_U$ beside $V_P$", high, ">=", value)
    yield Finding(
        "error",
        "Appendix Q.4",
        "If neither test is decisive, refine the numerical enclosures or increase $N$.",
        r"The procedure need not end: at $r = V_P$ no $N$ may decide. For bernoulli:1/4 -> "
        r"bernoulli:1/2 at $\gamma = 2$, the very first trial is $3/2 = V_P$. The dual test cannot "
        "pass there, by Proposition Q.1. Nor can the primal test: completion would give a minimax "
        "rule whose survival falls at the rate 1/3, and Proposition N.1 forces 1/2. Moving an "
        "undecided trial repairs the procedure, and no theorem is affected.",
        tuple(_endless_trial()),
    )
