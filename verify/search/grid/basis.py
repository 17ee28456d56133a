"""The unknowns of the search, with the weights in a small basis."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from verify.core.arrays import Floats
from verify.core.memo import cached_property

_SPACING = 0.3  # of new knots, relative to their distance from time 0


@dataclass(frozen=True)
class Basis:
    """Weights that are linear between knots and reach 1 at the last knot, the horizon K."""

    knots: tuple[int, ...] = (0, 1)

    @property
    def horizon(self) -> int:
        return self.knots[-1]

    @property
    def size(self) -> int:
        return len(self.knots) - 1

    def extended(self, horizon: int) -> Basis:
        knots = list(self.knots)
        while knots[-1] < horizon:
            knots.append(knots[-1] + max(1, int(_SPACING * knots[-1])))
        return Basis(tuple(knots))

    def split_around(self, times: list[int]) -> Basis:
        """Halve the intervals that hold these times, and their neighbours."""
        hit = np.searchsorted(self.knots, times, side="right") - 1
        intervals = np.unique(np.concatenate([hit - 1, hit, hit + 1]).clip(0, self.size - 1))
        middles = {(self.knots[i] + self.knots[i + 1]) // 2 for i in intervals}
        return Basis(tuple(sorted({*self.knots, *middles})))

    @cached_property
    def hats(self) -> csr_array:
        """Times by knots."""
        times = np.arange(self.horizon)
        place = np.interp(times, self.knots, np.arange(self.size + 1))
        left = place.astype(int)
        entries = np.concatenate([1 - (place - left), place - left])
        places = np.tile(times, 2), np.concatenate([left, left + 1])
        return csr_array((entries, places), shape=(self.horizon, self.size + 1))[:, :-1]

    def weights(self, at_knots: Floats) -> Floats:
        return (1 + (self.hats @ (at_knots.T - 1)).T).clip(0)

    def averages(self, by_time: Floats) -> Floats:
        """Local means around each knot."""
        return by_time @ self.hats / self.hats.sum(axis=0)


@dataclass(frozen=True)
class Iterate:
    """The unknowns: the weights at the knots, then log B and log(r - 1)."""

    basis: Basis
    unknowns: Floats

    @property
    def weights(self) -> Floats:
        return self.basis.weights(self.unknowns[:-2])

    @property
    def boundary(self) -> float:
        return math.exp(self.unknowns[-2])

    @property
    def risk(self) -> float:
        return 1 + math.exp(self.unknowns[-1])

    def on(self, basis: Basis) -> Iterate:
        at_knots = np.interp(basis.knots[:-1], self.basis.knots, np.append(self.unknowns[:-2], 1))
        return Iterate(basis, np.append(at_knots, self.unknowns[-2:]))
