"""The moving nodes, and where an observation takes the statistic from each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verify.certify import limits
from verify.certify.conditions import require
from verify.certify.cost import Cost
from verify.certify.fields import Fields
from verify.certify.fixed import Integers, times_chance
from verify.core.pulse import pulse

POSITION_BITS = 40  # weights, anchors and frames are below 2^40, and ratios have the unit 2^-40
RATIO_BITS = 60
MAX_CLASSES = 1000
MAX_CELLS = 2**22  # classes x nodes of one step
PRECISION = 192

_NANOSECONDS_PER_STEP = 90_000  # measured
_NANOSECONDS_PER_CELL = 45
_NANOSECONDS_PER_CUT = 3_000_000  # to enclose the model there
_BYTES_PER_CELL = 200


class Landing(NamedTuple):
    """By class and node: the statistic, the last node at or below it, and the share of the next."""

    position: Integers
    below: Integers
    higher: Integers


def step_nanoseconds(cells: int) -> int:
    """For one pass over a step of so many classes times nodes."""
    return _NANOSECONDS_PER_STEP + _NANOSECONDS_PER_CELL * cells


@dataclass(frozen=True, eq=False)
class Nodes:
    """What both sides share. The last weight and the last anchor go on for ever."""

    frames: list[Integers]
    origin: int
    anchors: Integers
    weights: Integers
    cuts: tuple[Fraction, ...]
    ratios: Integers

    @property
    def horizon(self) -> int:
        return len(self.weights) - 1

    @property
    def period(self) -> int:
        return len(self.frames)

    @property
    def size(self) -> int:
        return len(self.frames[0]) + 1

    def require_order(self) -> None:
        require(all((np.diff(frame) >= 0).all() for frame in self.frames), "N1: a frame falls")
        require(all(a < b for a, b in pairwise(self.cuts)), "N2: the cuts do not rise")
        require(self.horizon % self.period == 0, "N3: the horizon is no multiple of the period")

    def weight(self, time: int) -> int:
        return int(self.weights[min(time, self.horizon)])

    def at(self, time: int) -> Integers:
        shift = self.anchors[min(time, self.horizon)] - self.origin
        return np.concatenate([[0], np.maximum(self.frames[time % self.period] + shift, 0)])

    def landing(self, time: int) -> Landing:
        """Of the step from `time` to the next."""
        pulse()
        here, there = self.at(time) + self.weight(time), self.at(time + 1)
        position = times_chance(here << 20, self.ratios[:, None] << 2)
        inside = np.minimum(position, there[-1])
        below = np.searchsorted(there, inside, side="right") - 1
        gap = np.append(np.diff(there), 1)[below]
        # Long division in two digits, since 2^31 times a position would overflow.
        first, rest = np.divmod((inside - there[below]) << 21, gap)
        return Landing(position, below, (first << 10) + (rest << 10) // gap)

    def cost(self, passes: int, stored: int = 0) -> Cost:
        """Of so many passes over a step, while `stored` vectors are held."""
        cells = len(self.ratios) * self.size
        nanoseconds = passes * step_nanoseconds(cells)
        memory = _BYTES_PER_CELL * cells + 8 * stored * self.size
        return Cost(nanoseconds + _NANOSECONDS_PER_CUT * len(self.cuts), memory)


def read_nodes(fields: Fields) -> Nodes:
    def below(bits: int, key: str, vectors: Sequence[Integers]) -> None:
        if any(int(vector.max()) >> bits for vector in vectors):
            raise fields.problem(key, f"must hold integers below 2^{bits}")

    cuts = fields.numbers("cuts", 1, MAX_CLASSES - 1)
    if any(abs(cut) > limits.MAX_LOG_NODE for cut in cuts):
        raise fields.problem("cuts", f"must be within the limit of {limits.MAX_LOG_NODE} from 0")
    classes = len(cuts) + 1
    size = fields.integer("size", 2, MAX_CELLS // classes)
    most_steps = min(
        limits.MAX_HORIZON, limits.MAX_STORED // size, limits.MAX_WORK // (classes * size)
    )
    frames = fields.vectors("frames", fields.integer("period", 1, most_steps), size - 1)
    if any(len(frame) != size - 1 for frame in frames):
        raise fields.problem("frames", f"must have {size - 1:,} entries in each vector")
    weights = fields.vector("weights", 2, most_steps + 1)
    anchors, ratios = fields.vector("anchors", len(weights)), fields.vector("ratios", classes)
    for key, vectors in (("frames", frames), ("weights", [weights]), ("anchors", [anchors])):
        below(POSITION_BITS, key, vectors)
    below(RATIO_BITS, "ratios", [ratios])
    origin = fields.integer("origin", 0, 2**POSITION_BITS - 1)
    return Nodes(list(frames), origin, anchors, weights, cuts, ratios)
