"""The guarantees of the paper's algorithm, tried where V_P is known to be 3/2."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.paper.duality import weak_duality
from proofs_checks.paper.instances import (
    BERNOULLI,
    Formula,
    floor_frontier,
    floor_rule,
    floor_value,
    floor_weights,
    frontier,
    optimum,
    truncation_error,
)
from proofs_checks.strategies import dual_weights, survival_processes
from proofs_checks.template import Erratum, Steps, check, for_all
from verify.core.exact import round_down, round_up
from verify.rules import SurvivalProcess, calibrate, complete, truncate
from verify.truncated import exact_bellman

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
    bellman = exact_bellman(*BERNOULLI, risk, floor_weights(BERNOULLI, risk, order))
    return _Trial(risk, order, process, bellman.dual_value)


def _trials() -> list[_Trial]:
    """Both sides of V_P, and rules at risks they do not meet."""
    risks = ("1.4", "1.499", "1.5", "1.501", "1.6")
    trials = [_trial(Fraction(risk), order) for risk in risks for order in (4, 30, 70)]
    return trials + [trial._replace(process=trials[-1].process) for trial in trials[:-1]]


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
        "The primal test needs no feasibility": {"feasible": lambda y, r: True},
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
    yield for_all("Weak duality", weak_duality, y=survival_processes(), weights=dual_weights())


@check(
    "Q.2",
    "Two-sided brackets",
    source="Corollary Q.2, and the procedure of appendix Q.4",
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

    first_trial = (1 + _GAMMA) / 2
    best = [frontier(BERNOULLI, first_trial, order) for order in range(2, 9)]
    least = [v + truncation_error(BERNOULLI, first_trial, n) for n, v in enumerate(best, 2)]
    completed = complete(optimum(*BERNOULLI, first_trial, 8).process, first_trial)
    decay = completed.survival(9) / completed.survival(8)
    yield Erratum(
        "The bisection of appendix Q.4 need not end: it raises $N$ until a test decides the trial "
        "risk, and at $r = V_P$ none may ever do so. For bernoulli:1/4 -> bernoulli:1/2 at "
        r"$\gamma = 2$, the very first trial is $3/2 = V_P$. The dual test cannot pass there, by "
        "Proposition Q.1. Nor can the primal test: completion would give a minimax rule whose "
        "survival falls at the rate 1/3, and Proposition N.1 forces 1/2. Moving an undecided trial "
        "repairs the procedure.",
        (
            compare("The first trial, beside $V_P$", first_trial, "==", value),
            compare(r"$\Gamma_N$ there for $N$ from 2 to 8, beside $\gamma$", best, "<", _GAMMA),
            compare(r"The least $\mathfrak{D}_N + \epsilon_N$", least, ">=", _GAMMA),
            compare(r"A completed rule's rate, beside $\rho$", decay, "!=", 1 - 1 / _GAMMA),
        ),
    )


@check(
    "Q.3",
    "One-sided evaluations suffice",
    source="Remark Q.3",
    scope=_INSTANCE + r"The trials of Q.1 are rounded to 2, 3 and 6 digits. The remark is silent "
    r"on $\epsilon_N$, which needs an upper bound too, and gets one here.",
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
