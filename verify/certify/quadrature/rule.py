"""What the two quadrature witnesses share."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from verify.certify.fixed import require
from verify.certify.quadrature.kernel import Scheme


@dataclass(frozen=True)
class Rule:
    """S_n = L_n (w_{n-1} + S_{n-1}), stopped when S_n > B_n, and how to integrate over it."""

    weights: tuple[Fraction, ...]  # w_0..w_{K-1}, then 1
    boundaries: tuple[Fraction, ...]  # B_1..B_{K-1}
    tail_boundary: Fraction  # B_n for n >= K
    scheme: Scheme
    panels: int  # below each of `boundaries`
    tail_panels: int
    run_length: tuple[Fraction, ...]  # a guess of the tail's, before the change

    def require_signs(self) -> None:
        require(min(self.weights) >= 0, "a weight is negative")
        require(self.weights[0] > 0, "the first weight is not positive")
        require(all(boundary > 0 for boundary in self.boundaries), "a boundary is not positive")
