"""Models whose likelihood ratio is all atoms (docs/proof-models.md, part 5)."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, zip_longest

import numpy as np
from flint import arb, ctx

from verify.core.arrays import Floats
from verify.core.exact import ball, rational_bounds
from verify.core.memo import cached_property
from verify.laws.base import CountLaw
from verify.models.base import Atom, Floor, Model
from verify.models.ratio import Pair

__all__ = ["EXACT_PRECISION", "DiscreteModel", "FiniteModel", "Floor", "atom_cdfs"]

EXACT_PRECISION = 1400  # bits: more than any number in a certificate has

_Totals = tuple[list[Fraction], list[arb], list[arb]]


class DiscreteModel(Pair):
    """Its `atoms` and L = 0 hold nearly all the mass. The rest is bounded, not dropped."""

    _totals: tuple[int, _Totals, _Totals] | None = None  # and the precision they were made at

    @property
    def has_atoms(self) -> bool:
        return True

    @property
    def discrete(self) -> DiscreteModel:
        return self

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        return atom_cdfs(self, log_t)

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        if self._totals is None or self._totals[0] != ctx.prec:
            atoms = self.atoms()
            self._totals = (
                ctx.prec,
                self._running_totals(atoms, [atom.most_log for atom in atoms]),
                self._running_totals(atoms, [atom.least_log for atom in atoms]),
            )
        _, (most_logs, *surely), (least_logs, *possibly) = self._totals
        unlisted = [1 - totals[-1] for totals in possibly]
        counts = [(bisect_right(most_logs, x), bisect_right(least_logs, x)) for x in log_t]
        known = {
            (i, j): (
                surely[0][i].union(possibly[0][j] + unlisted[0]),
                surely[1][i].union(possibly[1][j] + unlisted[1]),
            )
            for i, j in set(counts)
        }
        return [known[pair] for pair in counts]

    def _running_totals(self, atoms: list[Atom], logs: list[Fraction]) -> _Totals:
        """`logs` in order, and the mass up to each under both laws."""
        order = sorted(range(len(atoms)), key=logs.__getitem__)
        pre = accumulate((atoms[i].pre for i in order), initial=ball(self.zero_mass()[0]))
        post = accumulate((atoms[i].post for i in order), initial=arb(0))
        return [logs[i] for i in order], list(pre), list(post)


def atom_cdfs(model: Model, log_t: Floats) -> tuple[Floats, Floats]:
    """The part of F_inf(t) and F_0(t) that is in atoms or at L = 0, in floating point."""
    log_ratio, pre, post = model.rough_atoms
    last = np.searchsorted(log_ratio, log_t, side="right") - 1
    return np.cumsum(pre)[last].clip(0, 1), np.cumsum(post)[last].clip(0, 1)


class FiniteModel(DiscreteModel):
    """Exact probabilities of the outcomes 0, 1, .... Where the first is 0, so is the second."""

    def __init__(self, before: CountLaw, after: CountLaw) -> None:
        super().__init__(before, after)
        lists = (law.probabilities() for law in (before, after))
        pre, post = zip(*zip_longest(*lists, fillvalue=Fraction(0)), strict=True)
        self.pre_probabilities: tuple[Fraction, ...] = pre
        self.post_probabilities: tuple[Fraction, ...] = post

    @property
    def finite(self) -> FiniteModel:
        return self

    @cached_property
    def ratios(self) -> dict[int, Fraction]:
        """L at each possible outcome."""
        pairs = enumerate(zip(self.pre_probabilities, self.post_probabilities, strict=True))
        return {outcome: q / p for outcome, (p, q) in pairs if p > 0}

    def zero_mass(self) -> tuple[Fraction, Fraction]:
        mass = self._mass_at(Fraction(0))
        return mass, mass

    def atoms(self) -> list[Atom]:
        pre, post = self.pre_probabilities, self.post_probabilities
        return [
            Atom(*rational_bounds(ball(ratio).log()), ball(pre[outcome]), ball(post[outcome]))
            for outcome, ratio in self.ratios.items()
            if ratio > 0
        ]

    def floor(self) -> Floor:
        least = min(self.ratios.values())
        return Floor(least, least, self._mass_at(least))

    def _mass_at(self, ratio: Fraction) -> Fraction:
        outcomes = (outcome for outcome, value in self.ratios.items() if value == ratio)
        return sum((self.pre_probabilities[outcome] for outcome in outcomes), Fraction(0))
