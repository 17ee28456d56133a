"""Unknowns, and how they carry over to other knots and to a finer time step."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import spsolve

from verify.core.arrays import Floats
from verify.search.grid.basis import Basis


class Hastened(ABC):
    """Unknowns that end in log(lambda + r - 1) and log(r - 1), with events sped up by `speed`."""

    unknowns: Floats
    speed: int

    @property
    @abstractmethod
    def weights(self) -> Floats:
        """w_0..w_{K-1}."""

    @property
    def reward(self) -> float:
        return math.exp(self.unknowns[-2])

    @property
    def risk(self) -> float:
        return 1 + math.exp(self.unknowns[-1])

    def _stretched(self, horizon: int, ratio: int) -> tuple[Floats, tuple[float, float]]:
        """So many weights, and the two logs, where one step has become `ratio` steps."""
        old = np.append(self.weights, 1)
        weights = np.interp(_old_times(horizon, ratio), np.arange(1, len(old)), old[1:])
        weights[0] = max(ratio * old[0] - (ratio - 1) * old[1], old[0] / 2)
        return weights, (math.log(ratio * self.reward), math.log(ratio * self.risk - 1))


def _old_times(count: int, ratio: int) -> Floats:
    """Where the first new steps lie, if each old one is the middle of `ratio` new ones."""
    return (np.arange(count) - (ratio - 1) / 2) / ratio


@dataclass(frozen=True, eq=False)
class Guess(Hastened):
    """The unknowns of `Equations`, for events at `speed` times their true rate."""

    basis: Basis
    unknowns: Floats
    speed: int
    tops: Floats  # about B_0..B_K, in units of the tail's weight

    @property
    def weights(self) -> Floats:
        return self.basis.weights(self.unknowns[:-2])

    def on(self, basis: Basis, speed: int) -> Guess:
        """The nearest weights in another basis, where one step has become several."""
        if (basis, speed) == (self.basis, self.speed):
            return self
        ratio = self.speed // speed
        weights, logs = self._stretched(basis.horizon, ratio)
        at_knots = 1 + spsolve((basis.hats.T @ basis.hats).tocsc(), basis.hats.T @ (weights - 1))
        times = _old_times(basis.horizon + 1, ratio)
        tops = ratio * np.interp(times, np.arange(len(self.tops)), self.tops)
        return Guess(basis, np.append(at_knots.clip(0), logs), speed, tops)

    def slowed(self, speed: int) -> Guess:
        """The same knots, at a lower speed."""
        ratio = self.speed // speed
        return self.on(Basis((0, 1, *(ratio * knot for knot in self.basis.knots[2:]))), speed)

    def moved(self, change: Floats) -> Guess:
        unknowns = self.unknowns + change
        unknowns[:-2] = unknowns[:-2].clip(0)
        return Guess(self.basis, unknowns, self.speed, self.tops)
