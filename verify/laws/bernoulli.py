"""The Bernoulli family: binomial laws of one trial."""

from __future__ import annotations

from fractions import Fraction

from verify.laws.binomial import Binomial
from verify.laws.parameters import Parameter, Role


class Bernoulli(Binomial):
    family, example, scipy_name = "bernoulli", "0.3", "bernoulli"
    signature = (Parameter("p", "the probability", Role.PROBABILITY, also=("prob",)),)

    @property
    def last(self) -> int:
        return 1

    def scipy_arguments(self) -> tuple[Fraction, ...]:
        return self.parameters
