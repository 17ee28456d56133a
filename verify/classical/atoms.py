"""Discrete models: a sparse chain whose states include both sides of every large jump.

The mean times are step functions of the state. They jump where some run of outcomes leads exactly
to the threshold, by about that run's probability. The small jumps are interpolated over. CuSum
often has so few that the chain is exact.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from verify.classical.chains import Chain, Solver, dense_solver, normalised
from verify.classical.rules import Recursion
from verify.classical.sparse import COARSE_SIZE, SparseSolver, interpolation
from verify.core.arrays import Floats

TIE = 1e-11  # a statistic this close to the threshold, relatively, has reached it
_MAX_STATES = 2**15
_MAX_ENTRIES = 4 * 10**6  # states x atoms
_MAX_WORK = 4 * 10**9  # entries x steps, in following one law


class Atoms(NamedTuple):
    logs: Floats  # rising
    pre: Floats
    post: Floats

    def likely(self) -> Atoms:
        keep = self.pre + self.post > 1e-17
        return Atoms(*(column[keep] for column in self))


def _distinct(rising: Floats) -> NDArray[np.intp]:
    """Where each run of equal values begins."""
    begins = np.ones(len(rising), dtype=bool)
    begins[1:] = rising[1:] - rising[:-1] > TIE / 8
    return begins.nonzero()[0]


def _jumps(atoms: Atoms, recursion: Recursion, least: float, room: int) -> tuple[Floats, bool]:
    """States with a jump heavier than `least`, and whether they all found room."""
    heavy = (np.maximum(atoms.pre, atoms.post) > least) & np.isfinite(atoms.logs)
    logs, pre, post = (column[heavy] for column in atoms)
    targets, before, after = np.array([recursion.log_threshold]), np.ones(1), np.ones(1)
    found: dict[int, float] = {}
    top, idle = recursion.top, 0
    while len(targets) and idle < 30 + len(found) / 4:
        states = (targets[:, None] - logs).ravel()
        order = np.flatnonzero((states > TIE) & (states < top - TIE))
        order = order[np.argsort(states[order])]
        first = _distinct(states[order])
        before = np.add.reduceat((before[:, None] * pre).ravel()[order], first)
        after = np.add.reduceat((after[:, None] * post).ravel()[order], first)
        keep = before + after > least
        states, before, after = states[order[first[keep]]], before[keep], after[keep]
        known = len(found)
        found.update(zip((states / TIE).round().tolist(), states.tolist(), strict=True))
        if len(found) > room:
            return np.array(list(found.values())[:room]), False
        idle = 0 if len(found) > known else idle + 1
        targets = recursion.log_statistic(states)
    return np.array(list(found.values())), True


def _largest_jumps(atoms: Atoms, recursion: Recursion, room: int) -> tuple[Floats, bool]:
    """As many as there is room for, and whether the rest are negligible."""
    if recursion.cusum:
        jumps, complete = _jumps(atoms, recursion, 1e-13, room)
        # With two outcomes the weights fall with the run's length, so the first found are best.
        if complete or len(atoms.logs) == 2:
            return jumps, complete
    least = 30 / room
    jumps, _ = _jumps(atoms, recursion, least, room)
    while least > 1e-13 and len(jumps) < room / 2:
        least /= max(min(room / (len(jumps) + 1) / 1.5, 100), 30 if recursion.cusum else 2)
        more, complete = _jumps(atoms, recursion, least, room)
        if not complete:
            return (jumps if len(jumps) else more), False
        jumps = more
    return jumps, False


class AtomChain(Chain):
    settled = 2e-10

    def __init__(self, atoms: Atoms, recursion: Recursion, level: int) -> None:
        self.recursion, self._atoms = recursion, atoms
        self.least_increment = float(atoms.logs[0])
        size = min(_MAX_STATES, max(_MAX_ENTRIES // len(atoms.logs), 2048)) >> 2 * (3 - level)
        jumps, complete = _largest_jumps(atoms, recursion, size // (2 if recursion.cusum else 3))
        jumps = np.sort(jumps)
        jumps = jumps[_distinct(jumps)]
        # The odd count keeps the levels from sharing states, and so from sharing errors.
        count = 2 + level if complete else size // 2 + 2 * level + 1
        grid = np.linspace(0, recursion.top, count)
        # A state on the left of a jump stands for the limit from the left, and so does the top.
        states = np.concatenate([grid[-1:], jumps, jumps, grid[:-1]])
        order = np.argsort(states, kind="stable")
        self.states, self._nudges = states[order], np.where(order <= len(jumps), -TIE, TIE)

    def rows(self, states: Floats, changed: bool) -> Floats:
        return self._sparse_rows(states, np.full(len(states), TIE), changed).toarray()

    def kernel(self, changed: bool) -> csr_array:
        return self._sparse_rows(self.states, self._nudges, changed)

    def _sparse_rows(self, states: Floats, nudges: Floats, changed: bool) -> csr_array:
        logs = states[:, None] + self._atoms.logs
        goes_on = logs + nudges[:, None] < self.recursion.log_threshold
        row, atom = np.nonzero(goes_on)
        reached = self.recursion.state(logs[goes_on])
        weights = (self._atoms.post if changed else self._atoms.pre)[atom]
        return interpolation(self.states, reached, nudges[row], weights, goes_on.sum(axis=1))

    def solver(self, kernel: csr_array) -> Solver:
        if len(self.states) <= 2 * COARSE_SIZE:
            return dense_solver(kernel.toarray())
        return SparseSolver(self.states, kernel)

    @cached_property
    def _forward(self) -> csr_array:
        return self.pre.T.tocsr()

    @property
    def max_steps(self) -> int:
        return _MAX_WORK // (self.pre.nnz + 20_000)

    def advance(self, law: Floats, steps: int) -> Floats | None:
        for _ in range(steps):
            moved = normalised(self._forward @ law)
            if moved is None:
                return None
            law = moved
        return law

    def settle(self, law: Floats) -> Floats | None:
        moved, converged = self.power_iteration(law, 1024)
        if moved is not None and not converged and moved @ self.run_length > 20:
            moved, converged = self.inverse_iteration(moved, 60)
        if moved is None or converged:
            return moved
        return self.power_iteration(moved.clip(0), self.max_steps)[0]
