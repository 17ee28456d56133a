"""The range of the ARL in which an equalising SR-r rule gives V_P (docs/proof-exponential.md)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import arb

from verify.certify.exponential import LARGEST_RATIO, PRECISION, area
from verify.core.exact import MAX_CHARACTERS, ball, number_text, rational_bounds
from verify.core.precision import working_precision
from verify.models.base import Model
from verify.search.plans import Plans

_LEAST_PLACES = 30
_GUARD_PLACES = 4  # of the rule's numbers, beyond those of the claim
_MOST_PLACES = MAX_CHARACTERS - 10 - _GUARD_PLACES


@dataclass(frozen=True)
class ClosedFormPlan:
    claim: Fraction
    numbers: dict[str, Fraction]

    @property
    def risk(self) -> float:
        return float(self.claim)

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        texts = {name: number_text(number) for name, number in self.numbers.items()}
        return self.claim, {"kind": "exponential", **texts}


def plans(model: Model, arl: Fraction, rtol: Fraction) -> Plans | None:
    """Decimals around V_P, to at least 30 places; None where the closed form is not proved."""
    if not model.uniform_ratio:
        return None
    places = min(max(_LEAST_PLACES, 2 + len(str(int(1 / rtol)))), _MOST_PLACES)
    finer = places + _GUARD_PLACES
    with working_precision(PRECISION):
        wanted = ball(arl - 1)
        if not _beyond_first(arb(LARGEST_RATIO)) > wanted:
            return None
        threshold = _least_decimal(lambda a: bool(_beyond_first(ball(a)) > wanted), finer)
        a = ball(threshold)
        # Rounding the weight down lengthens the ARL, and leaves D_0 the largest delay.
        weight = _decimal_below((1 + a).sqrt(), finer)
        half_area, root = area(a) / 2, (1 + a).sqrt()
        # The dual value is linear in the risk, and this is its zero.
        lower = 1 + ((a - half_area / (1 + a)) * wanted - half_area / root) / (wanted + root)
        upper = 1 + half_area / ball(weight**2)
        claims = max(_decimal_below(lower, places), Fraction(1)), -_decimal_below(-upper, places)
    return Plans(
        [ClosedFormPlan(claims[0], {"threshold": threshold})],
        [ClosedFormPlan(claims[1], {"weight": weight, "threshold": threshold})],
    )


def _beyond_first(threshold: arb) -> arb:
    """ARL - 1 of the equalising rule. It rises with the threshold."""
    return threshold / ((1 + threshold).sqrt() * (2 - threshold.log1p()))


def _least_decimal(suffices: Callable[[Fraction], bool], places: int) -> Fraction:
    """The least decimal in (0, 2] with so many places that suffices, by bisection."""
    unit = 10**places
    low, high = 0, LARGEST_RATIO * unit
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(Fraction(middle, unit)) else (middle, high)
    return Fraction(high, unit)


def _decimal_below(value: arb, places: int) -> Fraction:
    unit = Fraction(1, 10**places)
    return rational_bounds(value)[0] // unit * unit
