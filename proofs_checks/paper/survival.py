"""Survival processes, and the two repairs of a rule."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product

import sympy as sp

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.paper.instances import HALF, Formula, argument, delays, derived, example_rule
from proofs_checks.strategies import DrawnProcess, rationals, risks, survival_processes
from proofs_checks.template import Erratum, Steps, check, for_all
from verify import symbolic
from verify.rules import SurvivalProcess, calibrate, complete, mix, truncate
from verify.rules.inputs import History

_COINS = [Fraction(2 * k + 1, 12) for k in range(6)]  # exact for chances in sixths


@check(
    "3.3",
    "Survival processes are stopping rules",
    source="Lemma 3.3, proved in appendix A",
    scope="Finite alphabets, and histories of up to 4 observations. Measurability on a general "
    "space is not checked.",
    evidence="exact",
    false_variants={
        "The rule goes on with probability $y_n$": {"go_on": SurvivalProcess.value},
        r"$L_{\nu,n}$ leaves out the first changed observation": {"lag": 1},
    },
)
def completeness(
    go_on: Callable[[SurvivalProcess, History], Fraction] = SurvivalProcess.continuation,
    lag: int = 0,
) -> Steps:
    r"""Each sequence $1 = y_0 \ge y_1 \ge \dots \ge 0$ of functions of the history is the survival
    process of the rule that goes on with probability $y_n / y_{n-1}$, and each randomised rule
    with $T \ge 1$ has such a process. It gives $P_\nu(T > n) = E_\infty[L_{\nu,n} y_n]$, and so
    the ARL and every delay."""

    def round_trip(y: DrawnProcess) -> Iterator[Comparison]:
        histories = [h for n in range(1, y.horizon + 2) for h in y.laws.histories(n)]
        values = {history: y.value(history) for history in histories}
        given = SurvivalProcess.from_values(*y.laws, values)
        back = SurvivalProcess.from_rule(*y.laws, partial(go_on, given), y.horizon + 1)
        again = [back.value(history) for history in histories]
        yield compare("$y_n$, to a rule and back", again, "==", list(values.values()))
        parents = [values.get(history[:-1], 1) for history in histories]
        yield compare("$y_n$ beside $y_{n-1}$", list(values.values()), "<=", parents)

    def change_of_measure(y: DrawnProcess) -> Comparison:
        laws, order = y.laws, y.horizon + 1
        mass = {
            h: laws.probability(h) * y.value(h) for n in range(order) for h in laws.histories(n)
        }
        by_ratio = [
            sum(m * laws.likelihood_ratio(h, nu + lag) for h, m in mass.items() if len(h) >= nu)
            for nu in range(order)
        ]
        direct = [truncate(y, order).delay_numerator(nu) for nu in range(order)]
        label = r"$A_\nu^{[N]}$ beside the sum of $E_\infty[L_{\nu,n} y_n]$"
        return compare(label, direct, "==", by_ratio)

    y = example_rule(lasting=True)
    yield from round_trip(y)
    yield change_of_measure(y)
    pairs, coins = list(y.laws.histories(2)), list(product(_COINS, repeat=2))
    shares = [Fraction(sum(y.stopping_time(h, u) is None for u in coins), 36) for h in pairs]
    label = "$P_U(T > 2)$, from running the rule on every coin, beside $y_2$"
    yield compare(label, shares, "==", [y.value(history) for history in pairs])
    yield for_all("Rule to survival process and back", round_trip, y=survival_processes())
    yield for_all("Change of measure", change_of_measure, y=survival_processes())

    times = [0 if coin < HALF else 1 for coin in _COINS]
    alive = Fraction(sum(time > 0 for time in times), len(times))
    yield Erratum(
        "The converse needs $T \\ge 1$. Section 2 admits every stopping time of a filtration that "
        "starts with $U_0$, such as $T = 0$ if $U_0 < 1/2$ and $T = 1$ otherwise. That rule has "
        "no survival process with $y_0 = 1$. $V_P$ is unaffected: conditioning on $T > 0$ keeps "
        "every delay and does not lower the ARL.",
        (compare("$P_U(T > 0)$ for that rule, beside $y_0$", alive, "!=", 1),),
    )


@check(
    "4.7",
    "Geometric completion",
    source="Lemma 4.7, proved in appendix D",
    scope="The identities are proved for all $r > 1$. That the new coins are independent of the "
    "rule is a premise. On the instances, the completed rule is built and evaluated.",
    evidence="symbolic",
    false_variants={
        "The late delays are $r - 1$": {"late": lambda r: r - 1},
        "The delay at change time $N - 1$ is kept too": {"changed": 0},
    },
)
def completion(late: Formula = lambda r: r, changed: int = 1) -> Steps:
    r"""Let a rule first have $q_N = 0$ at $N \ge 2$, and let $r > 1$. At time $N - 1$, go on only
    with probability $1/r$, and then for a geometric time of mean $r$. The ARL and $D_\nu$ for
    $\nu \le N - 2$ are kept, every later $D_\nu$ is $r$, and survival never dies out."""

    def completed(y: DrawnProcess, r: Fraction) -> Iterator[Comparison]:
        end, new = y.extinction_time or 0, complete(y, r)
        early, later = range(end - changed), range(end - 1, end + 3)
        yield compare("ARL after and before", new.arl, "==", y.arl)
        yield compare("Early delays after and before", delays(new, early), "==", delays(y, early))
        yield compare("Late delays", delays(new, later), "==", late(r))
        yield compare("$J_P$ of the completed rule", new.risk, "<=", max(r, y.worst_delay))

    derivation = symbolic.completion()
    yield derived(derivation, "keep", "The chance of the tail that keeps the mean")
    yield derived(derivation, "mean_residual", "$E[B G]$")
    yield derived(derivation, "late_delay", r"$D_\nu$ for $\nu \ge N - 1$", late(sp.Symbol("r")))
    yield from argument(derivation)
    yield from completed(example_rule(lasting=False), Fraction(7, 2))
    yield for_all("Completion", completed, y=survival_processes(admissible=False), r=risks())


@check(
    "4.8",
    "Calibration of the ARL",
    source="Lemma 4.8, proved in appendix E",
    scope=r"The identities are proved for all $1 < \gamma \le a$. On the instances, the mixed rule "
    "is built and evaluated.",
    evidence="symbolic",
    false_variants={
        r"The rule is kept with probability $\gamma / a$": {"keep": lambda a, gamma: gamma / a},
        "$D_0$ is unchanged too": {"first_kept": 0},
    },
)
def calibration(
    keep: Formula = lambda a, gamma: (gamma - 1) / (a - 1), first_kept: int = 1
) -> Steps:
    r"""Let an admissible rule have ARL $a \ge \gamma > 1$. Run it with probability
    $(\gamma - 1)/(a - 1)$, and otherwise stop at time 1. The ARL is then $\gamma$, $D_\nu$ is
    unchanged for $\nu \ge 1$, and the risk does not rise."""

    def calibrated(y: DrawnProcess, share: Fraction) -> Iterator[Comparison]:
        gamma = 1 + share * (Fraction(y.arl) - 1)
        new = mix(SurvivalProcess.stationary(*y.laws, 0), y, keep(y.arl, gamma))
        times = range(first_kept, y.horizon + 3)
        yield compare(r"ARL of the mixture, beside $\gamma$", new.arl, "==", gamma)
        yield compare("Delays after and before", delays(new, times), "==", delays(y, times))
        yield compare("$J_P$ after and before", new.risk, "<=", y.risk)
        yield compare(
            "$D_0$ by verify.rules.calibrate", calibrate(y, gamma).delay(0), "==", new.delay(0)
        )

    derivation = symbolic.calibration()
    label = r"The probability that gives ARL $\gamma$"
    yield derived(derivation, "keep", label, keep(*sp.symbols("a gamma")))
    yield from argument(derivation)
    yield from calibrated(example_rule(lasting=True), HALF)
    rules = survival_processes(admissible=True)
    yield for_all("Calibration", calibrated, y=rules, share=rationals("1/25", 1))
