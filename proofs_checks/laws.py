"""A change between two laws on a small alphabet, with path probabilities by plain enumeration.

The checks use these sums as a second opinion on the recursions in `verify.rules`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from verify.models.discrete import FiniteModel
from verify.rules.inputs import History, finite_model

_parsed = lru_cache(maxsize=64)(finite_model)


class Laws(NamedTuple):
    """The pair `pre, post`, as the functions of `verify` take it: write `f(*laws, ...)`."""

    pre: str
    post: str

    @property
    def model(self) -> FiniteModel:
        return _parsed(self.pre, self.post)

    @property
    def ratios(self) -> list[Fraction]:
        """Lambda, by outcome."""
        pairs = zip(self.model.pre_probabilities, self.model.post_probabilities, strict=True)
        return [q / p for p, q in pairs]

    @property
    def floor(self) -> Fraction:
        """c, the least likelihood ratio."""
        return self.model.floor().least

    @property
    def floor_mass(self) -> Fraction:
        """beta = P_inf(Lambda = c)."""
        return self.model.floor().mass

    def histories(self, n: int) -> Iterator[History]:
        return product(range(len(self.model.pre_probabilities)), repeat=n)

    def probability(self, history: History, change_time: float = math.inf) -> Fraction:
        """P_nu(history) for nu = `change_time`."""
        pre, post = self.model.pre_probabilities, self.model.post_probabilities
        factors = (pre[x] if n < change_time else post[x] for n, x in enumerate(history))
        return math.prod(factors, start=Fraction(1))

    def likelihood_ratio(self, history: History, change_time: int = 0) -> Fraction:
        """L_{nu,n} for nu = `change_time` and n = len(history)."""
        ratios = self.ratios
        return math.prod((ratios[x] for x in history[change_time:]), start=Fraction(1))

    def transfer_modulus(self, block: int, power: Fraction) -> Fraction:
        """tau_M(a), exactly: by Neyman and Pearson, fill the power from the largest ratio down."""
        masses = {Fraction(1): Fraction(1)}  # the pre-change law of the block's likelihood ratio
        outcomes = list(zip(self.ratios, self.model.pre_probabilities, strict=True))
        for _ in range(block):
            longer: dict[Fraction, Fraction] = defaultdict(Fraction)
            for (z, mass), (ratio, p) in product(masses.items(), outcomes):
                longer[z * ratio] += mass * p
            masses = longer
        size = Fraction(0)
        for z in sorted(filter(None, masses), reverse=True):
            taken = min(masses[z], power / z)
            size, power = size + taken, power - taken * z
        return size

    def __str__(self) -> str:
        return f"{self.pre} -> {self.post}"
