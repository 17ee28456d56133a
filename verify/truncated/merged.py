"""The discrete Bellman recursion in float64, for when W_n has too many hinges to keep.

Nearby hinges c (t - m)+ are merged. As a hinge is convex in t, moving them to their centre of
mass lowers W_n, and spreading them to the outermost two raises it. So two runs bracket the truth.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from verify.core.arrays import Floats
from verify.truncated.hinges import Atoms, Scalar

_LEAST_RATIO = 1e-200  # stands for any smaller L, 0 included
_LEAST_CHANCE = 1e-25


class MergedStage:
    """W_n, from `reward` = 1 + r omega_n, `weight` = omega_n and the stage of time n + 1."""

    def __init__(
        self, law: Floats, reward: float, weight: float, later: MergedStage | None
    ) -> None:
        self._law = ratios, chances = law
        knots, sizes = np.empty(0), np.empty(0)
        if later:
            knots = np.outer(1 / ratios, later._knots).ravel()
            sizes = np.outer(chances * ratios, later._sizes).ravel()
        # Newton's method from the left: each step drops the knots that it passes.
        boundary, levels = reward, sizes * knots
        while True:
            beyond = knots > boundary
            slope = 1 + sizes[beyond].sum()
            root = (reward + levels[beyond].sum()) / slope
            if root <= boundary:
                break
            boundary = root
        self.boundary = boundary
        kept = (knots > weight) & ~beyond
        self._knots: Floats = np.append(knots[kept], boundary) - weight
        self._sizes: Floats = np.append(sizes[kept], slope)

    def merge(self, cells: int, raised: bool) -> None:
        """Keep at most two hinges in each cell. The boundary has a cell to itself."""
        knots, sizes = self._knots, self._sizes
        cell = (np.sqrt(knots / (knots[-1] or 1)) * cells).astype(np.int64)
        least, most = np.full(cells + 1, np.inf), np.zeros(cells + 1)
        np.minimum.at(least, cell, knots)
        np.maximum.at(most, cell, knots)
        size, moment = np.zeros(cells + 1), np.zeros(cells + 1)
        np.add.at(size, cell, sizes)
        np.add.at(moment, cell, sizes * (knots - least[cell]))
        used = size > 0
        least, most, size, moment = least[used], most[used], size[used], moment[used]
        if raised:
            upper = np.minimum(moment / np.where(most > least, most - least, 1), size)
            knots, sizes = np.ravel([least, most], "F"), np.ravel([size - upper, upper], "F")
        else:
            knots, sizes = least + moment / size, size
        self._knots, self._sizes = knots[sizes > 0], sizes[sizes > 0]

    def expected(self, m: Scalar) -> float:
        """E_inf W_n(omega_n + L m). The knots are in order once merged."""
        ratios, chances = self._law
        terms = np.array([self._sizes, self._sizes * self._knots])
        slopes, levels = np.pad(terms[:, ::-1].cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)])
        states = ratios * float(m)
        first = np.searchsorted(self._knots, states)
        return float(chances @ (levels[first] - slopes[first] * states))


def likely_law(atoms: Atoms) -> Floats:
    """Two rows: the values of L, and their probabilities before the change."""
    likely = [
        (max(float(ratio), _LEAST_RATIO), float(p)) for ratio, p in atoms if p > _LEAST_CHANCE
    ]
    return np.transpose(likely)


def merged_stages(
    law: Floats, risk: Scalar, weights: Sequence[Scalar], cells: int, raised: bool
) -> list[MergedStage]:
    """The stages of times 1 to N - 1: above the true W_n if `raised`, else below."""
    stages: list[MergedStage] = []
    for weight in weights[:0:-1]:
        later = stages[-1] if stages else None
        stages.append(MergedStage(law, float(1 + risk * weight), float(weight), later))
        stages[-1].merge(cells, raised)
    return stages[::-1]
