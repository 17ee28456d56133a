"""Which method of search serves a problem."""

from __future__ import annotations

from fractions import Fraction
from importlib import import_module
from importlib.util import find_spec

from verify.arguments import MIN_RTOL, detectable_strength
from verify.models.base import Model
from verify.models.discrete import DiscreteModel
from verify.search import floor
from verify.search.clock import Clock
from verify.search.obvious import memoryless_plan
from verify.search.plans import Plans


def find_plans(model: Model, arl: Fraction, rtol: Fraction, method: str, clock: Clock) -> Plans:
    """A closed form where one is proved, else the quickest method that reaches the width."""
    if method == "truncated":
        return import_module("verify.truncated.pvfa").plans(model, arl, rtol, clock)
    if method == "auto" and (exact := _closed_form(model, arl, rtol)) is not None:
        return exact
    strength = detectable_strength(model)
    if arl - 1 <= rtol:  # 1 <= V_P <= arl is narrow enough
        return Plans()
    width = float(max(rtol, MIN_RTOL))
    memoryless = memoryless_plan(model, float(arl), width)
    if memoryless is not None:
        return Plans([], [memoryless])
    if isinstance(model, DiscreteModel):
        from verify.search import ties

        return ties.plans(model, strength, float(arl), width, clock)
    from verify.search.stages import Search

    return Search(model, strength, float(arl), width, clock).run()


def _closed_form(model: Model, arl: Fraction, rtol: Fraction) -> Plans | None:
    exact = floor.plans(model, arl, rtol)
    if exact is None and find_spec("verify.search.exponential"):
        exact = import_module("verify.search.exponential").plans(model, arl, rtol)
    return exact
