"""Any law on 0 to n, by its probabilities."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import accumulate
from typing import Any, Self

from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.base import (
    CountLaw,
)
from verify.laws.formula import (
    Formula,
    log,
    shape,
)

MAX_CATEGORIES = 1000
MAX_COMMON_BITS = 20_000  # of the categories' common denominator


def _log_probability(m: Arithmetic, variable: Variable, *probabilities: Fraction) -> Function:
    table = [log(p or 1).value(m) for p in probabilities]  # the zeros are never looked up
    return lambda y: m.entry(table, variable.x(y))


class Categorical(CountLaw):
    family, example = "categorical", "0.5,0,0.3,0.2"
    signature = ()

    @classmethod
    def spelling(cls) -> str:
        return "categorical:P0,P1,..."

    @classmethod
    def read(cls, text: str, arguments: str) -> Self:
        if not 1 <= arguments.count(",") < MAX_CATEGORIES:
            raise InputError(
                f"{quoted(text)} must list from 2 to {MAX_CATEGORIES:,} probabilities: "
                f"write {cls.spelling()}"
            )
        values = tuple(
            parse_number(p, f"a probability in {quoted(text)}") for p in arguments.split(",")
        )
        if not all(0 <= p <= 1 for p in values):
            raise InputError(f"each probability in {quoted(text)} must be between 0 and 1")
        if any(
            d.bit_length() > MAX_COMMON_BITS
            for d in accumulate((p.denominator for p in values), math.lcm)
        ):
            raise InputError(
                f"the probabilities in {quoted(text)} have a common denominator past the limit of "
                f"{MAX_COMMON_BITS:,} bits; write them with fewer digits"
            )
        if (total := sum(values)) != 1:
            raise InputError(
                f"the probabilities in {quoted(text)} sum to {float(total):.12g}, which is "
                f"{'above' if total > 1 else 'below'} 1; make them sum to exactly 1, "
                "with fractions such as 1/3 if need be"
            )
        return cls(values)

    @property
    def last(self) -> int:
        return max(outcome for outcome, p in enumerate(self.parameters) if p)

    @property
    def gaps(self) -> tuple[int, ...]:
        return tuple(outcome for outcome in range(self.last) if not self.parameters[outcome])

    def possible(self, outcome: int) -> bool:
        return outcome < len(self.parameters) and self.parameters[outcome] > 0

    def log_mass(self) -> Formula:
        return shape(_log_probability, *self.parameters)

    @property
    def exact(self) -> bool:
        return True

    def probabilities(self) -> tuple[Fraction, ...]:
        return self.parameters

    @property
    def floats(self) -> Any:
        from scipy import stats

        masses = [float(p) for p in self.parameters]
        return stats.rv_discrete(values=(range(len(masses)), masses))()
