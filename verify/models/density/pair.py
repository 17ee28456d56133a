"""The model of two continuous laws, of which one or both are written densities."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.precision import working_precision
from verify.laws.density.partition import LEAST_PRECISION
from verify.models.base import Atom
from verify.models.density.table import Table, table_of
from verify.models.discrete import DiscreteModel
from verify.models.ratio import Pair

_LEAST_PRECISION = 128  # bits: with fewer, a crossing would be looser than its cell
_ALL_BUT = 1e-12  # the mass outside the atoms, in a model that counts as discrete


class DensityPair(Pair):
    """Its cells are made at the first use, which is where an invalid density is refused."""

    @cached_property
    def table(self) -> Table:
        return table_of(*self.laws)

    @property
    def default_rtol(self) -> str:
        return "1e-4"

    @property
    def has_atoms(self) -> bool:
        return bool(self.table.atoms)

    @property
    def discrete(self) -> DiscreteModel | None:
        _, pre, post = self.rough_atoms
        return DensitySteps(*self.laws) if min(pre.sum(), post.sum()) > 1 - _ALL_BUT else None

    def atoms(self) -> list[Atom]:
        blur, events = self.table.blur, self.table.atoms.values()
        return [Atom(a.least, a.most, a.pre + blur, a.post + blur) for a in events]

    def untied_atoms(self) -> list[Atom]:
        places = zip(self.atoms(), self.table.placed_logs.values(), strict=True)
        return [atom._replace(least_log=log) for atom, log in places]

    @cached_property
    def rough_atoms(self) -> tuple[Floats, Floats, Floats]:
        rows = [(log, float(a.pre), float(a.post)) for log, a in self.table.atoms.items()]
        log_ratio, pre, post = np.array([(-np.inf, float(self.zero_mass()[0]), 0), *sorted(rows)]).T
        return log_ratio, pre, post

    def zero_mass(self) -> tuple[Fraction, Fraction]:
        zero_mass = self.table.zero_mass
        with working_precision(LEAST_PRECISION):
            return self._below_one(zero_mass + arb(0, 2.0**-LEAST_PRECISION))

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        return self.table.cdfs(log_t)

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        table = self.table
        with working_precision(max(ctx.prec, _LEAST_PRECISION)):
            return table.sums.enclose(log_t)

    def enclose_untied(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        table = self.table
        with working_precision(max(ctx.prec, _LEAST_PRECISION)):
            return [(a + table.blur, b + table.blur) for a, b in table.untied.enclose(log_t)]


class DensitySteps(DiscreteModel, DensityPair):
    """The same model, where L is a step function."""
