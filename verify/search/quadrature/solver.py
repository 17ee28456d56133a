"""The optimality conditions in floating point: a first solution, then longer horizons."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from verify.core.arrays import Floats
from verify.core.clock import Clock, OutOfTime
from verify.numerics import newton
from verify.search.quadrature.cost import starting_seconds
from verify.search.quadrature.scheme import Gauss, cheapest, tail_depth
from verify.search.quadrature.sweep import Sweep
from verify.search.quadrature.tail import FloatTail

_MAX_JACOBIANS = 25
_NOISE = 1e-12  # a residual that stalls below this is as small as floats allow


class Solver:
    """The optimality conditions for one problem, solved to a relative accuracy of `goal`."""

    def __init__(self, theta: float, arl: float, goal: float, clock: Clock) -> None:
        self.theta, self.arl, self.goal, self.clock = theta, arl, goal, clock
        self._error = max(goal / 1000, 1e-16)

    def first(self) -> Sweep:
        """K = 1: a Shiryaev-Roberts rule with a head start."""
        tail = self._stationary_tail()
        excess = tail.limiting_excess
        order = np.argsort(tail.excess_delay)
        start = 1 + np.interp(excess, tail.excess_delay[order], tail.states[order])
        unknowns = np.array([start, math.log(tail.boundary), math.log(excess)])
        return self._solve(tail.gauss, unknowns)

    def padded(self, sweep: Sweep, horizon: int) -> Sweep:
        """The same rule, with weights of 1 up to a longer horizon."""
        ones = np.ones(horizon - sweep.horizon)
        return self._sweep(sweep.early, np.insert(sweep.unknowns, sweep.horizon, ones))

    def raised(self, sweep: Sweep, extra: float) -> Sweep:
        """The best rule for the same weights, but for an `extra` on the last."""
        unknowns = sweep.unknowns.copy()
        unknowns[sweep.horizon - 1] += extra
        return self._sweep(sweep.early, unknowns)

    def extended(self, sweep: Sweep, horizon: int) -> Sweep:
        """Solve again with more weights, on panels as deep as the rule's states go."""
        sweep = self.padded(sweep, horizon)
        depth = sweep.depth_needed(self._error)
        while True:
            sweep = self._solve(sweep.early.reaching(depth + 0.5), sweep.unknowns)
            depth = sweep.depth_needed(self._error)
            if depth <= sweep.early.depth:
                return sweep

    def _solve(self, early: Gauss, unknowns: Floats) -> Sweep:
        """Each weight ends positive with D_n = r, or zero with D_n < r."""
        latest = self._sweep(early, unknowns)

        def at(point: Floats) -> Sweep:
            nonlocal latest
            if not np.array_equal(latest.unknowns, point):
                latest = self._sweep(early, point)
            return latest

        def residual(point: Floats) -> Floats:
            try:
                return at(point).residual(self.arl)
            except ArithmeticError:
                return np.full(len(point), math.inf)

        def jacobian(point: Floats) -> Floats:
            return at(point).derivatives()[0]

        found = newton.solve(residual, jacobian, unknowns, None, self.goal, _MAX_JACOBIANS, _NOISE)
        if found.error > max(self.goal, _NOISE):
            raise ArithmeticError("Newton's method does not converge")
        return at(found.unknowns)

    def _sweep(self, early: Gauss, unknowns: Floats) -> Sweep:
        depth = tail_depth(self.theta, math.exp(unknowns[-2]), self._error)
        return Sweep(early, early.reaching(depth), unknowns)

    def _stationary_tail(self) -> FloatTail:
        """About the boundary at which the quasi-stationary ARL is the target, by bisection."""
        theta, arl = self.theta, self.arl
        # L alone passes the lower end often enough; the upper end is far above the ARL.
        low = theta * NormalDist().inv_cdf(1 - 1 / arl) - theta**2 / 2
        high = math.log(2 * arl + 10 / theta)
        rough = cheapest(theta, min(1e-3 / arl, 1e-6), tail_depth(theta, math.exp(high), 1e-6))
        if starting_seconds(rough.size) > self.clock.remaining:
            raise OutOfTime
        while high - low > 0.02 * min(theta, 1):
            middle = (low + high) / 2
            depth = tail_depth(theta, math.exp(middle), min(1e-3 / arl, 1e-6))
            tail = FloatTail(rough.reaching(depth), math.exp(middle))
            if tail.limiting_law @ tail.run_length > arl:
                high = middle
            else:
                low = middle
        depth = tail_depth(theta, math.exp(high), self._error)
        return FloatTail(cheapest(theta, self._error, depth), math.exp(high))
