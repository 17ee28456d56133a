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

from verify.arguments import (
    MIN_RTOL,
    parse_rtol,
    parse_time_limit,
    resolve_model,
)
from verify.certify.certificate import FORMAT_VERSION, Certificate, read_certificate
from verify.certify.checker import prove_lower, prove_upper
from verify.certify.fixed import Rejected
from verify.certify.limits import parse_arl
from verify.errors import InputError, quoted
from verify.exact import Number, number_text, round_down, round_up
from verify.files import PathLike, require_writable
from verify.models.base import Model
from verify.models.custom import CustomModel
from verify.models.discrete import DiscreteModel
from verify.results import Bound
from verify.search.clock import Clock, Progress
from verify.search.methods import find_plans
from verify.search.plans import Plan

DEFAULT_RTOL = "1e-6"
DEFAULT_DISCRETE_RTOL = "1e-4"
METHODS = ("auto", "grid", "truncated")
DEFAULT_TIME_LIMIT = 300
_CAUTIONS = (1, 8)

_log = logging.getLogger(__name__)


def bound(
    pre: str | None = None,
    post: str | None = None,
    arl: Number | None = None,
    *,
    model: Model | None = None,
    rtol: Number | None = None,
    method: str = "auto",
    time_limit: Number | None = None,
    save: PathLike | None = None,
    progress: Progress | None = None,
) -> Bound:
    """Bracket Pollak's minimax value V_P(gamma), for gamma = `arl`.

    The change is from the law `pre` to the law `post`, or is given by a `CustomModel`. The search
    aims at (upper - lower) / lower <= `rtol` (default 1e-6, or 1e-4 for discrete laws). If that
    takes more than about `time_limit` seconds (default 300), the result is the best valid bracket
    found, with `reached` false. `method="truncated"` uses the paper's own algorithm (appendix Q).
    `save` names a file for the certificate, and `progress` is called with a line of text now and
    then. Bad input raises `InputError`.
    """
    model = resolve_model(pre, post, model)
    if arl is None:
        raise InputError("give arl, the least mean time to a false alarm, such as 1000")
    if method not in METHODS:
        raise InputError(f"the method is one of {', '.join(METHODS)}, not {quoted(method)}")
    if rtol is None:
        rtol = DEFAULT_DISCRETE_RTOL if isinstance(model, DiscreteModel) else DEFAULT_RTOL
    gamma, width = parse_arl(arl), parse_rtol(rtol)
    clock = Clock(
        parse_time_limit(DEFAULT_TIME_LIMIT if time_limit is None else time_limit), progress
    )
    if save is not None:
        if not model.certifiable:
            raise InputError("an estimate has no certificate to save; give the model enclosures")
        require_writable(save)

    found = find_plans(model, gamma, width, method, clock)
    duals, rules = found.duals, found.rules
    if model.certifiable:
        result = _certified(model, gamma, width, duals, rules, clock)
    else:
        result = _estimated(model, gamma, width, duals, rules)
    if not result.reached:
        cause = (
            "within the time limit; raise the time limit or rtol"
            if found.limited_by_time
            else "because this is the narrowest bracket the method finds here; raise rtol"
        )
        result = replace(result, note=f"the width asked for was not reached {cause}")
    if save is not None:
        result.save(save)
    return result


def _certified(
    model: Model,
    arl: Fraction,
    rtol: Fraction,
    duals: Sequence[Plan],
    rules: Sequence[Plan],
    clock: Clock,
) -> Bound:
    """Start from 1 <= V_P <= arl, and take on each side the best witness that is accepted."""
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "model": {"pre": model.pre, "post": model.post},
        "arl": number_text(arl),
        "claim": {"lower": "1", "upper": number_text(arl)},
        "witnesses": {"lower": None, "upper": None},
    }
    custom = model if isinstance(model, CustomModel) else None

    def improved(
        side: str, plans: Sequence[Plan], prove: Callable[[Certificate], None]
    ) -> dict[str, Any]:
        clock.report(f"proving the {side} bound")
        for plan, caution in product(reversed(plans), _CAUTIONS):
            try:
                with np.errstate(all="ignore"):
                    claim, witness = plan.witness(caution)
                attempt = document | {
                    "claim": document["claim"] | {side: number_text(min(claim, arl))},
                    "witnesses": document["witnesses"] | {side: witness},
                }
                prove(read_certificate(attempt, custom))
                return attempt
            except (Rejected, ArithmeticError, ValueError) as failure:
                _log.info("a witness for the %s bound was dropped: %s", side, failure)
        return document

    document = improved("lower", duals, prove_lower)
    document = improved("upper", rules, prove_upper)
    proved = read_certificate(document, custom)
    rule = proved.upper_witness
    return Bound(
        model.pre,
        model.post,
        arl,
        proved.lower,
        proved.upper,
        True,
        rtol,
        rule.weights if rule else (),
        rule.boundaries if rule else (),
        rule.tail_boundary if rule else None,
        document,
    )


def _estimated(
    model: Model, arl: Fraction, rtol: Fraction, duals: Sequence[Plan], rules: Sequence[Plan]
) -> Bound:
    """The same two bounds as floating point computes them."""
    from verify.search.encoding import decimals
    from verify.search.rule import RulePlan

    digits = 4 - math.floor(math.log10(max(rtol, MIN_RTOL)))
    ends = duals[-1].risk if duals else 1, rules[-1].risk if rules else arl
    weights: tuple[Fraction, ...] = ()
    boundaries, tail_boundary = weights, None
    if rules and isinstance(rule := rules[-1], RulePlan):
        weights, boundaries = decimals(rule.weights), decimals(rule.boundaries)
        tail_boundary = decimals([rule.tail.boundary])[0] if rule.settling_steps else None
    lower, upper = round_down(min(ends), digits), round_up(max(ends), digits)
    return Bound(
        model.pre,
        model.post,
        arl,
        lower,
        upper,
        False,
        rtol,
        weights,
        boundaries,
        tail_boundary,
        None,
    )
