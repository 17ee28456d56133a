"""What every solver and the checker know about a model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from flint import arb

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.precision import working_precision
from verify.laws.base import Law

if TYPE_CHECKING:
    from verify.models.discrete import DiscreteModel, FiniteModel


class Atom(NamedTuple):
    """One outcome with L > 0: bounds on its log L, and its probabilities."""

    least_log: Fraction
    most_log: Fraction
    pre: arb
    post: arb


class Floor(NamedTuple):
    """Bounds on a number c <= L, and a lower bound on beta = P_inf(L = c)."""

    least: Fraction
    most: Fraction
    mass: Fraction


class Model(ABC):
    """The distribution functions F_inf and F_0 of the one-step likelihood ratio L.

    F_inf(t) = P(L <= t) before the change and F_0(t) = P(L <= t) after it. Both take log t.
    A model is immutable and hashable, and equal models have equal distribution functions.
    """

    pre: str
    post: str

    @property
    def certifiable(self) -> bool:
        """Whether `enclose` is available."""
        return True

    @property
    def normal_shift(self) -> Fraction | None:
        """theta > 0 if log L is normal with variance theta^2, as under a normal mean shift."""
        return None

    @property
    def uniform_ratio(self) -> bool:
        """Whether L is uniform on (0, 2) before the change, as when an exponential rate doubles."""
        return False

    @property
    def has_atoms(self) -> bool:
        """Whether L takes some positive value with positive probability, so ties carry mass."""
        return False

    @property
    def default_rtol(self) -> str:
        """The relative width that `bound` seeks unless told otherwise."""
        return "1e-4" if self.has_atoms else "1e-6"

    @property
    def discrete(self) -> DiscreteModel | None:
        """The model as a list of outcomes, if it has one."""
        return None

    @property
    def finite(self) -> FiniteModel | None:
        """The model as finitely many outcomes with exact probabilities, if it is that."""
        return None

    @property
    def laws(self) -> tuple[Law, Law] | None:
        """The laws of an observation before and after the change, if the model names them."""
        return None

    def affine_log_ratio(self) -> tuple[arb, arb] | None:
        """(slope, offset), if log L = slope x + offset for every x, in the user's units."""
        return None

    def pooled(self, block: int) -> DiscreteModel | None:
        """A model whose L is the product of `block` of this one's, if its outcomes are few."""
        return None

    def floor(self) -> Floor:
        """With c the least value of L where that is known to be an atom, and otherwise 0."""
        return Floor(Fraction(0), Fraction(0), self.zero_mass()[0])

    def atoms(self) -> list[Atom]:
        """Disjoint events on which L is constant and positive, at the current Arb precision."""
        return []

    @cached_property
    def rough_atoms(self) -> tuple[Floats, Floats, Floats]:
        """log L in rising order, -inf first, and its probabilities under both laws, as floats."""
        with working_precision(128):
            rows = [(float(a.least_log), float(a.pre), float(a.post)) for a in self.atoms()]
        log_ratio, pre, post = np.array([(-np.inf, float(self.zero_mass()[0]), 0), *sorted(rows)]).T
        return log_ratio, pre, post

    @abstractmethod
    def zero_mass(self) -> tuple[Fraction, Fraction]:
        """Bounds, below 1, on P_inf(L = 0): the outcomes possible only before the change."""

    @abstractmethod
    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        """F_inf(t) and F_0(t) in floating point. No verdict rests on these."""

    @abstractmethod
    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        """Balls that contain F_inf(t) and F_0(t), for each t, at the current Arb precision."""

    def enclose_untied(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        """As `enclose`, for a bound on V_P or on the frontier, and for nothing else.

        The balls contain the distribution functions of two fixed models, one at most and one at
        least as informative as this. They stay narrow where an atom cannot be told from a node
        (docs/proof-densities.md, part 7).
        """
        return self.enclose(log_t)

    def untied_atoms(self) -> list[Atom]:
        """As `atoms`, with `least_log` where `enclose_untied` counts each. It is for detectors."""
        return self.atoms()


def signal_strength(model: Model) -> float:
    """The normal mean shift, in standard deviations, that is as easy to detect. An estimate.

    It matches the Bhattacharyya coefficient E_inf sqrt(L), which is exp(-shift^2 / 8).
    """
    half = np.geomspace(1e-5, 60, 300)
    cdfs = model.cdfs(np.concatenate([-half[::-1], [0.0], half]))
    pre, post = (np.diff(cdf, prepend=0, append=1).clip(0) for cdf in cdfs)
    overlap = float(np.sqrt(pre * post).sum())
    return float(np.sqrt(-8 * np.log(min(max(overlap, 1e-300), 1.0))))
