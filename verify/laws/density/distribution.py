"""A written density with the methods of a frozen scipy law. No verdict rests on these floats."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb, arb_poly
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike

from verify.core.arrays import Floats
from verify.core.precision import working_precision
from verify.laws.density.curve import Curve
from verify.laws.density.integral import integral_of
from verify.laws.density.logarithm import log_values
from verify.laws.density.partition import LEAST_PRECISION
from verify.laws.density.taylor import DEGREE

_LARGEST = Fraction(10**300)
_FAR_TAIL = 1e-16  # a moment is taken not to exist if this much mass makes a share of it
_SHARE = 1e-3


def float_coefficients(model: arb_poly) -> list[float]:
    """Of a Taylor model, but for its remainder."""
    return [float(model[k].mid()) for k in range(DEGREE)]


class Distribution:
    def __init__(self, curve: Curve) -> None:
        integral, self._curve = integral_of(curve), curve
        rows, edges = [], []
        with working_precision(LEAST_PRECISION):
            self._log_total, scale = float(integral.total.log()), 1 / integral.total
            for low, high, _, (bounds, model, _) in integral.cells:
                if model is None or not bounds.low > 0:
                    model = arb_poly([arb(0)])
                rows.append(float_coefficients(model * scale))
                edges.append([float(min(max(end, -_LARGEST), _LARGEST)) for end in (low, high)])
        self._lows, self._highs = np.array(edges).T
        self._densities = np.array(rows).T
        self._integrals = polynomial.polyint(self._densities, lbnd=-1)
        self._masses = polynomial.polyval(1.0, self._integrals).clip(0)
        self._below = np.cumsum(self._masses) - self._masses
        self._above = np.append(np.cumsum(self._masses[::-1])[-2::-1], 0)

    def support(self) -> tuple[float, float]:
        low, high = self._curve.low, self._curve.high
        return -math.inf if low is None else float(low), math.inf if high is None else float(high)

    @np.errstate(all="ignore")
    def logpdf(self, x: ArrayLike) -> Floats:
        xs, (low, high) = np.asarray(x, dtype=float), self.support()
        logs = log_values(self._curve.tree, xs.ravel()).reshape(xs.shape)
        return np.where((low <= xs) & (xs <= high), logs - self._log_total, -np.inf)

    def pdf(self, x: ArrayLike) -> Floats:
        return np.exp(self.logpdf(x))

    @np.errstate(all="ignore")
    def _split(self, x: ArrayLike) -> tuple[Floats, Floats]:
        xs = np.asarray(x, dtype=float)
        cell = (np.searchsorted(self._lows, xs, side="right") - 1).clip(0)
        low, high = self._lows[cell], self._highs[cell]
        s = np.where(xs >= high, 1.0, 2 * (xs - low) / (high - low) - 1).clip(-1, 1)
        part = polynomial.polyval(s, self._integrals[:, cell], tensor=False)
        below, above = self._below[cell] + part, self._above[cell] + (self._masses[cell] - part)
        return below.clip(0, 1), above.clip(0, 1)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._split(x)[0]

    def sf(self, x: ArrayLike) -> Floats:
        return self._split(x)[1]

    def ppf(self, q: ArrayLike) -> Floats:
        cell = (np.searchsorted(self._below, np.asarray(q)) - 1).clip(0)
        return self._within(cell, np.asarray(q) - self._below[cell])

    def isf(self, q: ArrayLike) -> Floats:
        cell = np.searchsorted(-self._above, -np.asarray(q), side="right")
        cell = cell.clip(0, len(self._above) - 1)
        return self._within(cell, self._masses[cell] - (np.asarray(q) - self._above[cell]))

    def _within(self, cell: np.ndarray, part: Floats) -> Floats:
        """The points with so much of their cells' mass below them."""
        share, integrals = np.zeros(np.shape(part)), self._integrals[:, cell]
        for step in 0.5 ** np.arange(1, 54):
            share += step * (polynomial.polyval(2 * (share + step) - 1, integrals, False) <= part)
        return self._lows[cell] + share * (self._highs[cell] - self._lows[cell])

    def mean(self) -> float:
        return self._moment(0.0, 1)

    def median(self) -> float:
        return float(self.ppf(0.5))

    def std(self) -> float:
        return math.sqrt(self._moment(self.mean(), 2))

    @np.errstate(all="ignore")
    def _moment(self, centre: float, power: int) -> float:
        s, weights = legendre.leggauss(DEGREE)
        xs = self._lows[:, None] + (self._highs - self._lows)[:, None] * (s + 1) / 2
        masses = polynomial.polyval(s, self._densities) * weights
        parts = np.where(masses > 0, masses * (xs - centre) ** power, 0).sum(axis=1)
        far = np.minimum(self._below, self._above) + self._masses < _FAR_TAIL
        exists = np.abs(parts[far]).sum() <= _SHARE * np.abs(parts).sum()
        return float(parts.sum()) if exists else math.nan


@lru_cache(maxsize=8)
def distribution_of(curve: Curve) -> Distribution:
    return Distribution(curve)
