"""The geometric family: the failures before the first success, from 0."""

from __future__ import annotations

from fractions import Fraction

from verify.laws.negbinomial import NegativeBinomial
from verify.laws.parameters import Parameter, Role


class Geometric(NegativeBinomial):
    family, example, scipy_name = "geometric", "0.2", "geom"
    signature = (
        Parameter(
            "p", "the probability", Role.PROBABILITY, (Fraction(1, 10**4), Fraction(1)), ("prob",)
        ),
    )

    @property
    def mean(self) -> Fraction:
        return 1 / self.parameters[0] - 1

    @property
    def size(self) -> Fraction:
        return Fraction(1)

    def reading(self) -> str:
        return f"failures from 0, of mean {float(self.mean):.6g}"

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return self.p, -1  # scipy counts the trials, from 1

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        return arguments[:1]
