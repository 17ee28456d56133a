"""`verify.frontier` and `verify.crossing`: certified brackets for the paper's frontier."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from verify.api.bound import width_asked
from verify.certify.fixed import Rejected
from verify.certify.limits import MAX_HORIZON
from verify.certify.truncated_error import enclose_truncation_error
from verify.core.clock import Clock, Progress
from verify.core.errors import InputError
from verify.core.exact import Number, number_text, parse_number, round_down, round_up
from verify.core.options import MAX_ARL, MIN_RTOL, parse_arl, parse_time_limit
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.models.discrete import FiniteModel
from verify.rules.inputs import risk_level, whole
from verify.search.truncated.inverse import inverse_ends
from verify.search.truncated.sandwich import Ends, crossing_ends, frontier_ends
from verify.truncated.answers import Crossing, Frontier
from verify.truncated.extremes import floor_ends, unit_risk_ends
from verify.truncated.histories import HistoryTree
from verify.truncated.program import MAX_PLACES, tree_crossing, tree_frontier

_ERROR_DIGITS = 12
_TREE_PLACES = 12
_FINEST_SHOWN = Fraction(1, 10**27)
_LONGEST_EXACT = 10**400  # a denominator past this is printed as decimals
_A = TypeVar("_A", Frontier, Crossing)


def frontier(
    pre: str | None = None,
    post: str | None = None,
    risk: Number | None = None,
    order: Number | None = None,
    *,
    model: Model | None = None,
    rtol: Number | None = None,
    digits: Number | None = None,
    time_limit: Number | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """Bracket Gamma(r): the largest ARL of a rule whose every delay is at most r = `risk`.

    With an `order` N, bracket Gamma_N(r), for rules that stop by time N, and bound the truncation
    error eps_N(r). The other arguments are those of `bound`. Bad input raises `InputError`.
    """
    model = resolve_model(pre, post, model)
    if risk is None:
        raise InputError("give risk, the largest mean delay allowed, such as 2.5")
    r = risk_level(parse_number(risk, "the risk"))
    if r > MAX_ARL:
        raise InputError(f"the risk is above the limit of {MAX_ARL:,}; ask for a smaller one")
    steps = None if order is None else _parse_order(order)
    width, clock = width_asked(model, rtol, digits), Clock(parse_time_limit(time_limit), progress)

    if steps is not None and r >= steps:  # no rule of this order has a delay above it
        ends = Ends(Fraction(steps), Fraction(steps))
    elif r == 1:
        ends = unit_risk_ends(model, steps)
    elif steps is None:
        ends = floor_ends(model, r) or inverse_ends(model, r, width, clock)
    elif _has_small_tree(model, steps):
        value = tree_frontier(model.pre, model.post, r, steps).value
        ends = Ends(value, value)
    else:
        ends = frontier_ends(model, r, steps, width, clock)

    lower, upper = _rounded(ends, width, digits is None)
    result = Frontier(
        pre=model.pre,
        post=model.post,
        lower=lower,
        upper=upper,
        certified=model.certifiable,
        rtol=width,
        risk=r,
        order=steps,
    )
    result = _with_shortfall(result, ends)
    return result if steps is None else _with_truncation_error(result, model, steps)


def crossing(
    pre: str | None = None,
    post: str | None = None,
    arl: Number | None = None,
    order: Number | None = None,
    *,
    model: Model | None = None,
    rtol: Number | None = None,
    digits: Number | None = None,
    time_limit: Number | None = None,
    progress: Progress | None = None,
) -> Crossing:
    """Bracket r_{gamma,N}: the least risk of a rule with ARL gamma = `arl` that stops by time N.

    N = `order` is at least gamma. As it grows, r_{gamma,N} falls to V_P(gamma) (Theorem 5.3). The
    other arguments are those of `bound`. Bad input raises `InputError`.
    """
    model = resolve_model(pre, post, model)
    if arl is None or order is None:
        raise InputError("give both arl and order, such as 10 and 100")
    gamma, steps = parse_arl(arl), _parse_order(order)
    if steps < gamma:
        raise InputError(
            f"a rule of order {steps} stops by time {steps}, so its ARL cannot be "
            f"{number_text(gamma)}; the order must be at least ceil(ARL) = {math.ceil(gamma)}"
        )
    width, clock = width_asked(model, rtol, digits), Clock(parse_time_limit(time_limit), progress)

    if steps == gamma:  # the rule may never stop early
        ends = Ends(gamma, gamma)
    elif unit_risk_ends(model, steps).lower >= gamma:
        ends = Ends(Fraction(1), Fraction(1))
    elif _has_small_tree(model, steps):
        places = min(max(_digits_for(width), _TREE_PLACES), MAX_PLACES)
        found = tree_crossing(model.pre, model.post, gamma, steps, places)
        ends = Ends(found.lower, found.upper)
    else:
        ends = crossing_ends(model, gamma, steps, width, clock)

    lower, upper = _rounded(ends, width, digits is None)
    result = Crossing(
        pre=model.pre,
        post=model.post,
        lower=lower,
        upper=min(upper, gamma),
        certified=model.certifiable,
        rtol=width,
        arl=gamma,
        order=steps,
    )
    return _with_shortfall(result, ends)


def _parse_order(order: Number) -> int:
    return whole(parse_number(order, "the order"), "the order", 1, MAX_HORIZON)


def _has_small_tree(model: Model, order: int) -> bool:
    if not isinstance(model, FiniteModel):
        return False
    try:
        HistoryTree(model, order)
    except InputError:
        return False
    return True


def _digits_for(width: Fraction) -> int:
    """The least D with 10^-D <= width."""
    return len(str(math.ceil(1 / width) - 1))


def _rounded(ends: Ends, rtol: Fraction, keep_exact: bool) -> tuple[Fraction, Fraction]:
    """Outward, to a few digits more than the bracket has, unless it is one short fraction."""
    lower, upper, _ = ends
    if lower == upper and keep_exact and lower.denominator < _LONGEST_EXACT:
        return lower, upper
    width = (upper - lower) / lower
    if width > rtol:
        shown = width
    elif keep_exact:
        shown = min(max(width, _FINEST_SHOWN), rtol)
    else:
        shown = rtol
    digits = 3 + _digits_for(shown)
    return round_down(lower, digits), round_up(upper, digits)


def _with_shortfall(result: _A, ends: Ends) -> _A:
    if result.reached:
        return result
    if ends.limited_by_time:
        cause = "within the time limit; raise the time limit or rtol"
    else:
        cause = "because this is the narrowest bracket the method finds here; raise rtol"
    if result.rtol < MIN_RTOL and result.order is not None:
        cause += (
            ". With an order, more than about 8 digits takes a small tree of histories, "
            f"and a crossing has at most {MAX_PLACES} places"
        )
    return replace(result, note=f"the width asked for was not reached {cause}")


def _with_truncation_error(result: Frontier, model: Model, order: int) -> Frontier:
    digits = max(_digits_for(result.rtol) + 1, _ERROR_DIGITS)
    try:
        if not model.certifiable:
            raise Rejected("the model has no enclosures")
        _, error = enclose_truncation_error(model, result.risk, order, 96 + 4 * digits)
    except Rejected as failure:
        notes = result.note, f"no bound on the truncation error is proved, as {failure}"
        return replace(result, note="; ".join(filter(None, notes)))
    return replace(result, truncation_error=round_up(error, digits))
