"""A stopped recursion on finitely many states, and the linear algebra that evaluates it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from verify.classical.rules import Recursion
from verify.core.arrays import Floats

Solver = Callable[[Floats, bool], Floats]  # (b, transposed) -> (I - K)^-1 b, or b (I - K)^-1


def dense_solver(kernel: Floats) -> Solver:
    system = np.negative(kernel, order="C")
    system.ravel()[:: len(kernel) + 1] += 1
    # LAPACK reads the rows as columns, so it factors the transpose without a copy.
    factors, pivots, _ = dgetrf(system.T, overwrite_a=True)
    return lambda right, transposed: dgetrs(factors, pivots, right, trans=int(not transposed))[0]


def normalised(mass: Floats) -> Floats | None:
    """The law given survival, or None if nothing survives."""
    total = mass.sum()
    return mass / total if total > 0 else None


class Chain(ABC):
    """The kernels P (before the change) and Q (after it) on `states`, of which the first is 0."""

    recursion: Recursion
    states: Floats
    least_increment = -math.inf  # of log L
    settled = 1e-12  # the distance in total variation at which two laws count as equal

    @abstractmethod
    def rows(self, states: Floats, changed: bool) -> Floats:
        """From each of any states, the weights on `self.states` of a step without an alarm."""

    def kernel(self, changed: bool) -> Any:
        return self.rows(self.states, changed)

    def solver(self, kernel: Any) -> Solver:
        return dense_solver(kernel)

    @cached_property
    def pre(self) -> Any:
        return self.kernel(False)

    @cached_property
    def solve_pre(self) -> Solver:
        return self.solver(self.pre)

    @cached_property
    def solve_post(self) -> Solver:
        return self.solver(self.kernel(True))

    @cached_property
    def run_length(self) -> Floats:
        """By state, the mean time to a false alarm."""
        return self.solve_pre(np.ones(len(self.states)), False)

    @cached_property
    def delay(self) -> Floats:
        """By state, the mean time to the alarm after the change."""
        return self.solve_post(np.ones(len(self.states)), False)

    def mean_time(self, start: float | None, changed: bool) -> float:
        """E T from a state, or from the quasi-stationary law. Without that law, its limit 1."""
        times = self.delay if changed else self.run_length
        if start is None:
            return 1.0 if self.limit_law is None else float(self.limit_law @ times)
        if start == 0:
            return float(times[0])
        return 1 + float(self.rows(np.array([start]), changed)[0] @ times)

    def last_change_time(self, start: float) -> float:
        """The largest nu with P_inf(T > nu) > 0: finite if even the least L forces an alarm."""
        recursion, least = self.recursion, self.least_increment
        limit = least if recursion.cusum else least - math.log(-math.expm1(least))
        if limit <= recursion.log_threshold + 1e-11:
            return math.inf if start + least < recursion.log_threshold else 0
        time, state = 0, start
        while state + least < recursion.log_threshold - 1e-11:
            time, state = time + 1, float(recursion.state(state + least))
        return time

    @property
    def dies_out(self) -> bool:
        return self.last_change_time(0.0) < math.inf

    def advance(self, law: Floats, steps: int) -> Floats | None:
        """The law after more steps without a change, given no alarm; None if there is none."""
        moved: Floats | None = law
        for bit in range(steps.bit_length()):
            if moved is not None and steps >> bit & 1:
                moved = normalised(moved @ self._power(bit))
        return moved

    @cached_property
    def _powers(self) -> list[Floats]:
        return [self.pre]

    def _power(self, bit: int) -> Floats:
        """A multiple of P^(2^bit)."""
        while len(self._powers) <= bit:
            last = self._powers[-1]
            size = np.abs(last)
            largest = size.max() or 1.0
            scaled = np.where(size > 1e-150 * largest, last / largest, 0)  # subnormals are slow
            self._powers.append(scaled @ scaled)
        return self._powers[bit]

    @property
    def max_steps(self) -> int:
        """How far it is worth following a law."""
        return 2**40

    @cached_property
    def limit_law(self) -> Floats | None:
        """The quasi-stationary law, or None if the rule surely stops by some fixed time."""
        if self.dies_out:
            return None
        law = np.zeros(len(self.states))
        law[0] = 1
        return self.settle(law)

    def settle(self, law: Floats) -> Floats | None:
        """Inverse iteration is fast where alarms are rare; powers of P are safe everywhere."""
        settled, converged = self.inverse_iteration(law, 25)
        return settled if converged else self.power_iteration(law, self.max_steps)[0]

    def inverse_iteration(self, law: Floats, rounds: int) -> tuple[Floats, bool]:
        for _ in range(rounds):
            visits = self.solve_pre(law, True)
            previous, law = law, visits / visits.sum()
            if np.abs(law - previous).sum() < self.settled:
                return law, True
        return law, False

    def power_iteration(self, law: Floats, max_steps: int) -> tuple[Floats | None, bool]:
        for bit in range(3, max_steps.bit_length() - 1):
            moved = self.advance(law, 2**bit)
            if moved is None or np.abs(moved - law).sum() < 10 * self.settled:
                return moved, True
            law = moved
        return law, False
