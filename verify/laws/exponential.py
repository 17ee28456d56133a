"""The exponential family: gamma laws of shape 1."""

from __future__ import annotations

from fractions import Fraction

from verify.laws.gamma import Gamma
from verify.laws.parameters import Parameter, Role


class Exponential(Gamma):
    family, example, scipy_name = "exponential", "1/4", "expon"
    signature = (
        Parameter("rate", "the rate", Role.RATE, also=("lambda",), inverse=("mean", "scale")),
    )

    @property
    def shape(self) -> Fraction:
        return Fraction(1)

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return 0, 1 / self.rate
