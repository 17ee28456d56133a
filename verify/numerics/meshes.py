"""Geometric meshes: their span, their step among atoms, and interpolation between nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from verify.core.arrays import Floats
from verify.core.exact import round_down

_HEAVIEST_ATOMS = 50  # the others hardly affect the choice of a step
_STEP_RANGE = 1.1  # an aligned step is finer than the one asked for by at most this factor


@dataclass(frozen=True)
class Mesh:
    """Nodes exp((first + i) step) for 0 <= i < size."""

    step: Fraction
    first: int
    size: int

    @classmethod
    def covering(cls, low: float, high: float, step: float) -> Mesh:
        # The odd factor keeps the grid's ratios off the atoms of a discrete model.
        exact = round_down(step, 3) * Fraction(99991, 100000)
        first = math.floor(math.log(low) / exact)
        return cls(exact, first, max(math.ceil(math.log(high) / exact) - first + 1, 4))

    def aligned(self, atoms: Floats, masses: Floats) -> Mesh:
        """A slightly finer mesh on which these values of log L lie alike in their cells.

        One offset then stands for them all, and the automaton multiplies almost exactly.
        """
        heaviest = np.argsort(-masses)[:_HEAVIEST_ATOMS]
        atoms, masses = atoms[heaviest], masses[heaviest] / masses[heaviest].sum()
        longest = float(self.step)
        steps = np.geomspace(longest / _STEP_RANGE, longest, 500)
        gaps = np.abs(atoms - atoms[0])
        for gap in gaps[gaps > longest][:1]:
            counts = np.arange(math.ceil(gap / longest), math.ceil(_STEP_RANGE * gap / longest) + 1)
            steps = np.append(steps, gap / counts[:5000])
        places = 1 - (-atoms / steps[:, None]) % 1
        mean = places @ masses
        # Chords, for their part, lose least where the atoms lie near the nodes.
        scatter = (places - mean[:, None]) ** 2 @ masses + mean * (1 - mean) / 20
        on_an_edge = ((np.minimum(places, 1 - places) < 1e-4) & (atoms != 0)).any(axis=1)
        step = Fraction(f"{steps[np.argmin(scatter + on_an_edge)]:.12e}")
        ratio = self.step / step
        return Mesh(step, math.floor(self.first * ratio), math.ceil(self.size * ratio) + 1)


class Rounding:
    """Linear interpolation at `points` between `nodes`, and its transpose. Batches go by row."""

    def __init__(self, nodes: Floats, points: Floats) -> None:
        self._size = len(nodes)
        place = np.interp(points, nodes, np.arange(self._size, dtype=float))
        index = np.minimum(place.astype(np.intp), self._size - 2)
        self.higher = place - index
        if points.ndim == 2:
            index += self._size * np.arange(len(points))[:, None]
        self.index = index

    def read(self, values: Floats) -> Floats:
        flat = values.ravel()
        lower = flat.take(self.index)
        return lower + self.higher * (flat[1:].take(self.index) - lower)

    def slopes(self, nodes: Floats, values: Floats) -> Floats:
        """The derivative of `read` in the points; 0 where they lie outside the nodes."""
        inside = (self.higher > 0) & (self.higher < 1)
        return inside * (np.diff(values) / np.diff(nodes))[self.index]

    def matrix(self, scale: Floats) -> csr_array:
        """`read`, then a product with `scale`, as a matrix."""
        entries = np.column_stack([scale * (1 - self.higher), scale * self.higher]).ravel()
        columns = np.column_stack([self.index, self.index + 1]).ravel()
        starts = np.arange(0, len(entries) + 1, 2)
        return csr_array((entries, columns, starts), shape=(len(scale), self._size))

    def spread(self, mass: Floats) -> Floats:
        shape = (*mass.shape[:-1], self._size)
        moved = mass * self.higher
        total = np.bincount(self.index.ravel(), (mass - moved).ravel(), math.prod(shape))
        total[1:] += np.bincount(self.index.ravel(), moved.ravel(), math.prod(shape) - 1)
        return np.asarray(total, dtype=float).reshape(shape)
