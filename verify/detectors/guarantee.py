"""What a detector promises, and on what premise."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from verify.core.exact import number_text
from verify.core.results import model_text
from verify.laws.registry import premises, reading_rows

PREMISE = "independent observations from the stated laws"


@dataclass(frozen=True)
class Guarantee:
    """Proved bounds on a rule's ARL and risk, or estimates with a relative `error_estimate`."""

    pre: str
    post: str
    rule: str
    description: str
    fingerprint: str  # equal for equal rules, so that a saved state fits
    arl: Fraction | float
    risk: Fraction | float
    error_estimate: float | None = None
    threshold: float | None = None
    note: str | None = None

    @property
    def certified(self) -> bool:
        return self.error_estimate is None

    @property
    def model_text(self) -> str:
        return model_text(self.pre, self.post)

    def to_dict(self) -> dict[str, Any]:
        arl, risk = (
            number_text(v) if isinstance(v, Fraction) else v for v in (self.arl, self.risk)
        )
        return {
            "model": {"pre": self.pre, "post": self.post},
            "rule": self.rule,
            "threshold": self.threshold,
            "certified": self.certified,
            "arl": arl,
            "risk": risk,
            "error_estimate": self.error_estimate,
            "assumes": f"The guarantee assumes {PREMISE}.",
            "note": self.note,
            **({"premises": stated} if (stated := premises(self.pre, self.post)) else {}),
        }

    def rows(self) -> list[tuple[str, str]]:
        shown = self.to_dict()
        if self.certified:
            claim = "ARL >= {arl}, worst-case mean delay <= {risk} (certified)"
        else:
            claim = (
                "ARL about {arl:.6g}, worst-case mean delay about {risk:.6g} "
                "(not certified; relative error about {error_estimate:.0e})"
            )
        return [
            ("model", self.model_text),
            *reading_rows(self.pre, self.post),
            ("rule", self.description),
            ("guarantee", claim.format(**shown)),
            ("assumes", PREMISE),
        ]


def fingerprint(*parts: object) -> str:
    """Of JSON values, whatever the order of their keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]
