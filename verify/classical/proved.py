"""Proved figures for CuSum and SR-r on a normal mean shift, and proved gaps to the optimum."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from verify.certify.fixed import Rejected
from verify.certify.quadrature.classical import Chart, Interval, RuleBounds
from verify.classical.evaluation import Evaluation
from verify.core.bound import Bound
from verify.core.errors import InputError
from verify.core.exact import number_text, round_down
from verify.core.results import model_text
from verify.models.base import Model
from verify.models.continuous import NormalShift
from verify.search.quadrature.classical import enclose, tuned
from verify.search.quadrature.scheme import MAX_DIGITS

_SECONDS = 120  # about the longest that a rule's delays are followed
_GAP_SECONDS = 5
_GAP_DIGITS = 9


def require_provable(model: Model, rule: str, digits: int) -> None:
    if not isinstance(model, NormalShift):
        raise InputError(
            "digits are proved only for a normal mean shift; drop digits to get estimates"
        )
    if rule == "srp":
        raise InputError("digits are proved only for cusum and sr; drop digits to get estimates")
    if digits > MAX_DIGITS:
        raise InputError(
            f"a rule's figures are proved to at most {MAX_DIGITS} digits; ask for fewer"
        )


def _interval_fields(interval: Interval) -> dict[str, str]:
    return {"lower": number_text(interval.lower), "upper": number_text(interval.upper)}


def _rule_fields(bounds: RuleBounds) -> dict[str, Any]:
    return {
        "threshold": number_text(bounds.threshold),
        "head_start": number_text(bounds.head_start),
        "arl": _interval_fields(bounds.arl),
        "risk": _interval_fields(bounds.risk),
    }


def _interval_text(interval: Interval) -> str:
    return f"[{number_text(interval.lower)}, {number_text(interval.upper)}]"


@dataclass(frozen=True, repr=False)
class ProvedEvaluation(Evaluation):
    """An evaluation with `bounds`: proved intervals, beside the floating-point figures."""

    bounds: RuleBounds = field(kw_only=True)
    digits: int = field(kw_only=True)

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
        bounds = _rule_fields(self.bounds) | {
            "delays": {str(time): _interval_fields(d) for time, d in self.bounds.delays.items()},
            "steady_state_delay": _interval_fields(self.bounds.steady_state_delay),
        }
        return super().to_dict() | {"certified": True, "reached": self.reached, "bounds": bounds}

    def headline(self) -> str:
        lower, upper = map(number_text, self.bounds.risk)
        return f"{self._rule.title}: {lower} <= Pollak risk <= {upper}"

    def rows(self) -> list[tuple[str, str]]:
        bounds, outcome = self.bounds, "reached" if self.reached else "NOT reached"
        return [
            ("model", model_text(self._model.pre, self._model.post)),
            ("status", f"certified ({self.digits} digits {outcome})"),
            ("threshold", number_text(bounds.threshold)),
            *([("head start", number_text(bounds.head_start))] if bounds.head_start else []),
            ("ARL", _interval_text(bounds.arl)),
            *((f"delay at {time}", _interval_text(d)) for time, d in bounds.delays.items()),
            ("steady state", _interval_text(bounds.steady_state_delay)),
        ]


def _chart(found: Evaluation, threshold: Fraction, start: Fraction) -> Chart:
    assert isinstance(found._model, NormalShift)
    return Chart(abs(found._model.shift), found.rule == "cusum", threshold, start)


def proved(
    found: Evaluation,
    digits: int,
    threshold: Fraction | None,
    start: Fraction,
    arl: Fraction | None,
) -> ProvedEvaluation:
    """Enclose the figures of the rule at the exact `threshold`, or at one tuned to `arl`."""
    chart = _chart(found, threshold or Fraction(repr(float(found.threshold))), start)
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
    floats = found._model, found._rule, found.threshold, found._arl, found._change_times
    return ProvedEvaluation(*floats, bounds=bounds, digits=digits)


class Gap(NamedTuple):
    """The rule of `bounds` is at least `percent` per cent worse than the best rule of its ARL."""

    percent: Fraction
    bounds: RuleBounds

    def to_dict(self) -> dict[str, Any]:
        return {"excess_percent_at_least": number_text(self.percent)} | _rule_fields(self.bounds)


def proved_gap(found: Evaluation, value: Bound) -> Gap | None:
    """A positive lower bound on risk / V_P - 1, or None where none is proved.

    The threshold is lowered a little, until the ARL is proved to be at most that of `value`. As
    V_P rises with the ARL, `value.upper` then bounds the optimum at the rule's own ARL.
    """
    if not isinstance(found._model, NormalShift) or found.rule == "srp" or not value.certified:
        return None
    chart = _chart(found, Fraction(found.threshold), round_down(found._rule.head_start, 9))
    for lowering in (Fraction(1, 10**8), Fraction(1, 10**5)):
        lowered = replace(chart, threshold=round_down(chart.threshold * (1 - lowering), 10))
        try:
            with np.errstate(all="ignore"):
                bounds = enclose(lowered, found.arl, (), _GAP_DIGITS, _GAP_SECONDS)
        except (ArithmeticError, np.linalg.LinAlgError):
            return None
        if bounds.arl.upper <= value.arl:
            percent = round_down(100 * (bounds.risk.lower / value.upper - 1), 4)
            return Gap(percent, bounds) if percent > 0 else None
    return None
