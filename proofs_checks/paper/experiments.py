"""The quantities of section 9, computed once for both its checks and its figures."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

from proofs_checks.laws import Laws
from proofs_checks.paper.instances import Estimate
from verify.api.crossing import crossing
from verify.api.evaluate import evaluate
from verify.truncated.answers import Crossing

EXPONENTIAL = Laws("exponential:1", "exponential:2")
RULES = {"sr_r": "optimised SR-$r$", "srp": "SRP", "cusum": "CuSum"}  # the best first
WEAK_SHIFT = "0.05"  # of Figure 3
ARL = Fraction(10)  # of Figures 3 and 4
EXPONENTIAL_ORDER, SHIFT_ORDER = 200, 100  # of Figures 2 and 4

_RTOL = "2e-4"  # the closest call, between SR-r and order 30, is 1e-3


def normal(shift: str) -> Laws:
    return Laws("normal:0,1", f"normal:{shift},1")


@cache
def truncated_value(laws: Laws, arl: Fraction, order: int) -> Crossing:
    """r_{gamma,N}. Its upper end is the paper's r_U."""
    return crossing(*laws, arl, order, rtol=_RTOL)


@cache
def risk(laws: Laws, arl: Fraction, rule: str) -> Estimate:
    tuned = evaluate(*laws, rule, arl=arl, change_times=[0])
    return Estimate(tuned.risk, tuned.errors["risk"])


def gain(shift: str, rule: str) -> Estimate:
    """Delta_T(theta), in percent."""
    bracket, (delay, error) = (
        truncated_value(normal(shift), ARL, SHIFT_ORDER),
        risk(normal(shift), ARL, rule),
    )
    middle, half = (bracket.upper + bracket.lower) / 2, (bracket.upper - bracket.lower) / 2
    return Estimate(100 * (1 - float(middle) / delay), 100 * (float(half) + error) / delay)
