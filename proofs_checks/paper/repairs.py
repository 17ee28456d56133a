"""The two repairs of a rule: completion and calibration."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import sympy as sp

from proofs_checks.comparisons import Comparison, compare, from_claim
from proofs_checks.drawing import DrawnProcess
from proofs_checks.paper.instances import (
    HALF,
    LESS,
    MORE,
    Formula,
    argument,
    delays,
    derived,
    example_rule,
)
from proofs_checks.strategies import rationals, risks, survival_processes
from proofs_checks.template import Steps, check, for_all
from verify import symbolic
from verify.rules import SurvivalProcess, calibrate, complete, mix, truncate


def completed(
    y: DrawnProcess, r: Fraction, keep: Formula = lambda r: 1 / r, changed: int = 1
) -> Iterator[Comparison]:
    """The library's completion, with the chance of entering its tail changed to `keep`."""
    end = y.extinction_time or 0
    new = complete(y, r)
    if (share := keep(r) * r) != 1:
        new = mix(truncate(y, end - 1), new, share)
    early, later = range(end - changed), range(end - 1, end + 3)
    yield compare("ARL after and before", new.arl, "==", y.arl)
    yield compare("Early delays after and before", delays(new, early), "==", delays(y, early))
    yield compare("Late delays", delays(new, later), "==", r)
    yield compare("$J_P$ of the completed rule", new.risk, "<=", max(r, y.worst_delay))


@check(
    "4.7",
    "Geometric completion",
    source="Lemma 4.7, proved in appendix D",
    scope="The identities are proved for all $r > 1$, for new coins that are independent of the "
    "rule. On the instances, the completed rule is built and evaluated.",
    evidence="symbolic",
    false_variants={
        "The tail is entered with probability $0.99 / r$": {"keep": lambda r: LESS / r},
        "The delay at change time $N - 1$ is kept too": {"changed": 0},
    },
)
def completion(keep: Formula = lambda r: 1 / r, changed: int = 1) -> Steps:
    r"""Let a rule first have $q_N = 0$ at $N \ge 2$, and let $r > 1$. At time $N - 1$, go on only
    with probability $1/r$, and then for a geometric time of mean $r$. The ARL and $D_\nu$ for
    $\nu \le N - 2$ are kept, every later $D_\nu$ is $r$, and survival never dies out."""
    test = partial(completed, keep=keep, changed=changed)
    yield for_all("Random rules", test, y=survival_processes(admissible=False), r=risks())
    yield from test(example_rule(lasting=False), Fraction(7, 2))
    derivation = symbolic.completion()
    yield derived(derivation, "keep", "The chance that keeps the mean", keep(sp.Symbol("r")))
    yield derived(derivation, "late_delay", r"$D_\nu$ for $\nu \ge N - 1$")
    yield from argument(derivation)


def calibrated(
    y: DrawnProcess,
    share: Fraction,
    keep: Formula = lambda a, gamma: (gamma - 1) / (a - 1),
    first_kept: int = 1,
) -> Iterator[Comparison]:
    gamma = 1 + share * (Fraction(y.arl) - 1)
    new = mix(SurvivalProcess.stationary(*y.laws, 0), y, min(keep(y.arl, gamma), 1))
    times = range(first_kept, y.horizon + 3)
    yield compare(r"ARL of the mixture, beside $\gamma$", new.arl, "==", gamma)
    yield compare("Delays after and before", delays(new, times), "==", delays(y, times))
    yield compare("$J_P$ after and before", new.risk, "<=", y.risk)
    ours = calibrate(y, gamma).delay(0)
    yield compare("$D_0$ from the library's calibration", ours, "==", new.delay(0))


@check(
    "4.8",
    "Calibration of the ARL",
    source="Lemma 4.8, proved in appendix E",
    scope=r"The identities are proved for all $1 < \gamma \le a$. On the instances, the mixed rule "
    "is built and evaluated.",
    evidence="symbolic",
    false_variants={
        "The rule is kept 1% more often": {"keep": lambda a, gamma: MORE * (gamma - 1) / (a - 1)},
        "$D_0$ is unchanged too": {"first_kept": 0},
        "The rule is never kept for sure": {"relation": "<"},
    },
)
def calibration(
    keep: Formula = lambda a, gamma: (gamma - 1) / (a - 1),
    first_kept: int = 1,
    relation: str = "<=",
) -> Steps:
    r"""Let an admissible rule have ARL $a \ge \gamma > 1$. Run it with probability
    $(\gamma - 1)/(a - 1)$, and otherwise stop at time 1. The ARL is then $\gamma$, $D_\nu$ is
    unchanged for $\nu \ge 1$, and the risk does not rise."""
    derivation, test = symbolic.calibration(), partial(calibrated, keep=keep, first_kept=first_kept)
    chance = symbolic.Claim(derivation["keep"].expression, relation, 1, derivation.domain)
    yield from_claim("The chance of keeping the rule", chance)
    rules = survival_processes(admissible=True)
    yield for_all("Random rules", test, y=rules, share=rationals("1/25", 1))
    yield from test(example_rule(lasting=True), HALF)
    label = r"The probability that gives ARL $\gamma$"
    yield derived(derivation, "keep", label, keep(*sp.symbols("a gamma")))
    yield from argument(derivation)
