"""What section 9 says of its exponential and normal examples."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

import sympy as sp

from proofs_checks.comparisons import Enclosure, compare
from proofs_checks.paper.experiments import (
    ARL,
    EXPONENTIAL,
    EXPONENTIAL_ORDER,
    RULES,
    WEAK_SHIFT,
    gain,
    normal,
    risk,
    truncated_value,
)
from proofs_checks.paper.instances import MORE, Estimate, derived, in_brief
from proofs_checks.template import Steps, check
from verify import symbolic
from verify.api.bound import bound
from verify.api.evaluate import evaluate
from verify.core.clock import Clock
from verify.models.pairs import parse_model
from verify.search.head_starts import bound_all_head_starts

_GAMMA_STAR = 1 / (1 - sp.log(3) / 2)
_PROVED_SHIFT = "0.5"  # the proof for the paper's 0.05 takes 50 times as long
_AMPLE_SECONDS = 600


@check(
    "9.2",
    "The exponential example",
    source="Section 9.2 and Figure 2",
    scope=r"$\gamma_*$ and the minimax rule up to it are derived for all $\gamma$; that rule in "
    r"fact stays minimax up to 2.281. The margins are taken at $\gamma = 2$ and 3, from certified "
    r"$r_{\gamma,200}$ and floating-point risks.",
    evidence="numerical",
    false_variants={
        r"$\gamma_*$ is 1% larger": {"star": MORE * _GAMMA_STAR},
        "SRP is minimax in that range too": {"minimax": "srp"},
        r"SR-$r$ has a positive margin already at $\gamma = 2$": {"beyond": Fraction(2)},
    },
)
def exponential_example(
    star: sp.Expr = _GAMMA_STAR,
    minimax: str = "sr_r",
    beyond: Fraction = Fraction(3),
) -> Steps:
    r"""When an exponential rate changes from 1 to 2, SR with the right head start is minimax for
    $\gamma < \gamma_* = 1 / (1 - \log(3) / 2)$, about 2.219, so its margin
    $J_P - r_{\gamma,200}$ is not positive. Further on, SR-$r$, SRP and CuSum have positive margins,
    and are not minimax there."""
    rules, optimum, within = (
        symbolic.exponential_rules(),
        symbolic.exponential_optimum(),
        Fraction(2),
    )
    yield derived(rules, "gamma_star", r"$\gamma_*$", star)
    yield compare("Its digits", star, "meets", Enclosure(Fraction("2.2185"), Fraction("2.2195")))
    yield derived(rules, "head_start", "The head start that equalises the delays")
    yield derived(optimum, "largest_arl", "The ARL up to which that rule is proved minimax")
    yield in_brief(optimum)
    value = optimum["value"].evaluate(20, gamma=within)
    start = float(optimum["head_start"].evaluate(20, gamma=within))
    tuned = evaluate(*EXPONENTIAL, "sr", arl=within, head_start=start)
    label = r"$\gamma = 2$: the risk of SR from that head start, beside the derived $V_P$"
    yield compare(label, Estimate(tuned.risk, tuned.errors["risk"]), "==", value)
    bracket = truncated_value(EXPONENTIAL, within, EXPONENTIAL_ORDER)
    yield compare("$r_{2,200}$ beside the derived $V_P$", bracket, "meets", value)
    label = f"The risk of {RULES[minimax]}, beside $r_U$"
    yield compare(label, risk(EXPONENTIAL, within, minimax), "<=", bracket.upper)
    upper = truncated_value(EXPONENTIAL, beyond, EXPONENTIAL_ORDER).upper
    for rule, name in RULES.items():
        label = rf"$\gamma = {beyond}$: the risk of {name}, beside $r_U$"
        yield compare(label, risk(EXPONENTIAL, beyond, rule), ">", upper)


@cache
def _every_head_start() -> tuple[Enclosure, Enclosure]:
    """The least risk of any SR-r rule, and V_P."""
    laws = normal(_PROVED_SHIFT)
    value = bound(*laws, ARL, rtol="1e-4")
    least = bound_all_head_starts(parse_model(*laws), value, Clock(_AMPLE_SECONDS)).lower
    return Enclosure(least, float("inf")), Enclosure(value.lower, value.upper)


@check(
    "9.3",
    "The normal examples",
    source="Section 9.3 and Figures 3 and 4",
    scope=r"$r_{10,N}$ is certified, and the rules' risks are floating-point estimates, with the "
    "head start found by a search as in the paper. That no head start at all is minimax is proved "
    f"here for a shift of {_PROVED_SHIFT}; pollak compare --all-head-starts takes other shifts.",
    evidence="numerical",
    false_variants={
        r"$r_{10,N}$ is below SR-$r$ from $N = 29$": {"orders": (23, 29, 29)},
        "The gain over SR-$r$ reaches 2% in full": {"least_peak": "2"},
    },
)
def normal_examples(orders: tuple[int, int, int] = (23, 29, 30), least_peak: str = "1.5") -> Steps:
    r"""For a mean shift of 0.05 at $\gamma = 10$, $r_{\gamma,N}$ falls with $N$ below the risk of
    CuSum, then of SRP, and then of optimised SR-$r$, which therefore is not minimax. At $N = 100$,
    the gain over SR-$r$ is tiny for strong changes, about 2% for weak ones, and less again for the
    weakest. It is somewhat larger over SRP, and much larger over CuSum."""
    laws = normal(WEAK_SHIFT)
    values = [truncated_value(laws, ARL, order) for order in orders]
    risks = [risk(laws, ARL, rule) for rule in reversed(RULES)]
    for order, value, delay, name in zip(
        orders, values, risks, reversed(RULES.values()), strict=True
    ):
        yield compare(f"$r_{{10,{order}}}$ beside the risk of {name}", value, "<", delay)
    yield compare("The first two, beside the next rule's risk", values[:-1], ">", risks[1:])
    yield compare(r"$r_{10,N}$ beside that at the order before", values[1:], "<", values[:-1])

    peak = gain("0.1", "sr_r")
    yield compare(r"The gain over SR-$r$ at $\theta = 0.1$, in percent", peak, ">", least_peak)
    yield compare("The same", peak, "<", "2.5")
    yield compare(r"At $\theta = 0.05$, beside that", gain(WEAK_SHIFT, "sr_r"), "<", peak)
    yield compare(r"At $\theta = 2$", gain("2", "sr_r"), "<", "0.1")
    gains = [gain("0.1", rule) for rule in RULES]
    yield compare("The gains over SR-$r$ and SRP, beside SRP and CuSum", gains[:-1], "<", gains[1:])

    least, minimax = _every_head_start()
    label = rf"$\theta = {_PROVED_SHIFT}$: the least risk of any SR-$r$ rule, beside $V_P(10)$"
    yield compare(label, least, ">", minimax)
