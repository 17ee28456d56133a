"""Proved figures for CuSum and SR-r on a normal mean shift, and proved gaps to the optimum."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from verify.certify.conditions import Rejected
from verify.certify.quadrature.classical import Chart, Gap, RuleBounds, gap
from verify.classical.evaluation import Evaluation
from verify.classical.figures import Delays
from verify.classical.rules import Rule
from verify.classical.schemes import Estimate, Scheme
from verify.core.bound import Bound
from verify.core.bracket import Interval
from verify.core.errors import InputError
from verify.core.exact import number_text, round_down
from verify.core.memo import cached_property
from verify.core.results import model_text
from verify.laws.registry import reading_rows
from verify.models.base import Model
from verify.search.quadrature.classical import enclose, tuned
from verify.search.quadrature.scheme import MAX_DIGITS

_SECONDS = 120  # about the longest that a rule's delays are followed
_GAP_SECONDS = 5
_GAP_DIGITS = 9
_THRESHOLD_DIGITS = 12  # as results print it


def require_provable(model: Model, rule: Rule, digits: int) -> None:
    if model.normal_shift is None:
        raise InputError(
            "digits are proved only for a normal mean shift; drop digits to get estimates"
        )
    if rule.chart is None:
        raise InputError("digits are proved only for cusum and sr; drop digits to get estimates")
    if digits > MAX_DIGITS:
        raise InputError(
            f"a rule's figures are proved to at most {MAX_DIGITS} digits; ask for fewer"
        )


def _confined(estimate: Estimate | None, interval: Interval) -> Estimate:
    """The estimate, or the interval's middle if it lies outside. The error covers the interval."""
    lower, upper = interval
    inside = estimate is not None and lower <= estimate.value <= upper
    value = estimate.value if estimate and inside else float((lower + upper) / 2)
    return Estimate(value, float(max(upper - Fraction(value), Fraction(value) - lower)))


def _interval_text(interval: Interval) -> str:
    return f"[{number_text(interval.lower)}, {number_text(interval.upper)}]"


@dataclass(frozen=True, repr=False)
class _Confined(Evaluation):
    """An evaluation of the very rule of `bounds`, with each figure inside its interval."""

    bounds: RuleBounds = field(kw_only=True)

    @cached_property
    def _delays(self) -> Delays:
        found, bounds = self._estimated_delays(), self.bounds
        by_time = {
            time: _confined(delay, bounds.delays[time]) if time in bounds.delays else delay
            for time, delay in found.by_time.items()
        }
        limit = _confined(found.limit, bounds.steady_state_delay)
        return found._replace(risk=_confined(found.risk, bounds.risk), limit=limit, by_time=by_time)


def _at_bounds(
    found: Evaluation, bounds: RuleBounds
) -> tuple[Model, Scheme, Rule, float, Estimate, tuple[int, ...]]:
    """The fields of an evaluation at the threshold that was proved."""
    threshold, rule = float(bounds.threshold), found._rule.stopped_at(bounds.threshold)
    arl = _confined(None, bounds.arl)
    return found._model, found._scheme, rule, threshold, arl, found._change_times


@dataclass(frozen=True, repr=False)
class ProvedEvaluation(_Confined):
    """An evaluation with `bounds`: proved intervals, which hold its floating-point figures."""

    digits: int = field(kw_only=True)

    @property
    def certified(self) -> bool:
        return True

    @property
    def reached(self) -> bool:
        """Whether every interval has a relative width of at most 10^-digits."""
        return self.bounds.relative_width <= Fraction(1, 10**self.digits)

    @property
    def note(self) -> str | None:
        if self.reached:
            return None
        return (
            f"not every interval reached {self.digits} digits, as this rule forgets its start "
            "too slowly; they all hold, and fewer digits take less time"
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"reached": self.reached, "bounds": self.bounds.to_dict()}

    def headline(self) -> str:
        lower, upper = map(number_text, self.bounds.risk)
        return f"{self._rule.title}: {lower} <= Pollak risk <= {upper}"

    def rows(self) -> list[tuple[str, str]]:
        bounds, outcome = self.bounds, "reached" if self.reached else "NOT reached"
        return [
            ("model", model_text(self._model.pre, self._model.post)),
            *reading_rows(self._model.pre, self._model.post),
            ("status", f"certified ({self.digits} digits {outcome})"),
            ("threshold", number_text(bounds.threshold)),
            *([("head start", number_text(bounds.head_start))] if bounds.head_start else []),
            ("ARL", _interval_text(bounds.arl)),
            *((f"delay at {time}", _interval_text(d)) for time, d in bounds.delays.items()),
            ("steady state", _interval_text(bounds.steady_state_delay)),
            *((label, f"estimate: {text}") for label, text in self._run_length_rows()),
        ]


def _chart(found: Evaluation, threshold: Fraction | None, start: Fraction | None) -> Chart | None:
    """The checker's form of the rule. What is not given exactly is read as it prints."""
    shift, kind = found._model.normal_shift, found._rule.chart
    if shift is None or kind is None:
        return None
    threshold = threshold or Fraction(repr(float(found.threshold)))
    return kind(shift, threshold, start or Fraction(repr(found._rule.head_start)))


def proved(
    found: Evaluation,
    digits: int,
    threshold: Fraction | None,
    start: Fraction | None,
    arl: Fraction | None,
) -> ProvedEvaluation:
    """Enclose the figures of the rule at the exact `threshold`, or at one tuned to `arl`."""
    chart = _chart(found, threshold, start)
    assert chart is not None
    try:
        with np.errstate(all="ignore"):
            if arl is not None:
                chart = tuned(chart, arl, digits, _SECONDS)
            bounds = enclose(chart, found.arl, found._change_times, digits, _SECONDS)
    except (ArithmeticError, Rejected, np.linalg.LinAlgError):
        raise InputError(
            f"{digits} digits for this shift and threshold are past the limits of the quadrature; "
            "ask for fewer, or drop digits to get estimates"
        ) from None
    return ProvedEvaluation(*_at_bounds(found, bounds), bounds=bounds, digits=digits)


def with_proved_gap(found: Evaluation, value: Bound) -> tuple[Evaluation, Gap | None]:
    """The rule's gap to `value`, if one is proved, with the rule that it was proved for.

    Its threshold is lower by a hair, so that its ARL is provably at most that of `value`.
    """
    chart = _chart(found, None, None)
    if chart is None or not value.certified or found.risk <= value.upper:
        return found, None
    doubt = (abs(found.arl - value.arl) + found._arl.error) / found.arl
    for lowering in (min(10 * doubt, 1e-6), 1e-5):
        threshold = round_down(found.threshold * (1 - lowering), _THRESHOLD_DIGITS)
        lowered = replace(chart, threshold=threshold)
        try:
            with np.errstate(all="ignore"):
                bounds = enclose(lowered, found.arl, found._change_times, _GAP_DIGITS, _GAP_SECONDS)
        except (ArithmeticError, np.linalg.LinAlgError):
            break
        if proof := gap(bounds, value.arl, value.upper):
            return _Confined(*_at_bounds(found, bounds), bounds=bounds), proof
        if bounds.risk.lower <= value.upper:
            break
    return found, None
