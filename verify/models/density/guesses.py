"""Where L crosses given levels, and the masses on either side, in floating point."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb_poly
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.laws.density.distribution import float_coefficients
from verify.models.density.cells import Slope

Indices = NDArray[np.intp]

_CHUNK = 4096  # crossings at a time, whose coefficients stay in the cache
_NEWTON_STEPS = 12
_SETTLED = 1e-9  # a step this short leaves an error of about its square


def meetings(leasts: Floats, mosts: Floats, levels: Floats) -> Iterator[tuple[Indices, Indices]]:
    """In chunks, the index of each cell and each level with least <= level <= most."""
    order = np.argsort(levels)
    first = np.searchsorted(levels[order], leasts, side="left")
    counts = np.searchsorted(levels[order], mosts, side="right") - first
    stops = np.cumsum(counts)
    for start in range(0, int(counts.sum()), _CHUNK):
        pulse()
        serial = np.arange(start, min(start + _CHUNK, stops[-1]))
        cells = np.searchsorted(stops, serial, side="right")
        yield cells, order[first[cells] + serial - (stops - counts)[cells]]


class Crossings(NamedTuple):
    places: Floats  # s
    gains: Floats  # ds / d log L


class RoughSlopes:
    def __init__(self, slopes: Sequence[Slope]) -> None:
        def table(models: Iterable[arb_poly]) -> Floats:
            return np.array([float_coefficients(model) for model in models] or [[1.0]]).T

        # Each shape is 1 at the middle of its cell. Their difference may be too small for floats.
        shapes = [[model * (1 / model[0].mid()) for model in slope.densities] for slope in slopes]
        self.count = len(slopes)
        self._shapes = table(pre for pre, _ in shapes), table(post for _, post in shapes)
        self._differences = table(post - pre for pre, post in shapes)
        middles = [[model[0] for model in slope.densities] for slope in slopes]
        self._logs = np.array([float((post.mid() / pre.mid()).log()) for pre, post in middles])
        self._heights = np.array([list(map(float, pair)) for pair in middles]).reshape(-1, 2).T
        self._signs = np.array([1.0 if slope.rises else -1.0 for slope in slopes])
        self._integrals = [polynomial.polyint(shape) for shape in self._shapes]

    @np.errstate(all="ignore")
    def crossings(self, cells: Indices, levels: Floats) -> Crossings:
        pre, excess = self._shapes[0][:, cells], np.expm1(levels - self._logs[cells])
        gap, s = self._differences[:, cells] - excess * pre, np.zeros(len(cells))
        for _ in range(_NEWTON_STEPS):
            value, slope = gap[-1], np.zeros(len(cells))
            for row in gap[-2::-1]:
                value, slope = value * s + row, slope * s + value
            step = np.nan_to_num(value / np.abs(slope)) * self._signs[cells]
            s, earlier = (s - step).clip(-1, 1), s
            if np.abs(s - earlier).max(initial=0) < _SETTLED:
                break
        height = (1 + excess) * polynomial.polyval(s, pre, tensor=False)
        return Crossings(s, np.nan_to_num(height / slope))

    def masses(self, cells: Indices, levels: Floats) -> list[Floats]:
        """Of {L <= t} on each cell, under each law."""
        s, sign = self.crossings(cells, levels).places, self._signs[cells]
        values = (polynomial.polyval([s, -sign], c[:, None, cells], False) for c in self._integrals)
        return [sign * h[cells] * (v[0] - v[1]) for h, v in zip(self._heights, values, strict=True)]
