"""The Bellman recursion for a discrete law of L, where each W_n is a sum of hinges c (t - m)+.

The same code runs on Fractions and on mpmath's numbers. Nothing is interpolated.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

Scalar = Any  # a Fraction, or an mpf
Atoms = Sequence[tuple[Scalar, Scalar]]  # a value of L, and its probability before the change


class TooMuchWork(Exception):
    """A method would pass its limit; the caller refuses, or turns to a coarser one."""


class HingeStage:
    """W_n, from `reward` = 1 + r omega_n, `weight` = omega_n and the stage of time n + 1."""

    def __init__(
        self, atoms: Atoms, reward: Scalar, weight: Scalar, later: HingeStage | None
    ) -> None:
        self._atoms = atoms
        constant, hinges = later._averaged() if later else (0, {})
        # H_n(m) = level - slope m to the right of the knots that remain.
        level, slope = reward + constant, 1
        knots = sorted(hinges)
        while knots and level <= slope * knots[-1]:
            knot = knots.pop()
            level, slope = level + hinges[knot] * knot, slope + hinges[knot]
        self.boundary: Scalar = level / slope
        kept = [*((knot, hinges[knot]) for knot in knots), (self.boundary, slope)]
        # The statistic is at least omega_n, so these are the hinges of s -> W_n(omega_n + s).
        self.hinges = [(knot - weight, size) for knot, size in kept if knot > weight]

    def expected(self, m: Scalar) -> Scalar:
        """E_inf W_n(omega_n + L m)."""
        knots = [knot for knot, _ in self.hinges]
        slopes = [*accumulate((size for _, size in self.hinges[::-1]), initial=0)][::-1]
        levels = [*accumulate((size * t for t, size in self.hinges[::-1]), initial=0)][::-1]
        total = 0
        for ratio, chance in self._atoms:
            first = bisect_right(knots, ratio * m)
            total += chance * (levels[first] - slopes[first] * ratio * m)
        return total

    def _averaged(self) -> tuple[Scalar, dict[Scalar, Scalar]]:
        """`expected` as a constant, which comes from L = 0, and the size of each hinge."""
        constant = 0
        hinges: dict[Scalar, Scalar] = defaultdict(int)
        for ratio, chance in self._atoms:
            if ratio:
                after = chance * ratio
                for knot, size in self.hinges:
                    hinges[knot / ratio] += size * after
            else:
                constant += chance * sum(size * knot for knot, size in self.hinges)
        return constant, hinges


def hinge_stages(
    atoms: Atoms, risk: Scalar, weights: Sequence[Scalar], max_hinges: int
) -> list[HingeStage]:
    """The stages of times 1 to N - 1, or `TooMuchWork` before more than `max_hinges` are made."""
    stages: list[HingeStage] = []
    for weight in weights[:0:-1]:
        later = stages[-1] if stages else None
        max_hinges -= len(later.hinges) * len(atoms) if later else 0
        if max_hinges < 0:
            raise TooMuchWork
        stages.append(HingeStage(atoms, 1 + risk * weight, weight, later))
    return stages[::-1]
