"""What `check` returns."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from verify.core.exact import number_text
from verify.core.results import Readable, bracket_text, model_text
from verify.laws.registry import premises, reading_rows


@dataclass(frozen=True, repr=False)
class Check(Readable):
    """The verdict on a certificate; true in an `if` only when it is valid.

    `lower` and `upper` are the proved bounds. For a rejected certificate they are None, and
    `reason` names the condition that failed.
    """

    valid: bool
    lower: Fraction | None
    upper: Fraction | None
    reason: str | None
    pre: str
    post: str
    arl: Fraction

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        """What `pollak check --json` prints."""
        return {
            "valid": self.valid,
            "lower": None if self.lower is None else number_text(self.lower),
            "upper": None if self.upper is None else number_text(self.upper),
            "reason": self.reason,
            "model": {"pre": self.pre, "post": self.post},
            "arl": number_text(self.arl),
            **({"premises": stated} if (stated := premises(self.pre, self.post)) else {}),
        }

    def headline(self) -> str:
        if self.lower is None or self.upper is None:
            return f"REJECTED: {self.reason}"
        return f"valid: {bracket_text(self.lower, self.arl, self.upper)}"

    def rows(self) -> list[tuple[str, str]]:
        return [("model", model_text(self.pre, self.post)), *reading_rows(self.pre, self.post)]
