"""The two repairs of a rule: completion (Lemma 4.7) and calibration (Lemma 4.8)."""

from __future__ import annotations

from functools import cache

import sympy as sp

from verify.core.precision import exclusive
from verify.symbolic.derivations import Derivation, Draft, geometric_series, only_root
from verify.symbolic.domains import Domain, Range
from verify.symbolic.numbers import Value

r, a, gamma, k = sp.symbols("r a gamma k")


@exclusive()
def completion(r: Value | None = None) -> Derivation:
    """The geometric tail that replaces a forced stop at time N (Lemma 4.7).

    Results: `stop`, the tail's hazard; `keep`, the probability of entering it at time N - 1;
    `mean_residual`, the mean time left then; `late_delay`, D_nu for nu >= N - 1.

    >>> completion(4)["keep"].expression
    1/4
    """
    return _completion().at(r=r)


@exclusive()
def calibration(a: Value | None = None, gamma: Value | None = None) -> Derivation:
    """The coin that lowers an ARL from a to gamma: keep the rule, or stop at time 1 (Lemma 4.8).

    Results: `keep`, `arl`, and `first_delay`, the new D_0 in terms of the old one.

    >>> calibration(5, 3)["keep"].expression
    1/2
    """
    return _calibration().at(a=a, gamma=gamma)


@cache
def _completion() -> Derivation:
    draft = Draft("Geometric completion", "Lemma 4.7", Domain(Range(r, 1)))
    unknown = sp.Dummy()
    stop = draft.result("stop", only_root(geometric_series(1 - unknown) - r, unknown), 1 / r)
    tail = draft.geometric_sum("tail", 1 - stop)
    keep = draft.result("keep", only_root(unknown * tail - 1, unknown), 1 / r)
    draft.claim("keep_below_one", "the coin has a valid chance", keep, "<", 1)
    draft.result("mean_residual", sp.cancel(keep * tail), 1)

    # The coins ignore the data, so under every law the last survival term is spread out alike.
    early, last, start = sp.symbols("A_early P_last q_nu")
    masses = Domain(Range(r, 1), Range(early, 0), Range(last, 0), Range(start, 0))
    draft.claim(
        "early_delays",
        r"the ARL and each $D_\nu$ with $\nu < N - 1$ are unchanged",
        (early + last * keep * (1 + (1 - stop) * tail))
        / start,  # the tail's first step, and the rest
        "=",
        (early + last) / start,
        masses,
    )
    survival = last * keep * (1 - stop) ** k  # at time N - 1 + k
    times = Domain(*masses.ranges, Range(k, 0, sp.oo, "[)", integer=True))
    draft.claim("survives", "survival never dies out", survival, ">", 0, times)
    ratio = sp.powsimp(sp.expand_power_exp(survival.subs(k, k + 1)) / survival)
    draft.result("late_delay", sp.cancel(geometric_series(ratio)), r)
    return draft.finished()


@cache
def _calibration() -> Derivation:
    domain = Domain(Range(gamma, 1), Range(a, gamma, sp.oo, "[)"))
    draft = Draft("Calibration of the ARL", "Lemma 4.8", domain)

    def mixed(keep: sp.Expr, kept: sp.Expr, stopped: int) -> sp.Expr:
        """A mean under the mixture of the old rule and the rule T = 1."""
        return keep * kept + (1 - keep) * stopped

    unknown = sp.Dummy()
    keep = only_root(mixed(unknown, a, 1) - gamma, unknown)
    draft.result("keep", keep, (gamma - 1) / (a - 1))
    draft.claim("keep_positive", "survival never dies out", keep, ">", 0)
    draft.claim("keep_at_most_one", "the coin has a valid chance", keep, "<=", 1)
    draft.result("arl", sp.cancel(mixed(keep, a, 1)), gamma)

    total, survival, first = sp.symbols("A_nu q_nu D_0")
    draft.claim(
        "later_delays",
        r"$D_\nu$ is unchanged for $\nu \ge 1$",
        mixed(keep, total, 0) / mixed(keep, survival, 0),
        "=",
        total / survival,
        domain.where(survival, 0, 1, "(]").where(total, survival, sp.oo, "[)"),
    )
    delays = domain.where(first, 1, sp.oo, "[)")
    lowered = draft.result("first_delay", mixed(keep, first, 1), on=delays)
    draft.claim("first_delay_falls", "$D_0$ does not rise", lowered, "<=", first, delays)
    return draft.finished()
