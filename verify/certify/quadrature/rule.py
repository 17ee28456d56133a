"""What the two quadrature witnesses share."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from verify.certify.conditions import require
from verify.certify.cost import Cost
from verify.certify.quadrature.kernel import Scheme

# For the forecast, as in `verify.certify.cost`.
_NANOSECONDS_PER_EXP = 900
_NANOSECONDS_PER_BALL = 400  # a product and a sum, called from Python
_NANOSECONDS_PER_WORD = 12  # the same within a matrix product, for 64 bits of precision
_BYTES_PER_BALL = 100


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

    def _cost(self, panels: int, kernels: int, products: int) -> Cost:
        """Of building so many kernels on `panels` panels, and of so many products with them."""
        order, words = self.scheme.order, -(-self.scheme.precision // 64)
        nodes = order * panels
        to_build = nodes * (order + 6) * _NANOSECONDS_PER_EXP * (2 + words * words // 8) // 2
        to_apply = nodes * panels * (_NANOSECONDS_PER_BALL + order * words * _NANOSECONDS_PER_WORD)
        to_build += nodes * panels * _NANOSECONDS_PER_BALL
        balls = nodes * (len(self.weights) + 4 * (order + panels))
        return Cost(kernels * to_build + products * to_apply, balls * (_BYTES_PER_BALL + 8 * words))

    def require_signs(self) -> None:
        require(min(self.weights) >= 0, "a weight is negative")
        require(self.weights[0] > 0, "the first weight is not positive")
        require(all(boundary > 0 for boundary in self.boundaries), "a boundary is not positive")
