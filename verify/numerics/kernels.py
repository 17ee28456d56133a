"""Banded Toeplitz maps, applied by whichever product is quickest."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import toeplitz
from scipy.sparse import csr_array, diags_array, hstack

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.pulse import pulse

_FEW_ATOMS = 16  # up to here a sparse product beats the FFT
_NARROW_BAND = 30_000  # the product of the band's reaches down and up
DENSE_SIZE = 400  # up to here a matrix product beats the FFT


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
        pulse()
        if self._rows <= DENSE_SIZE:
            return values @ self.matrix.T
        if values.ndim == 1 and len(self._support) <= _FEW_ATOMS:
            return self.sparse @ values
        banded = self._filtered(values[..., self._count :], self._spectrum.conj())
        return banded[..., : self._rows] + values[..., : self._count] @ self._edges

    def flow(self, mass: Floats) -> Floats:
        pulse()
        if self._rows <= DENSE_SIZE:
            return mass @ self.matrix
        if mass.ndim == 1 and len(self._support) <= _FEW_ATOMS:
            return self.sparse_transposed @ mass
        banded = self._filtered(mass, self._spectrum)[..., : self._rows - 1]
        return np.concatenate([mass @ self._edges.T, banded], axis=-1)

    def _filtered(self, values: Floats, spectrum: NDArray[np.complex128]) -> Floats:
        return np.asarray(fft.irfft(fft.rfft(values, self._length) * spectrum, self._length))
