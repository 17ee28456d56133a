"""The binomial family."""

from __future__ import annotations

import operator
from fractions import Fraction
from itertools import accumulate
from typing import ClassVar

from verify.laws.base import (
    Summable,
)
from verify.laws.formula import (
    Formula,
    X,
    log,
    log_gamma,
    log_gamma_minus_x,
    log_gamma_plus_x,
)
from verify.laws.parameters import Parameter, Role

# Past either of these, the probabilities are balls and not fractions.
MAX_EXACT_TRIALS = 2000
MAX_EXACT_BITS = 24_000  # of a probability's denominator


class Binomial(Summable):
    family, example, scipy_name = "binomial", "12,0.3", "binom"
    signature: ClassVar[tuple[Parameter, ...]] = (
        Parameter(
            "n",
            "the number of trials",
            Role.WHOLE,
            (Fraction(1), Fraction(10**6)),
            ("trials", "size"),
        ),
        Parameter("p", "the probability", Role.PROBABILITY, also=("prob",)),
    )

    @property
    def last(self) -> int:
        return int(self.parameters[0])

    @property
    def p(self) -> Fraction:
        return self.parameters[-1]

    @property
    def mean(self) -> Fraction:
        return self.last * self.p

    def log_mass(self) -> Formula:
        n, p = self.last, self.p
        log_choices = log_gamma(n + 1) - log_gamma_plus_x(1) - log_gamma_minus_x(n + 1)
        return log_choices + X * log(p) + (n - X) * log(1 - p)

    def growth(self, outcome: int) -> Fraction:
        return Fraction(self.last - outcome, outcome + 1) * self.p / (1 - self.p)

    def total(self, block: int) -> Binomial:
        return Binomial((Fraction(block * self.last), self.p))

    @property
    def exact(self) -> bool:
        bits = self.last * self.p.denominator.bit_length()
        return self.last <= MAX_EXACT_TRIALS and bits <= MAX_EXACT_BITS

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        return self.last, self.p

    def probabilities(self) -> tuple[Fraction, ...]:
        n, p = self.last, self.p
        # Each term comes from the last by a short fraction, which keeps the reductions cheap.
        return tuple(accumulate(map(self.growth, range(n)), operator.mul, initial=(1 - p) ** n))
