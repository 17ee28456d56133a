"""Newton's step for the smooth part of a residual, from a Jacobian on a few knots.

The rough part needs no Jacobian: a weight is set to its price, and a quota to A_n / r. So the
Jacobian of a hastened problem on a wide ladder serves the true one.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.search.front.equations import Equations

_NUDGE = 1e-7
_BATCH_CELLS = 2 * 10**6
_LEAST_BATCH = 3


@dataclass(frozen=True, eq=False)
class Coarse:
    """Changes of the weights and quotas that are linear between `knots`; time 0 has its own.

    They are in units of the equations' `scales`.
    """

    knots: Floats
    horizon: int
    jacobian: Floats | None = None

    @classmethod
    def even(cls, horizon: int, count: int) -> Coarse:
        return cls(np.unique(np.linspace(1, horizon - 1, count).round()), horizon)

    def slowed(self, ratio: int) -> Coarse:
        return Coarse(ratio * self.knots, ratio * self.horizon, self.jacobian)

    @property
    def gap(self) -> float:
        """The mean number of steps between knots."""
        return float(self.knots[-1] / len(self.knots))

    @cached_property
    def _hats(self) -> csr_array:
        """The outer ones go on straight to the ends, so that a knot is the same at any speed."""
        times, knots = np.arange(1, self.horizon), self.knots
        left = (np.searchsorted(knots, times) - 1).clip(0, len(knots) - 2)
        right = (times - knots[left]) / np.diff(knots)[left]
        places = np.tile(times - 1, 2), np.concatenate([left, left + 1])
        hats = csr_array((np.concatenate([1 - right, right]), places))
        return block_diag([eye_array(1), hats, eye_array(1), hats, eye_array(2)], format="csr")

    @cached_property
    def _inverse_gram(self) -> Floats:
        return np.linalg.inv((self._hats.T @ self._hats).toarray())

    def _fit(self, values: Floats) -> Floats:
        return self._inverse_gram @ (self._hats.T @ values)

    def smoothed(self, values: Floats) -> Floats:
        return self._hats @ self._fit(values)

    def differentiated(self, equations: Equations, unknowns: Floats) -> Coarse:
        """With the Jacobian at this point, by finite differences."""
        nudges = _NUDGE * equations.scales(unknowns)[:, None]
        size, columns = max(_BATCH_CELLS // equations.cells, _LEAST_BATCH), []
        for start in range(0, self._hats.shape[1], size):
            batch = np.pad(self._hats[:, start : start + size].toarray(), ((0, 0), (1, 0)))
            found = equations.residuals(unknowns[:, None] + nudges * batch)
            columns.append(self._fit(found[:, 1:] - found[:, :1]) / _NUDGE)
        return replace(self, jacobian=np.hstack(columns))

    def step(self, residual: Floats, ridge: float) -> Floats:
        """With `ridge` on the weights' diagonal: before the first stop, they hardly matter."""
        assert self.jacobian is not None
        smooth, added = self._fit(residual), np.zeros(len(self.jacobian))
        added[1 : len(self.knots) + 1] = ridge
        answer = np.linalg.solve(self.jacobian + np.diag(added), smooth)
        return self._hats @ (smooth - answer) - residual
