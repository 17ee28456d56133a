"""What `bound` returns."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from verify.core.bracket import BracketResult
from verify.core.errors import InputError
from verify.core.exact import number_text
from verify.core.files import PathLike, write_atomically


@dataclass(frozen=True, repr=False)
class Bound(BracketResult):
    """A bracket lower <= V_P(arl) <= upper: proved if `certified`, else an estimate.

    `weights` are w_0..w_{K-1} and `boundaries` are B_1..B_{K-1} of the rule that attains `upper`.
    From time K on its weight is 1 and its boundary is `tail_boundary`; where that is None, it
    ends with the geometric completion. docs/certificate.md and docs/proof-quadrature.md define
    the rule in full. `method` names the methods that ran, in order. `search_seconds` and
    `check_seconds` are the time spent on finding the witnesses, and on writing and checking them.
    """

    pre: str
    post: str
    arl: Fraction
    lower: Fraction
    upper: Fraction
    certified: bool
    rtol: Fraction
    weights: tuple[Fraction, ...]
    boundaries: tuple[Fraction, ...]
    tail_boundary: Fraction | None
    certificate: dict[str, Any] | None = field(compare=False)
    note: str | None = None  # why the width asked for was not reached
    method: str = field(default="", compare=False)
    search_seconds: float = field(default=0.0, compare=False)
    check_seconds: float = field(default=0.0, compare=False)
    reading: Sequence[tuple[str, str]] = field(default=(), compare=False)

    def save(self, path: PathLike) -> None:
        """Write the certificate, atomically."""
        if self.certificate is None:
            raise InputError("an estimate has no certificate to save; give the model enclosures")
        write_atomically(path, json.dumps(self.certificate, indent=1) + "\n")

    def to_dict(self) -> dict[str, Any]:
        """What `pollak bound --json` prints."""
        return super().to_dict() | {
            "arl": number_text(self.arl),
            "method": self.method,
            "search_seconds": round(self.search_seconds, 3),
            "check_seconds": round(self.check_seconds, 3),
        }

    def _symbol(self) -> str:
        return f"V_P({number_text(self.arl)})"

    def rows(self) -> list[tuple[str, str]]:
        rows = super().rows()
        if self.method:
            rows.append(("method", self.method))
        if self.weights:
            rows.append(
                ("weights", _sequence_text(self.weights, self.tail_boundary and Fraction(1)))
            )
        if self.boundaries or self.tail_boundary:
            rows.append(("boundaries", _sequence_text(self.boundaries, self.tail_boundary)))
        return rows


def _sequence_text(values: tuple[Fraction, ...], limit: Fraction | None) -> str:
    shown = [f"{float(value):.6g}" for value in values[:4]]
    if len(values) > 4:
        shown.append(f"... ({len(values)} in all)")
    if limit is not None:
        shown.append(f"{'then' if values else 'always'} {float(limit):.6g}")
    return ", ".join(shown)
