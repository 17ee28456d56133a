"""The uniform family."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from typing import Self

from verify.core.errors import InputError, quoted
from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.base import (
    ContinuousLaw,
    Piece,
)
from verify.laws.beta import Beta
from verify.laws.formula import (
    log,
    score,
)
from verify.laws.parameters import Parameter, Role


class Uniform(ContinuousLaw):
    family, example, scipy_name = "uniform", "-1,3", "uniform"
    signature = (
        Parameter("low", "the low end", Role.LOCATION, also=("min", "a")),
        Parameter("high", "the high end", Role.LOCATION, also=("max", "b")),
    )

    @classmethod
    def read(cls, text: str, arguments: str) -> Self:
        law = super().read(text, arguments)
        if law.units[1] <= 0:
            raise InputError(f"in {quoted(text)}, LOW must be below HIGH: write {cls.spelling()}")
        return law

    @property
    def units(self) -> tuple[Fraction, Fraction]:
        low, high = self.parameters
        return low, high - low

    def log_density(self) -> list[Piece]:
        low, high = self.parameters
        return [Piece(low, high, -log(high - low))]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        return score(m, variable, *self.units)

    def reductions(self) -> dict[Hashable, ContinuousLaw]:
        return (
            Beta((Fraction(1), Fraction(1))).reductions()
            if self.units == (Fraction(0), Fraction(1))
            else {}
        )

    def scipy_arguments(self) -> tuple[Fraction, ...]:
        return self.units

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        low, width = arguments
        return low, low + width
