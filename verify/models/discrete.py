"""Laws on the counts 0, 1, 2, ..., whose likelihood ratio has atoms."""

from __future__ import annotations

import math
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from verify.core.arrays import Floats
from verify.core.exact import ball, rational_bounds
from verify.core.precision import working_precision
from verify.models.base import Model

_FLOOR_PRECISION = 1400  # bits: more than any number in a certificate has


class Atom(NamedTuple):
    """One outcome with L > 0: bounds on its log L, and its probabilities."""

    least_log: Fraction
    most_log: Fraction
    pre: arb
    post: arb


class Floor(NamedTuple):
    """Bounds on the least value c of L, and a lower bound on beta = P_inf(L = c)."""

    least: Fraction
    most: Fraction
    mass: Fraction


class DiscreteModel(Model):
    @property
    def has_atoms(self) -> bool:
        return True

    @property
    def discrete(self) -> DiscreteModel:
        return self

    @abstractmethod
    def atoms(self) -> list[Atom]:
        """Distinct outcomes that hold nearly all the mass. The rest is bounded, not dropped."""

    @abstractmethod
    def floor(self) -> Floor: ...

    @property
    def pre_only_mass(self) -> Fraction:
        """P_inf(L = 0): the outcomes that are possible only before the change."""
        return Fraction(0)

    def zero_mass(self) -> tuple[Fraction, Fraction]:
        return self.pre_only_mass, self.pre_only_mass

    @cached_property
    def rough_atoms(self) -> tuple[Floats, Floats, Floats]:
        """log L in rising order, -inf first, and its probabilities under both laws, as floats."""
        with working_precision(128):
            rows = [(float(a.least_log), float(a.pre), float(a.post)) for a in self.atoms()]
        log_ratio, pre, post = np.array([(-np.inf, float(self.pre_only_mass), 0), *sorted(rows)]).T
        return log_ratio, pre, post

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        log_ratio, pre, post = self.rough_atoms
        last = np.searchsorted(log_ratio, log_t, side="right") - 1
        return np.cumsum(pre)[last].clip(0, 1), np.cumsum(post)[last].clip(0, 1)

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        (most_logs, surely), (least_logs, possibly) = _running_totals(self, ctx.prec)
        unlisted = [1 - total for total in possibly[-1]]
        counts = [(bisect_right(most_logs, x), bisect_right(least_logs, x)) for x in log_t]
        known = {
            (i, j): (
                surely[i][0].union(possibly[j][0] + unlisted[0]),
                surely[i][1].union(possibly[j][1] + unlisted[1]),
            )
            for i, j in set(counts)
        }
        return [known[pair] for pair in counts]


@lru_cache(maxsize=4)
def _running_totals(
    model: DiscreteModel, precision: int
) -> list[tuple[list[Fraction], list[tuple[arb, arb]]]]:
    """The atoms' upper bounds in order with the mass up to each; then the same for lower bounds."""
    with working_precision(precision):
        atoms, orders = model.atoms(), []
        for logs in ([a.most_log for a in atoms], [a.least_log for a in atoms]):
            order = sorted(range(len(atoms)), key=logs.__getitem__)
            pre = accumulate((atoms[i].pre for i in order), initial=ball(model.pre_only_mass))
            post = accumulate((atoms[i].post for i in order), initial=arb(0))
            orders.append(([logs[i] for i in order], list(zip(pre, post, strict=True))))
    return orders


@dataclass(frozen=True)
class FiniteModel(DiscreteModel):
    """Exact probabilities of the outcomes 0, 1, .... Where the first is 0, so is the second."""

    pre: str
    post: str
    pre_probabilities: tuple[Fraction, ...]
    post_probabilities: tuple[Fraction, ...]

    def __hash__(self) -> int:
        return hash((self.pre, self.post))

    @property
    def finite(self) -> FiniteModel:
        return self

    @cached_property
    def _ratios(self) -> list[tuple[Fraction, Fraction, Fraction]]:
        pairs = zip(self.pre_probabilities, self.post_probabilities, strict=True)
        return [(q / p, p, q) for p, q in pairs if p > 0]

    @property
    def pre_only_mass(self) -> Fraction:
        return sum((p for ratio, p, _ in self._ratios if ratio == 0), Fraction(0))

    def atoms(self) -> list[Atom]:
        return [
            Atom(*rational_bounds(ball(ratio).log()), ball(p), ball(q))
            for ratio, p, q in self._ratios
            if ratio > 0
        ]

    def floor(self) -> Floor:
        least = min(ratio for ratio, _, _ in self._ratios)
        mass = sum((p for ratio, p, _ in self._ratios if ratio == least), Fraction(0))
        return Floor(least, least, mass)


@dataclass(frozen=True)
class PoissonPair(DiscreteModel):
    """Poisson(pre_rate) -> Poisson(post_rate): log L = k log(post / pre) - (post - pre)."""

    pre: str
    post: str
    pre_rate: Fraction
    post_rate: Fraction

    def pooled(self, block: int) -> DiscreteModel | None:
        rates = block * self.pre_rate, block * self.post_rate
        return PoissonPair("", "", *rates) if max(rates) <= 10**5 else None

    def atoms(self) -> list[Atom]:
        rates = self.pre_rate, self.post_rate
        counts: set[int] = set()
        for rate in rates:
            reach = 13 * math.sqrt(rate) + 30
            counts.update(range(max(math.floor(rate - reach), 0), math.ceil(rate + reach)))
        log_quotient, gap = ball(self.post_rate / self.pre_rate).log(), rates[1] - rates[0]
        atoms = []
        for k in sorted(counts):
            least, most = rational_bounds(k * log_quotient)
            pre, post = (
                (k * ball(rate).log() - ball(rate) - arb(k + 1).lgamma()).exp() for rate in rates
            )
            atoms.append(Atom(least - gap, most - gap, pre, post))
        return atoms

    def floor(self) -> Floor:
        if self.post_rate < self.pre_rate:  # L falls to 0 and never gets there
            return Floor(Fraction(0), Fraction(0), Fraction(0))
        with working_precision(_FLOOR_PRECISION):
            at_zero = rational_bounds(ball(self.pre_rate - self.post_rate).exp())
            return Floor(*at_zero, rational_bounds(ball(-self.pre_rate).exp())[0])
