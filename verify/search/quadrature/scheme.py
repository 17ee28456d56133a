"""The cheapest composite Gauss rule for a given error, and its kernel in floating point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb

from verify.certify.quadrature import MAX_NODES, MAX_ORDER, MAX_PANELS, MAX_PRECISION
from verify.certify.quadrature.kernel import MAX_ANGLE, Scheme
from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.search.endings import PastLimit

MAX_DIGITS = 100  # beyond, the float search's masses underflow

_GUARD_BITS = 24
_LEAST_EXPONENT = -300.0  # products of two densities stay clear of slow subnormal numbers


class TooLarge(PastLimit):
    """The quadrature that this needs is past the checker's limits."""

    def __str__(self) -> str:
        return "nodes, steps and precision that the checker sets for quadrature"


@dataclass(frozen=True)
class Gauss:
    """`count` panels of `order` nodes, in t = log(s / B) / theta. One more state is t = 0."""

    theta: float
    order: int
    half_width: float
    height: float
    count: int

    @property
    def size(self) -> int:
        return self.order * self.count

    @property
    def depth(self) -> float:
        return 2 * self.half_width * self.count

    def reaching(self, depth: float) -> Gauss:
        """The same panels, as many as cover this depth."""
        count = max(1, math.ceil(depth / (2 * self.half_width)))
        if count > min(MAX_PANELS, MAX_NODES // self.order):
            raise TooLarge
        return Gauss(self.theta, self.order, self.half_width, self.height, count)

    def scheme(self, precision: int) -> Scheme:
        lengths = (Fraction(repr(value)) for value in (self.half_width, self.height))
        return Scheme(precision, self.order, *lengths)

    def step_seconds(self, precision: int) -> float:
        """About the checker's time for a step with a new kernel."""
        return float(_step_cost(self.order, self.count)) * _exponential_seconds(precision)

    def settling_seconds(self, precision: int) -> float:
        """About the checker's time for one change time in the tail."""
        return self.size * (3 + self.count + self.size / 30) * _exponential_seconds(precision)

    @cached_property
    def points(self) -> Floats:
        starts = 1 + 2 * np.arange(self.count)[:, None]
        return np.append(self.half_width * (_legendre(self.order)[0] - starts), 0.0)

    @cached_property
    def weights(self) -> Floats:
        return np.append(np.tile(self.half_width * _legendre(self.order)[1], self.count), 0.0)

    @cached_property
    def ratios(self) -> Floats:
        return np.exp(self.theta * self.points)

    def means(self, sources: Floats, boundary: float, *, changed: bool) -> Floats:
        drift = self.theta / 2 if changed else -self.theta / 2
        return np.log(sources / boundary) / self.theta + drift

    def densities(self, means: Floats) -> Floats:
        """Of t at each point, with a row for each mean."""
        pulse()
        exponents = np.subtract.outer(means, self.points)
        exponents *= exponents
        exponents *= -0.5
        exponents -= math.log(2 * math.pi) / 2
        return np.exp(np.maximum(exponents, _LEAST_EXPONENT, out=exponents), out=exponents)


def cheapest(theta: float, error: float, depth: float) -> Gauss:
    """A rule that covers `depth` with the checker's epsilon below `error`."""
    orders, counts = np.arange(2.0, MAX_ORDER + 1), np.arange(1.0, MAX_PANELS + 1)[:, None]
    half = np.ceil(50 * depth / counts) / 100
    height = np.sqrt((np.hypot(half**2, 2 * orders) - half**2) / 2)
    height = np.floor(100 * np.minimum(height, 0.999 * MAX_ANGLE / theta)).clip(1) / 100
    length = np.hypot(half, height)
    decay = half / (length + height)
    log_error = height**2 + 2 * orders * np.log(decay)
    log_error += np.log(8 * (1 + length + half) / (3 * (1 - decay**2)))
    usable = (log_error <= math.log(error)) & (orders * counts <= MAX_NODES)
    if not usable.any():
        raise TooLarge
    cost = np.where(usable, _step_cost(orders, counts), np.inf)
    row, column = map(int, np.unravel_index(cost.argmin(), cost.shape))
    return Gauss(theta, column + 2, float(half[row, 0]), float(height[row, column]), row + 1)


def _step_cost(order: Floats | int, count: Floats | int) -> Floats:
    """Of one step of the checker, in exponentials of a ball."""
    nodes = np.multiply(order, count)
    return np.asarray(nodes * (5 + order + 0.7 * count + nodes / 50))


def _exponential_seconds(precision: int) -> float:
    return 0.8e-6 * (1 + math.pow(precision / 280, 1.6))


def precision_for(error: float) -> int:
    """Enough bits for rounding to be small beside this epsilon."""
    if not error > max(2.0 ** (_GUARD_BITS - MAX_PRECISION), 1e-290):
        raise TooLarge
    return max(64, _GUARD_BITS - math.floor(math.log2(error)))


def _reach(error: float) -> float:
    """The checker bounds the normal tail beyond this many standard deviations by `error`."""
    return math.sqrt(-2 * math.log(error))


def tail_depth(theta: float, boundary: float, error: float) -> float:
    """Deep enough for a step from the tail's lowest state."""
    return max(math.log(boundary) / theta + theta / 2, 0) + _reach(error)


@lru_cache(maxsize=32)
def _legendre(order: int) -> Floats:
    """Nodes and weights, in the checker's order."""
    with working_precision(64):
        roots = [arb.legendre_p_root(order, k, weight=True) for k in range(order)]
    return np.array(roots, dtype=float).T
