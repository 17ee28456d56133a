"""Closed forms where L is uniform on (0, 2) before the change (docs/proof-exponential.md)."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from verify.certify.conditions import require
from verify.certify.cost import Cost
from verify.certify.fields import Fields
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.models.base import Model

LARGEST_RATIO = 2
PRECISION = 6000  # bits: ample for numbers of 400 characters


def area(threshold: arb) -> arb:
    """I(A), the area under the Bellman function."""
    return threshold * threshold / (2 - threshold.log1p() + threshold / (1 + threshold))


def _require_closed_form(model: Model, threshold: Fraction, label: str) -> None:
    require(model.uniform_ratio, "E0: the model's likelihood ratio is not uniform on (0, 2)")
    require(0 < threshold <= LARGEST_RATIO, f"{label}: the threshold is not in (0, 2]")


@dataclass(frozen=True)
class ExponentialBound:
    """The dual with w_0 = sqrt(1 + A) and every later weight 1, solved exactly."""

    threshold: Fraction

    def cost(self, risk: Fraction) -> Cost:
        return Cost()

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        _require_closed_form(model, self.threshold, "E5")
        with working_precision(PRECISION):
            threshold, excess = ball(self.threshold), ball(risk - 1)
            half_area, weight = area(threshold) / 2, (1 + threshold).sqrt()
            multiplier = threshold - half_area / (1 + threshold) - excess
            dual = multiplier * ball(1 - arl) + excess * weight + half_area / weight
            require(dual < 0, "E6: the dual value is not negative")


@dataclass(frozen=True)
class ExponentialRule:
    """S_1 = L_1 weight and S_n = L_n (1 + S_{n-1}), stopped when S_n > threshold."""

    weight: Fraction
    threshold: Fraction

    @property
    def weights(self) -> tuple[Fraction, ...]:
        return (self.weight,)

    @property
    def boundaries(self) -> tuple[Fraction, ...]:
        return ()

    @property
    def tail_boundary(self) -> Fraction | None:
        return self.threshold

    def cost(self, risk: Fraction) -> Cost:
        return Cost()

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        _require_closed_form(model, self.threshold, "E1")
        require(self.threshold <= LARGEST_RATIO * self.weight, "E1: the first weight is too small")
        with working_precision(PRECISION):
            threshold, weight, excess = ball(self.threshold), ball(self.weight), ball(risk - 1)
            half_area = area(threshold) / 2
            beyond_first = threshold / (weight * (2 - threshold.log1p()))
            require(beyond_first >= ball(arl - 1), "E2: the rule's ARL is too short")
            require(half_area / (weight * weight) <= excess, "E3: the delay at time 0 is above it")
            require(half_area / (1 + threshold) <= excess, "E4: the later delays are above it")


def read_lower(fields: Fields) -> ExponentialBound:
    return ExponentialBound(fields.number("threshold"))


def read_upper(fields: Fields) -> ExponentialRule:
    return ExponentialRule(fields.number("weight"), fields.number("threshold"))
