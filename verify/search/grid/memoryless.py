"""Changes so large that one observation all but settles them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from verify.certify.upper import DELAY_UNIT
from verify.core.exact import number_text, round_down, round_up
from verify.models.base import Model
from verify.search.grid.start import log_quantile

_SMALLEST_LOG_THRESHOLD = -30.0


@dataclass(frozen=True)
class MemorylessPlan:
    """Go on while L <= exp(-step): an automaton whose state never leaves its top node, 1."""

    step: Fraction
    arl: float
    risk: float
    tolerance: float

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        claim = round_up(
            self.risk + caution * self.tolerance, 2 - math.floor(math.log10(self.tolerance))
        )
        delay = math.floor(claim * DELAY_UNIT)
        return claim, {
            "kind": "automaton",
            "grid": {"step": number_text(self.step), "first": -1, "size": 2, "scale": 60},
            "offset": "0",
            "weights": [],
            "boundaries": [],
            "tail": {
                "boundary": number_text(round_up(math.exp(-self.step) + 2.0**-58, 13)),
                "settling_steps": 1,
                "survival": number_text(round_up(1 - 1 / Fraction(self.arl * (1 + 1e-15)), 24)),
                "mass": f"0 {2**60}",
                "delay": f"{2**60} {delay}",
            },
        }


def memoryless_plan(model: Model, arl: float, rtol: float) -> MemorylessPlan | None:
    """A rule with risk below 1 + rtol, if that simple one has it."""
    log_threshold = max(
        log_quantile(model, 1 - 1 / (arl + (arl - 1) / 100)), _SMALLEST_LOG_THRESHOLD
    )
    if log_threshold >= 0:
        return None
    step = round_down(-log_threshold, 6)
    missed = float(model.cdfs(np.array([-float(step)]))[1][0])
    return MemorylessPlan(step, arl, 1 / (1 - missed), rtol / 10) if missed < rtol / 2 else None
