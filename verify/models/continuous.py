"""The law of L for two laws with densities (docs/proof-models.md)."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb, ctx

from verify.core.arrays import Floats
from verify.core.exact import ball, rational_bounds
from verify.core.memo import cached_property
from verify.core.precision import working_precision
from verify.laws.arithmetic.balls import BALLS
from verify.laws.arithmetic.floats import FLOATS
from verify.laws.base import ContinuousLaw, Piece
from verify.laws.formula import X
from verify.laws.gamma import Gamma
from verify.laws.normal import Normal
from verify.models.base import Atom, Floor, Model
from verify.models.branches import Branch, Laws, branches_of, end_cdfs
from verify.models.discrete import EXACT_PRECISION, DiscreteModel, atom_cdfs
from verify.models.logarithms import log_bounds
from verify.models.ratio import Pair, in_common_units, ratio_pieces, reduced

_LEAST_PRECISION = 128  # bits: with fewer, a crossing could not be told from its neighbours


def continuous_model(before: ContinuousLaw, after: ContinuousLaw) -> Model | None:
    """The model, or None if the laws are identical."""
    pair = ContinuousPair(before, after)
    old, new = pair.standard_laws
    pair.zero_mass()  # it refuses a second law that the first all but rules out
    if not any(piece.formula.shapes for piece in pair.pieces):
        return None if old.support == new.support else StepPair(before, after)
    if isinstance(old, Normal) and isinstance(new, Normal) and old.units[1] == new.units[1]:
        return NormalShift(before, after)
    return pair


class ContinuousPair(Pair):
    """The support falls into where L = 0, atoms, branches, and a negligible rest."""

    def __init__(self, before: ContinuousLaw, after: ContinuousLaw) -> None:
        super().__init__(before, after)
        self.standard_laws: Laws = in_common_units(*reduced(before, after))
        self.pieces: list[Piece] = ratio_pieces(*self.standard_laws)

    @property
    def uniform_ratio(self) -> bool:
        old, new = self.standard_laws
        return (
            isinstance(old, Gamma)
            and isinstance(new, Gamma)
            and old.shape == new.shape == 1
            and new.rate == 2 * old.rate
        )

    @property
    def has_atoms(self) -> bool:
        return not all(piece.formula.shapes for piece in self.pieces)

    def atoms(self) -> list[Atom]:
        atoms = []
        for low, high, formula in self.pieces:
            if not formula.shapes:
                pre, post = (end_cdfs(law, low, high) for law in self.standard_laws)
                atoms.append(Atom(*log_bounds(formula), pre[1] - pre[0], post[1] - post[0]))
        return atoms

    def floor(self) -> Floor:
        """Where log L is made of rational lines, it is least at the end of one."""
        old, new = self.standard_laws
        values: list[Fraction] = []
        for low, high, formula in self.pieces:
            slope, offset = formula.coefficient(X).rational_part, formula.rational_part
            lowest = Fraction(0) if not slope else low if slope > 0 else high
            if lowest is None or (formula - slope * X - offset).products:
                return super().floor()
            values.append(slope * lowest + offset)
        if old.support != new.support:
            return super().floor()
        with working_precision(EXACT_PRECISION):
            mass = sum((atom.pre for atom in self.atoms() if atom.most_log == min(values)), arb(0))
            return Floor(*rational_bounds(ball(min(values)).exp()), rational_bounds(mass)[0])

    def zero_mass(self) -> tuple[Fraction, Fraction]:
        return self._zero_bounds

    @cached_property
    def _zero_bounds(self) -> tuple[Fraction, Fraction]:
        old, new = self.standard_laws
        with working_precision(EXACT_PRECISION):
            below, up_to_top = end_cdfs(old, *new.support)
            return self._below_one(below + (1 - up_to_top))

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        total = np.array(atom_cdfs(self, log_t))
        for branch in _branches(self.standard_laws):
            total += branch.rough_masses(log_t)
        return total[0].clip(0, 1), total[1].clip(0, 1)

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        with working_precision(max(ctx.prec, _LEAST_PRECISION)):
            least, most = map(ball, self.zero_mass())
            zero, levels = least.union(most), [ball(value) for value in log_t]
            parts = [branch.masses(levels) for branch in _branches(self.standard_laws)]
            parts += [_atom_masses(atom, log_t) for atom in self.atoms()]
            pre_rest = (1 - zero - sum(whole[0] for whole, _ in parts)).union(arb(0))
            post_rest = arb(1 - sum(whole[1] for whole, _ in parts)).union(arb(0))
            totals = [(zero + pre_rest, post_rest)] * len(log_t)
            for _, found in parts:
                for i, (pre, post) in found.items():
                    totals[i] = totals[i][0] + pre, totals[i][1] + post
            return totals


class StepPair(DiscreteModel, ContinuousPair):
    """L is constant on each piece, as for two uniform laws. So the pieces are its outcomes."""


class NormalShift(ContinuousPair):
    """log L is normal, with mean -/+ theta^2 / 2 and variance theta^2."""

    @cached_property
    def _theta(self) -> Fraction:
        (mean, sd), (new_mean, _) = (law.parameters for law in self.standard_laws)
        return abs(new_mean - mean) / sd

    @property
    def normal_shift(self) -> Fraction:
        return self._theta

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        theta = max(float(self._theta), 1e-100)
        z = log_t / theta
        return FLOATS.normal_cdf(z + theta / 2), FLOATS.normal_cdf(z - theta / 2)

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        theta, cdf = ball(self._theta), BALLS.normal_cdf
        scores = (ball(value) / theta for value in log_t)
        return [(cdf(z + theta / 2), cdf(z - theta / 2)) for z in scores]


@lru_cache(maxsize=32)  # laws are immutable, and the work is done at precisions of its own
def _branches(laws: Laws) -> list[Branch]:
    smooth = (piece for piece in ratio_pieces(*laws) if piece.formula.shapes)
    return [branch for piece in smooth for branch in branches_of(laws, piece)]


def _atom_masses(
    atom: Atom, log_t: Sequence[Fraction]
) -> tuple[tuple[arb, arb], dict[int, tuple[arb, arb]]]:
    """As `Branch.masses`."""
    whole, perhaps = (atom.pre, atom.post), (atom.pre.union(arb(0)), atom.post.union(arb(0)))
    reached = ((i, level) for i, level in enumerate(log_t) if level >= atom.least_log)
    return whole, {i: whole if level >= atom.most_log else perhaps for i, level in reached}
