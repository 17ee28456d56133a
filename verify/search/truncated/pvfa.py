"""The Pollak variational frontier algorithm of the paper's appendix Q: `--method truncated`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from scipy.optimize import bisect

from verify.certify.conditions import Rejected
from verify.certify.grid import PRECISION
from verify.certify.limits import MAX_HORIZON, MAX_WORK
from verify.certify.truncated_error import (
    block_length,
    enclose_transfer,
    enclose_truncation_error,
)
from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.exact import ball, ceiling_of, number_text, round_down, round_up
from verify.core.memo import cached_property
from verify.core.options import MIN_RTOL
from verify.core.precision import working_precision
from verify.models.arguments import detectable_strength
from verify.models.base import Model
from verify.search.driver import Rated
from verify.search.grid.encoding import grid_fields, vector_text
from verify.search.grid.start import coarse_tail
from verify.search.plans import Plans
from verify.search.truncated.candidates import DualCandidate, RuleCandidate, exact
from verify.search.truncated.policy import stretched
from verify.search.truncated.search import solvable
from verify.search.truncated.start import multiplier
from verify.search.truncated.targets import CrossingStages

# How the width is shared out; the rest is for rounding.
_CROSSING_SHARE = 0.85
_TRUNCATION_SHARE = 0.1
_BISECTION_SHARE = 0.01

_DUAL_PASSES = 3  # the bisection and the check, in units of the check
_MAX_RAMP_ENTRIES = 4 * 10**6  # of 11 bytes each, to keep the file within the reader's limit
_CURE = "use the default method, which needs no truncation"


def plans(model: Model, arl: Fraction, rtol: Fraction, clock: Clock) -> Plans:
    """Weights and a rule for the order N at which eps_N is small enough; or `InputError`."""
    if not model.certifiable:
        raise InputError(f"the truncated method needs the model's enclosures; add them, or {_CURE}")
    strength, gamma, width = detectable_strength(model), float(arl), float(max(rtol, MIN_RTOL))
    if arl - 1 <= rtol:  # 1 <= V_P <= arl is narrow enough
        return Plans()

    # An error of eps in the ARL moves r by eps over the frontier's slope, about gamma / lambda.
    tail = coarse_tail(model, strength, gamma)
    risk = min(max(tail.limiting_delay, 1 + 1e-9), gamma)
    error = _allowed_error(gamma, width * risk * gamma / multiplier(tail))
    order = max(_least_order(model, risk, error), math.floor(arl) + 1)
    if order > MAX_HORIZON or not solvable(gamma, risk, order):
        size = f"{order:,}" if order < 10**12 else f"{Decimal(order):.1e}"
        limit = f"the limit of {MAX_HORIZON:,}" if order > MAX_HORIZON else "reach at this ARL"
        raise InputError(
            f"the truncated method needs an order N of about {size} to bring its truncation error "
            f"eps_N down to {error:.1e} here, which is past {limit}; {_CURE}"
        )

    search = CrossingStages(model, gamma, order, _CROSSING_SHARE * width, clock)
    search.dual_passes = _DUAL_PASSES
    search.most_nodes = min(search.most_nodes, MAX_WORK // order)
    ending = search.run()
    if search.lowers:
        risk = search.bracket[0]
        error = _allowed_error(gamma, width * risk * search.policy.total_weight)
        longest = min(MAX_HORIZON, MAX_WORK // max(dual.chain.size for _, dual in search.lowers))
        order = max(order, min(_least_order(model, risk, error), longest))

    def made(lowers: list[Rated[DualCandidate]], uppers: list[Rated[RuleCandidate]]) -> Plans:
        duals = [
            _DualPlan(replace(d, weights=stretched(d.weights, risk, order)), gamma, float(r), width)
            for r, d in lowers
        ]
        return Plans(duals, [_RulePlan(rule, gamma, search.rounding) for _, rule in uppers], ending)

    return replace(made(search.lowers, search.uppers), insurance=made(*search.insurance()))


def _allowed_error(arl: float, whole_width: float) -> float:
    return _TRUNCATION_SHARE * min(whole_width, arl - 1)


def _least_order(model: Model, risk: float, error: float) -> int:
    """The least N for which the checker's eps_N(r) is at most `error`."""
    block = block_length(Fraction(risk))
    try:
        delta, _ = enclose_transfer(model, block, PRECISION, False)
    except Rejected as failure:
        raise InputError(
            f"the truncated method needs an order N far past the limit of {MAX_HORIZON:,} here: "
            f"N exceeds m / delta, with m = {block:,}, and {failure}; {_CURE}"
        ) from None
    with working_precision(PRECISION):
        blocks = ball(Fraction(error) * delta / block).log() / ball(-delta).log1p()
        return block * max(ceiling_of(blocks), 1)


@dataclass(frozen=True, eq=False)
class _DualPlan:
    """Weights that are optimal near the crossing. They serve every trial of the bisection."""

    dual: DualCandidate
    arl: float
    undecided: float  # an r at which D_N alone reaches gamma
    rtol: float

    def _refutes(self, risk: float) -> bool:
        """The test D_N + eps_N < gamma, with D_N in floating point."""
        model, order = self.dual.chain.model, len(self.dual.weights)
        room = self.arl - self.dual.value(risk)
        return room > 0 and enclose_truncation_error(model, Fraction(risk), order)[1] < room

    @cached_property
    def risk(self) -> float:
        """By bisection, as in the paper. The test holds here, unless it fails at every r."""
        top, width = self.undecided, _BISECTION_SHARE * self.rtol * self.undecided / 2

        def sign(risk: float) -> int:
            return 1 if risk >= top or (risk > 1 and not self._refutes(risk)) else -1

        near = top * (1 - _TRUNCATION_SHARE * 2 * self.rtol)  # the order was chosen for this
        return max(float(bisect(sign, near if sign(near) < 0 else 1, top, xtol=width)) - width, 1.0)

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        loss = _BISECTION_SHARE * self.rtol / 2
        claim = max(round_down(self.risk * (1 - caution**2 * loss), _digits(loss)), Fraction(1))
        weights = exact(self.dual.weights)
        texts = {weight: number_text(weight) for weight in set(weights)}
        return claim, {
            "kind": "truncated",
            "grid": grid_fields(self.dual.grid(float(claim))),
            "weights": [texts[weight] for weight in weights],
        }


@dataclass(frozen=True, eq=False)
class _RulePlan:
    """The primal candidate. The checker's proof completes it (Lemma 4.7)."""

    rule: RuleCandidate
    arl: float
    rounding: float

    @property
    def risk(self) -> float:
        return self.rule.risk

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        # The checker rounds each coin down to 31 bits, so calibrate to a hair above gamma.
        spare = (self.arl - 1) * self.arl * caution**2 / 2**30
        rule = self.rule.calibrated(self.arl + spare).witness()
        fields = {
            "kind": "automaton",
            "grid": grid_fields(rule.grid),
            "offset": number_text(rule.offset),
            "weights": [number_text(weight) for weight in rule.weights],
            "boundaries": [number_text(boundary) for boundary in rule.boundaries],
            "tail": None,
        }
        if rule.ramps is not None:
            if sum(map(len, rule.ramps)) > _MAX_RAMP_ENTRIES:
                raise ValueError("the rule's coins do not fit in a certificate")
            fields["ramps"] = [vector_text(ramp) for ramp in rule.ramps]
        claim = round_up(self.risk * (1 + caution**2 * self.rounding), _digits(self.rounding))
        return claim, fields


def _digits(relative_error: float) -> int:
    return 2 - math.floor(math.log10(relative_error))
