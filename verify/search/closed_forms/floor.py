"""The range of the ARL in which the floor theorem (7.3) gives V_P exactly."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from verify.certify.floor import floor_value
from verify.core.exact import MAX_CHARACTERS, number_text, round_down, round_up
from verify.models.base import Model
from verify.search.plans import Plans

_LEAST_DIGITS = 30


@dataclass(frozen=True)
class FloorPlan:
    claim: Fraction

    @property
    def risk(self) -> float:
        return float(self.claim)

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        return self.claim, {"kind": "floor"}


def plans(model: Model, arl: Fraction, rtol: Fraction) -> Plans | None:
    """The exact value if it is a short fraction, else decimals around it; None if not sharp."""
    if 1 - 1 / arl > (floor := model.floor()).mass:
        return None
    digits = min(
        max(_LEAST_DIGITS, 3 + math.ceil(math.log10(int(1 / rtol) + 1))), MAX_CHARACTERS - 10
    )

    def plan(c: Fraction, outward: Callable[[Fraction, int], Fraction]) -> FloorPlan:
        value = floor_value(c, arl)
        short = value.denominator < 10**MAX_CHARACTERS and len(number_text(value)) <= MAX_CHARACTERS
        return FloorPlan(value if short else outward(value, digits))

    return Plans([plan(floor.least, round_down)], [plan(floor.most, round_up)])
