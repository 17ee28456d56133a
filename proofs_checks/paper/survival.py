"""Survival processes are stopping rules, and carry their ARL and delays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.drawing import DrawnProcess
from proofs_checks.paper.instances import BERNOULLI, HALF, delays, example_rule
from proofs_checks.strategies import survival_processes
from proofs_checks.template import Finding, Steps, check, for_all
from verify.rules import SurvivalProcess, mix, truncate
from verify.rules.inputs import History

Chance = Callable[[SurvivalProcess, History], Fraction]

_COINS = [Fraction(2 * k + 1, 12) for k in range(6)]  # exact for chances in sixths


def round_trip(y: DrawnProcess, go_on: Chance = SurvivalProcess.continuation) -> Comparison:
    histories = [h for n in range(1, y.horizon + 2) for h in y.laws.histories(n)]
    values = {history: y.value(history) for history in histories}
    given = SurvivalProcess.from_values(*y.laws, values)
    back = SurvivalProcess.from_rule(*y.laws, partial(go_on, given), y.horizon + 1)
    again = [back.value(history) for history in histories]
    return compare("$y_n$, to a rule and back", again, "==", list(values.values()))


def change_of_measure(y: DrawnProcess, lag: int = 0) -> Iterator[Comparison]:
    laws, order = y.laws, y.horizon + 2
    mass = {h: laws.probability(h) * y.value(h) for n in range(order) for h in laws.histories(n)}
    by_ratio = [
        sum(m * laws.likelihood_ratio(h, nu + lag) for h, m in mass.items() if len(h) >= nu)
        for nu in range(order)
    ]
    short = truncate(y, order)
    direct = [short.delay_numerator(nu) for nu in range(order)]
    label = r"$A_\nu^{[N]}$ beside the sum of $E_\infty[L_{\nu,n} y_n]$"
    yield compare(label, direct, "==", by_ratio)
    means = [sum(m for h, m in mass.items() if len(h) == n) for n in range(order)]
    yield compare(r"$q_n$ beside $E_\infty[y_n]$", [*map(y.survival, range(order))], "==", means)
    yield compare(r"$\mathrm{ARL}_N$ beside their sum", short.arl, "==", sum(means))


def worst_delay(y: DrawnProcess, first: int = 0) -> Iterator[Comparison]:
    """Past the horizon a drawn rule's delays are constant."""
    found = delays(y, range(first, y.extinction_time or y.horizon + 2))
    yield from _supremum(y, Fraction(max(found)))


def _supremum(y: SurvivalProcess, largest: Fraction) -> Iterator[Comparison]:
    yield compare(r"The worst delay, beside the largest $D_\nu$", y.worst_delay, "==", largest)
    levels = largest, 1 + (largest - 1) * Fraction(999, 1000)
    found = [int(y.is_feasible(level)) for level in levels]
    yield compare("Feasible at that risk, and just below it", found, "==", [1, 0])


def _late_suprema() -> Iterator[Comparison]:
    """Mixtures of memoryless rules, whose delays go on changing for ever."""
    hasty, blind, keen = (
        SurvivalProcess.stationary(*BERNOULLI, chances) for chances in ("1/10", "3/5", [1, 0])
    )
    peaked = mix(hasty, mix(blind, keen, "1/10"), "1/10")
    yield from _supremum(peaked, Fraction(max(delays(peaked, range(40)))))
    label = r"$J_P$ where $D_\nu$ rises to that of the slower rule"
    yield compare(label, mix(hasty, keen, HALF).risk, "==", keen.delay(0))


@check(
    "3.3",
    "Survival processes are stopping rules",
    source="Lemma 3.3, proved in appendix A",
    scope="Finite alphabets. Sums over all histories go up to 4 observations, and delays up to "
    r"change time 61. As in the paper, $y_0 = 1$: no rule stops at time 0. Measurability on a "
    "general space is not checked.",
    evidence="exact",
    false_variants={
        "The rule goes on with probability $y_n$": {"go_on": SurvivalProcess.value},
        r"$L_{\nu,n}$ leaves out the first changed observation": {"lag": 1},
        r"The supremum may start at $\nu = 1$": {"first": 1},
    },
)
def completeness(
    go_on: Chance = SurvivalProcess.continuation, lag: int = 0, first: int = 0
) -> Steps:
    r"""Each sequence $1 = y_0 \ge y_1 \ge \dots \ge 0$ of functions of the history is the survival
    process of the rule that goes on with probability $y_n / y_{n-1}$, and each randomised rule
    has such a process. It gives $P_\nu(T > n) = E_\infty[L_{\nu,n} y_n]$, and so the ARL, every
    delay and their supremum."""
    y = example_rule(lasting=True)
    yield round_trip(y, go_on)
    yield from change_of_measure(y, lag)
    yield for_all("The supremum", partial(worst_delay, first=first), y=survival_processes())
    yield from worst_delay(y, first)
    yield from _late_suprema()
    pairs, coins = list(y.laws.histories(2)), list(product(_COINS, repeat=2))
    shares = [Fraction(sum(y.stopping_time(h, u) is None for u in coins), 36) for h in pairs]
    label = "$P_U(T > 2)$, from running the rule on every coin, beside $y_2$"
    yield compare(label, shares, "==", [y.value(history) for history in pairs])
    short = survival_processes(horizon=2)
    yield for_all("Rule to survival process and back", partial(round_trip, go_on=go_on), y=short)
    yield for_all("Change of measure", partial(change_of_measure, lag=lag), y=short)
    yield Finding(
        "gap",
        "Appendix A.2",
        "Since the observation space is a standard Borel space",
        "Section 2 assumes only a measurable space. No more is needed: the coins are independent "
        "of the data, so Fubini's theorem makes $y_n$ measurable.",
    )
