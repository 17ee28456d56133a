"""The warning that the data fit neither law (docs/detect.md, "Warnings").

Each of two tests gives each row, or pair of rows, a factor e >= 0 whose mean is at most 1 under
both laws. So wherever the change falls, the product of the factors from the k-th on is a
supermartingale, and by Ville's inequality it ever reaches 1 / (LEVEL w_k) with probability at most
LEVEL w_k. The w_k sum to less than 1, so a test errs with probability below LEVEL in a run of any
length. One pair of rows may straddle the change; the limit is multiplied by its factor's mean.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from verify.core.arrays import Floats
from verify.data.cautions import Cautions
from verify.laws.base import Law

LEVEL = 4e-4  # for each of the two tests, which leaves 2e-4 of 1 in 1,000 for rounding
_TAIL_LEVELS = np.geomspace(0.5, 1e-15, 100)
_BEYOND = 2.0 ** np.arange(-4, 60)  # further edges, in widths of the range of those quantiles
_ROUNDING = 1e-3  # of the interquartile range: a recorded 0 stands for any value so small
_COUNT_LEVELS = np.linspace(0, 1, 102)[1:-1]
_TILT = 1 / 3  # gives the likelihood ratio of normal data with three times the variance
_LARGEST_SQUARE = 16.0  # so that no one pair of counts decides
_TINY = 1e-30  # keeps a divisor from 0
_VOID = "so the guarantee does not hold; check the laws, the units and the column"


class Evidence:
    """The largest product of the factors from some k on, times w_k = ln 2 / ((k+2) ln^2(k+2))."""

    def __init__(self, log_limit: float) -> None:
        self._log_limit, self._count, self._best = log_limit, 0, -math.inf

    def first_excess(self, log_factors: Floats) -> int | None:
        """Take more factors, and give the place of the first that takes it past the limit."""
        if not len(log_factors):
            return None
        shifted = self._count + 3.0 + np.arange(len(log_factors))
        log_weights = np.log(math.log(2) / (shifted * np.log(shifted) ** 2))
        sums = np.cumsum(log_factors)
        starts = np.maximum.accumulate(log_weights - (sums - log_factors))
        best = sums + np.maximum(starts, self._best)
        self._count, self._best = self._count + len(sums), float(best[-1])
        excess = best >= self._log_limit
        return int(excess.argmax()) if excess.any() else None


class Tails:
    """e is the integral of t p^(t-1) over 0 < t < 1, for the larger two-sided p-value p.

    It falls as p rises, and its integral over p is 1. p is rounded up to one value for each cell.
    """

    def __init__(self, laws: list[Any], counts: bool) -> None:
        edges = _quantiles(laws, _TAIL_LEVELS)
        reach = (np.ptp(edges) or 1) * _BEYOND
        edges = _finite(np.concatenate([edges[0] - reach, edges, edges[-1] + reach]))
        self._edges = np.unique(np.floor(edges)) if counts else edges
        p = np.zeros(len(self._edges) + 1)
        for law in laws:
            slack = 0 if counts else _ROUNDING * float(law.isf(0.25) - law.ppf(0.25))
            below = np.append(law.cdf(self._edges + slack), 1)
            above = np.append(1, law.sf(self._edges - slack))
            p = np.maximum(p, np.nan_to_num(2 * np.minimum(below, above), nan=1))
        surprise = -np.log(p.clip(1e-100, 0.999))
        self._log_factors = np.log((np.expm1(surprise) - surprise) / surprise**2)
        self.evidence = Evidence(-math.log(LEVEL))

    def log_factors(self, xs: Floats) -> Floats:
        return self._log_factors[np.searchsorted(self._edges, xs)]


class Dispersion:
    """e grows with (x - y)^2 / variance, for rows 1 and 2, 3 and 4, and so on.

    A change of level moves only one of these differences. Counts are grouped into cells, so that
    the means of e are finite sums.
    """

    def __init__(self, laws: list[Any]) -> None:
        levels = np.append(_COUNT_LEVELS, np.geomspace(1e-2, 1e-12, 30))
        self._edges = edges = _quantiles(laws, levels, below=1)
        places = np.append(edges, edges[-1] + 1)
        masses = [np.diff(law.cdf(edges), prepend=0, append=1).clip(0) for law in laws]
        means = np.array([mass @ places for mass in masses]).clip(_TINY)
        variances = np.array([m @ (places - m @ places) ** 2 for m in masses]).clip(_TINY)
        x, y, order = places[:, None], places, np.argsort(means)
        level = (x + y) / 2
        variance = level * np.interp(level, means[order], (variances / means)[order]) + _TINY
        factors = np.exp(_TILT * np.minimum((x - y) ** 2 / (2 * variance), _LARGEST_SQUARE))

        # A pair is compared with others of about its total, which says nothing of dispersion.
        totals = (x + y) // max(1, math.sqrt(variances.min()) / 2)
        groups = np.unique(totals, return_inverse=True)[1].ravel()
        chances = (np.outer(masses[0], masses[0]) + np.outer(masses[1], masses[1])).ravel() + _TINY
        usual = np.bincount(groups, chances * factors.ravel()) / np.bincount(groups, chances)
        factors /= usual[groups].reshape(factors.shape)
        factors /= max(mass @ factors @ mass for mass in masses)
        self._log_factors = np.log(factors)
        self.evidence = Evidence(math.log(max(masses[0] @ factors @ masses[1], 1) / LEVEL))

    def log_factors(self, pairs: Floats) -> Floats:
        cells = np.searchsorted(self._edges, pairs)
        return self._log_factors[cells[0::2], cells[1::2]]


class Fit:
    """Takes a run's values in batches, with nan for a missing one; each test warns at most once."""

    def __init__(self, laws: tuple[Law, Law], cautions: Cautions) -> None:
        self._cautions, self._rows, self._unpaired = cautions, 0, np.zeros(0)
        floats, counts = [law.floats for law in laws], laws[0].counts
        with np.errstate(all="ignore"):
            self._tails = Tails(floats, counts)
            self._dispersion = Dispersion(floats) if counts else None

    def take(self, values: Floats) -> None:
        present = np.flatnonzero(~np.isnan(values))
        rows, xs = self._rows + 1 + present, values[present]
        self._rows += len(values)
        if "tails" not in self._cautions:
            place = self._tails.evidence.first_excess(self._tails.log_factors(xs))
            if place is not None:
                self._cautions.add(
                    "tails",
                    f"the value {xs[place]:.10g} at row {rows[place]} fits neither law: alone or "
                    f"with those before it, it lies too far in the tails of both, {_VOID}",
                )
        if self._dispersion is not None and "dispersion" not in self._cautions:
            carried = len(self._unpaired)
            xs = np.append(self._unpaired, xs)
            pairs, self._unpaired = np.split(xs, [len(xs) // 2 * 2])
            place = self._dispersion.evidence.first_excess(self._dispersion.log_factors(pairs))
            if place is not None:
                self._cautions.add(
                    "dispersion",
                    f"the counts up to row {rows[2 * place + 1 - carried]} fit neither law: they "
                    "are much more dispersed than either allows, so the guarantee does not hold; "
                    "state laws with more variance, such as negbinomial:MEAN,SIZE",
                )


def _quantiles(laws: list[Any], levels: Floats, below: float = 0) -> Floats:
    """Both tails' quantiles, and the points `below` them. They need not be accurate."""
    found = np.concatenate([side(levels) for law in laws for side in (law.ppf, law.isf)])
    return _finite(np.append(found, found - below))


def _finite(points: Floats) -> Floats:
    return np.unique(points[np.isfinite(points)])
