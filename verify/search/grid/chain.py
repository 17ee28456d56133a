"""The checker's automaton and chords in floating point, for a batch of rules at once.

Arrays over nodes or cells have that axis last.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import toeplitz
from scipy.sparse import csr_array, diags_array, hstack

from verify.core.arrays import Floats
from verify.core.exact import round_down
from verify.models.base import Model

_FEW_ATOMS = 16  # up to here a sparse product beats the FFT
_NARROW_BAND = 30_000  # the product of the band's reaches down and up
DENSE_SIZE = 400  # up to here a matrix product beats the FFT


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


class Kernel:
    """The map from values on columns to values on rows with weight `band[i - j + rows - 1]`.

    The first columns have weights of their own, `edges`, and the band starts after them.
    """

    def __init__(self, edges: Floats, band: Floats) -> None:
        self._edges, self._band = edges, band
        self._count, self._rows = edges.shape
        support = np.flatnonzero(np.abs(band) > 1e-19)
        self._support = support
        # Keep the middle, so that every row's entry lies inside the product.
        self._low = int(support.min(initial=self._rows - 2))
        self._high = int(support.max(initial=self._rows - 1))
        self._length = fft.next_fast_len(
            self._rows + max(self._high - self._rows, self._rows - self._low) + 3, real=True
        )
        circular = np.zeros(self._length)
        offsets = np.arange(self._low, self._high + 1)
        circular[offsets - (self._rows - 1)] = band[offsets]
        self._spectrum = fft.rfft(circular)

    @cached_property
    def matrix(self) -> Floats:
        rows = self._rows
        banded = toeplitz(self._band[rows - 1 :: -1], self._band[rows - 1 :])
        return np.hstack([self._edges.T, banded])

    @property
    def is_narrow(self) -> bool:
        """Whether a sparse LU of a matrix with this band is cheap."""
        below, above = self._rows - self._low, self._high + 2 - self._rows
        return len(self._support) <= _FEW_ATOMS and below * above <= _NARROW_BAND

    @cached_property
    def sparse(self) -> csr_array:
        """The matrix, for a band with few entries."""
        rows = self._rows
        entries = self._support if len(self._support) else np.array([rows - 1])
        bands = diags_array(
            self._band[entries].tolist(),
            offsets=(entries - (rows - 1)).tolist(),
            shape=(rows, rows - 1),
        )
        return csr_array(hstack([csr_array(self._edges.T), bands]))

    @cached_property
    def sparse_transposed(self) -> csr_array:
        return csr_array(self.sparse.T)

    def expect(self, values: Floats) -> Floats:
        if self._rows <= DENSE_SIZE:
            return values @ self.matrix.T
        if values.ndim == 1 and len(self._support) <= _FEW_ATOMS:
            return self.sparse @ values
        banded = self._filtered(values[..., self._count :], self._spectrum.conj())
        return banded[..., : self._rows] + values[..., : self._count] @ self._edges

    def flow(self, mass: Floats) -> Floats:
        if self._rows <= DENSE_SIZE:
            return mass @ self.matrix
        if mass.ndim == 1 and len(self._support) <= _FEW_ATOMS:
            return self.sparse_transposed @ mass
        banded = self._filtered(mass, self._spectrum)[..., : self._rows - 1]
        return np.concatenate([mass @ self._edges.T, banded], axis=-1)

    def _filtered(self, values: Floats, spectrum: NDArray[np.complex128]) -> Floats:
        return np.asarray(fft.irfft(fft.rfft(values, self._length) * spectrum, self._length))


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


class Chain:
    """One model on one mesh."""

    def __init__(self, model: Model, mesh: Mesh) -> None:
        self.model, self.mesh, self.size = model, mesh, mesh.size
        self.step = float(mesh.step)
        self.nodes = np.exp((mesh.first + np.arange(mesh.size)) * self.step)
        self.points = np.append(0.0, self.nodes)
        self.widths = np.diff(self.points)
        self._log_t = np.arange(1 - mesh.size, mesh.size + 1, dtype=np.float64) * self.step
        self._cdfs = model.cdfs(self._log_t)
        self.offset = self._unbiased_offset()
        self.places = np.maximum(self.points[:-1] + float(self.offset) * self.widths, self.nodes[0])
        self.pre, self.post = (
            Kernel(cdf[None, mesh.size - 1 :: -1].copy(), np.diff(cdf[:-1])) for cdf in self._cdfs
        )

    @cached_property
    def lumping_bias(self) -> Floats:
        """By node m, E_inf (x_0 - L m)+: what counting cell 0 as x_0 adds to the statistic."""
        pre, post = (cdf[self.size - 1 :: -1] for cdf in self._cdfs)
        return self.nodes[0] * pre - self.nodes * post

    def _unbiased_offset(self) -> Fraction:
        """The place in a cell that keeps the pre-change mean of the rounded L at 1.

        The middle would give a skewed L a drift that swamps a weak signal.
        """
        usable = self._log_t < 15
        t, pre, post = np.exp(self._log_t[usable]), *(np.diff(cdf[usable]) for cdf in self._cdfs)
        room = pre.clip(0) * np.diff(t)
        used = (post - pre * t[:-1]).clip(0, room)
        return Fraction(f"{(used.sum() + 1e-30) / (room.sum() + 2e-30):.8f}")

    @cached_property
    def chords(self) -> Kernel:
        """From U at the points to E_inf U(L m) at the nodes, with U linear between points."""
        t = np.exp(self._log_t)
        pre, post = self._cdfs
        origin = (pre - post / t).clip(0, pre)
        # This form of the ramp avoids the cancellation in G(t_{k+1}) - G(t_k).
        ramp = (pre[:-1] + (t[1:] * np.diff(pre) - np.diff(post)) / np.diff(t)).clip(
            pre[:-1], pre[1:]
        )
        from_each_node = slice(self.size - 1, None, -1)
        edges = np.array([origin[from_each_node], ramp[from_each_node] - origin[from_each_node]])
        return Kernel(edges, np.diff(ramp))

    def go_on(self, boundary: Floats | float) -> Floats:
        """By cell, the probability of going on."""
        return ((np.asarray(boundary)[..., None] - self.points[:-1]) / self.widths).clip(0, 1)

    def rounding(self, weight: Floats | float) -> Rounding:
        """From cells to nodes, after adding `weight`."""
        return Rounding(self.nodes, np.asarray(weight)[..., None] + self.places)

    def start(self, weight: Floats | float) -> Floats:
        """The law of the state at time 0."""
        points = np.asarray(weight)[..., None]
        return Rounding(self.nodes, points).spread(np.ones_like(points))
