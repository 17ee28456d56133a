"""`verify.bound`: search for witnesses, and report what the checker accepts of them."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from verify.certify.certificate import FORMAT_VERSION, Certificate, read_certificate
from verify.certify.checker import prove_lower, prove_upper
from verify.certify.fixed import Rejected
from verify.core.bound import Bound
from verify.core.clock import Clock, Progress
from verify.core.errors import InputError, quoted
from verify.core.exact import Number, number_text, round_down, round_up
from verify.core.files import PathLike, require_writable
from verify.core.options import MIN_RTOL, parse_arl, parse_digits, parse_rtol, parse_time_limit
from verify.models.arguments import resolve_model
from verify.models.base import Model
from verify.search.methods import find_plans
from verify.search.plans import Plan, Plans

DEFAULT_RTOL = "1e-6"
DEFAULT_DISCRETE_RTOL = "1e-4"
METHODS = ("auto", "grid", "quadrature", "truncated")
_CAUTIONS = (1, 8)
_GRID_WIDTH = Fraction(1, 10**8)

_log = logging.getLogger(__name__)


@np.errstate(all="ignore")  # whatever the caller's setting: the search underflows freely
def bound(
    pre: str | None = None,
    post: str | None = None,
    arl: Number | None = None,
    *,
    model: Model | None = None,
    rtol: Number | None = None,
    digits: Number | None = None,
    method: str = "auto",
    time_limit: Number | None = None,
    save: PathLike | None = None,
    progress: Progress | None = None,
) -> Bound:
    """Bracket Pollak's minimax value V_P(gamma), for gamma = `arl`.

    The change is from the law `pre` to the law `post`, or is given by a `CustomModel`. The search
    aims at (upper - lower) / lower <= `rtol` (default 1e-6, or 1e-4 for discrete laws), or at
    10^-`digits`. If that takes more than about `time_limit` seconds (default 300), the result is
    the best valid bracket found, with `reached` false. `method` "auto" picks the quickest; the
    others are "grid", "quadrature" (normal mean shifts) and "truncated" (the paper's appendix Q).
    `save` names a file for the certificate, and `progress` is called with a line of text now and
    then. Bad input raises `InputError`.
    """
    model = resolve_model(pre, post, model)
    if arl is None:
        raise InputError("give arl, the least mean time to a false alarm, such as 1000")
    if method not in METHODS:
        raise InputError(f"the method is one of {', '.join(METHODS)}, not {quoted(method)}")
    gamma, width = parse_arl(arl), width_asked(model, rtol, digits)
    clock = Clock(parse_time_limit(time_limit), progress)
    if save is not None:
        if not model.certifiable:
            raise InputError("an estimate has no certificate to save; give the model enclosures")
        require_writable(save)

    result, limited_by_time = _trivial(model, gamma, width), False
    for found in find_plans(model, gamma, width, method, clock):
        result = (
            _improved(model, result, found, clock)
            if model.certifiable
            else _estimated(result, found)
        )
        limited_by_time |= found.limited_by_time
        if result.relative_width <= max(width, MIN_RTOL):  # no fallback does better
            break
    if not result.reached:
        result = replace(result, note=_shortfall(model, result, method, limited_by_time))
    if save is not None:
        result.save(save)
    return result


def width_asked(model: Model, rtol: Number | None, digits: Number | None = None) -> Fraction:
    """The relative width that these options ask for, or the model's default."""
    if digits is not None:
        if rtol is not None:
            raise InputError("give rtol or digits, not both: D digits means an rtol of 10^-D")
        return Fraction(1, 10 ** parse_digits(digits))
    if rtol is None:
        rtol = DEFAULT_DISCRETE_RTOL if model.has_atoms else DEFAULT_RTOL
    return parse_rtol(rtol)


def _shortfall(model: Model, result: Bound, method: str, limited_by_time: bool) -> str:
    """Why the width was not reached, and what can be."""
    missed = "the width asked for was not reached"
    high_order = model.normal_shift and method in ("auto", "quadrature")
    if result.rtol < _GRID_WIDTH and not high_order and method != "truncated":
        reachable = "1e-4 to 1e-6 for discrete laws" if model.has_atoms else "1e-8"
        return (
            f"{missed}: more than 8 digits takes a closed form, or quadrature on a normal mean "
            f"shift. The grid method reaches about {reachable}, and this is its best bracket"
            f"{' within the time limit' if limited_by_time else ''}; raise rtol or lower digits"
        )
    if limited_by_time:
        return f"{missed} within the time limit; raise the time limit or rtol"
    return f"{missed} because this is the narrowest bracket the method finds here; raise rtol"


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


def _improved(model: Model, known: Bound, found: Plans, clock: Clock) -> Bound:
    """Take on each side the best witness that is accepted, if it improves on what is known."""
    document: dict[str, Any] = known.certificate or {}

    def with_side(
        side: str, plans: Sequence[Plan], prove: Callable[[Certificate], None]
    ) -> dict[str, Any]:
        clock.report(f"proving the {side} bound")
        for plan, caution in product(reversed(plans), _CAUTIONS):
            try:
                claim, witness = plan.witness(caution)
                if claim <= known.lower if side == "lower" else claim >= known.upper:
                    continue
                attempt = document | {
                    "claim": document["claim"] | {side: number_text(min(claim, known.arl))},
                    "witnesses": document["witnesses"] | {side: witness},
                }
                prove(read_certificate(attempt, model))
                return attempt
            except (Rejected, ArithmeticError, ValueError) as failure:
                _log.info("a witness for the %s bound was dropped: %s", side, failure)
        return document

    document = with_side("lower", found.duals, prove_lower)
    document = with_side("upper", found.rules, prove_upper)
    proved = read_certificate(document, model)
    rule = proved.upper_witness
    return replace(
        known,
        lower=proved.lower,
        upper=proved.upper,
        weights=rule.weights if rule else (),
        boundaries=rule.boundaries if rule else (),
        tail_boundary=rule.tail_boundary if rule else None,
        certificate=document,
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
            tail_boundary=decimals([rule.tail.boundary])[0] if rule.settling_steps else None,
        )
    return result
