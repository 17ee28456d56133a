"""A bracket on V_P: run the methods in turn, and keep what the checker accepts of their plans."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np

from verify.certify.certificate import FORMAT_VERSION
from verify.core.bound import Bound
from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.exact import Number, number_text, round_down, round_up
from verify.core.options import MIN_RTOL, parse_digits, parse_rtol
from verify.laws.registry import reading_rows
from verify.models.base import Model
from verify.search.endings import FINISHED, OUT_OF_TIME, Ending
from verify.search.methods import find_plans
from verify.search.plans import Plans
from verify.search.proving import improved
from verify.search.second_core import second_core_allowed

_GRID_WIDTH = Fraction(1, 10**8)


def width_asked(model: Model, rtol: Number | None, digits: Number | None = None) -> Fraction:
    """The relative width that these options ask for, or the model's default."""
    if digits is not None:
        if rtol is not None:
            raise InputError("give rtol or digits, not both: D digits means an rtol of 10^-D")
        return Fraction(1, 10 ** parse_digits(digits))
    return parse_rtol(model.default_rtol if rtol is None else rtol)


@np.errstate(all="ignore")  # whatever the caller's setting: the search underflows freely
def minimax_bound(
    model: Model,
    arl: Fraction,
    rtol: Fraction,
    clock: Clock,
    method: str = "auto",
    second_core: bool = True,
) -> Bound:
    """`verify.bound`, for a model and options that have been read.

    A caller that keeps every core busy itself turns `second_core` off.
    """
    started, checking = time.monotonic(), 0.0
    result, endings, methods = _trivial(model, arl, rtol), [], []
    with clock.enforced(), second_core_allowed(second_core):
        for name, found in find_plans(model, arl, rtol, method, clock):
            methods.append(name)
            endings.append(found.ending)
            if model.certifiable:
                searched = time.monotonic()
                result, verdicts = improved(model, result, found, clock)
                endings += verdicts
                checking += time.monotonic() - searched
            else:
                result = _estimated(result, found)
            if result.relative_width <= max(rtol, MIN_RTOL):  # no fallback does better
                break
    return replace(
        result,
        note=None if result.reached else _shortfall(model, rtol, method, endings),
        method=", ".join(dict.fromkeys(methods)),
        search_seconds=time.monotonic() - started - checking,
        check_seconds=checking,
        reading=reading_rows(model.pre, model.post),
    )


def _shortfall(model: Model, rtol: Fraction, method: str, endings: list[Ending]) -> str:
    """Why the width was not reached, and what can be."""
    ending = min(endings, key=lambda ending: (ending != OUT_OF_TIME, ending == FINISHED))
    high_order = model.normal_shift and method in ("auto", "quadrature")
    if rtol < _GRID_WIDTH and not high_order and method != "truncated":
        return (
            f"{ending.note}. More than 8 digits takes a closed form, or quadrature on a normal "
            "mean shift: the grid methods reach about 1e-8, or 1e-4 to 1e-6 for discrete laws"
        )
    return ending.note


def _trivial(model: Model, arl: Fraction, rtol: Fraction) -> Bound:
    """1 <= V_P <= arl, which needs no witness."""
    document = {
        "format_version": FORMAT_VERSION,
        "model": {"pre": model.pre, "post": model.post},
        "arl": number_text(arl),
        "claim": {"lower": "1", "upper": number_text(arl)},
        "witnesses": {"lower": None, "upper": None},
    }
    certified, certificate = model.certifiable, document if model.certifiable else None
    return Bound(
        model.pre, model.post, arl, Fraction(1), arl, certified, rtol, (), (), None, certificate
    )


def _estimated(known: Bound, found: Plans) -> Bound:
    """The same two bounds as floating point computes them."""
    from verify.search.grid.encoding import decimals
    from verify.search.grid.rule import RulePlan

    duals, rules = found.duals, found.rules
    digits = 4 - math.floor(math.log10(max(known.rtol, MIN_RTOL)))
    ends = duals[-1].risk if duals else known.lower, rules[-1].risk if rules else known.upper
    result = replace(known, lower=round_down(min(ends), digits), upper=round_up(max(ends), digits))
    if rules and isinstance(rule := rules[-1], RulePlan):
        return replace(
            result,
            weights=decimals(rule.weights),
            boundaries=decimals(rule.boundaries),
            tail_boundary=decimals([rule.tail_boundary])[0] if rule.tail_boundary else None,
        )
    return result
