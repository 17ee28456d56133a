"""Discrete models: a sparse chain whose states include both sides of every large jump.

The mean times are step functions of the state. They jump where some run of outcomes leads exactly
to the threshold, by about that run's probability. The small jumps are interpolated over. CuSum
often has so few that the chain is exact.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, identity
from scipy.sparse.linalg import LinearOperator, gmres, splu

from verify.classical.chains import Chain, Solver, dense_solver, normalised
from verify.classical.rules import Recursion
from verify.models.base import Floats

TIE = 1e-11  # a statistic this close to the threshold, relatively, has reached it
_MAX_STATES = 2**15
_MAX_ENTRIES = 2 * 10**6  # states x atoms
_MAX_WORK = 4 * 10**9  # entries x steps, in following one law
_COARSE = 250


class Atoms(NamedTuple):
    logs: Floats  # rising
    pre: Floats
    post: Floats

    def likely(self) -> Atoms:
        keep = self.pre + self.post > 1e-17
        return Atoms(*(column[keep] for column in self))


def _jumps(atoms: Atoms, recursion: Recursion, least: float, room: int) -> tuple[Floats, bool]:
    """States with a jump heavier than `least`, and whether they all found room."""
    heavy = (np.maximum(atoms.pre, atoms.post) > least) & np.isfinite(atoms.logs)
    logs, pre, post = (column[heavy] for column in atoms)
    targets, before, after = np.array([recursion.log_threshold]), np.ones(1), np.ones(1)
    found: dict[int, float] = {}
    top, idle = recursion.top, 0
    while len(targets) and idle < 30:
        states = (targets[:, None] - logs).ravel()
        order = np.flatnonzero((states > TIE) & (states < top - TIE))
        order = order[np.argsort(states[order])]
        first = np.flatnonzero(np.diff(states[order], prepend=0) > TIE / 8)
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
        if complete:
            return jumps, True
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
    def __init__(self, atoms: Atoms, recursion: Recursion, level: int) -> None:
        self.recursion, self._atoms = recursion, atoms
        self.least_increment = float(atoms.logs[0])
        size = min(_MAX_STATES, max(_MAX_ENTRIES // len(atoms.logs), 2048)) >> 2 * (3 - level)
        jumps, complete = _largest_jumps(atoms, recursion, size // (1 if recursion.cusum else 3))
        jumps = np.sort(jumps)
        jumps = jumps[np.diff(jumps, prepend=0) > TIE / 8]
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
        return _interpolation(self.states, reached, nudges[row], weights, goes_on.sum(axis=1))

    def solver(self, kernel: csr_array) -> Solver:
        if len(self.states) <= 2 * _COARSE:
            return dense_solver(kernel.toarray())
        return _SparseSolver(self.states, kernel)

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


def _interpolation(
    nodes: Floats, points: Floats, nudges: Floats | float, weights: Floats, counts: Floats
) -> csr_array:
    """Rows of `counts` weighted points, each shared between two nodes so as to keep E e^x."""
    index = (np.searchsorted(nodes, points + nudges, side="right") - 1).clip(0, len(nodes) - 2)
    gaps = np.expm1(np.diff(nodes)).clip(1e-300)
    higher = weights * (np.expm1(points - nodes[index]) / gaps[index]).clip(0, 1)
    entries = np.column_stack([weights - higher, higher]).ravel()
    columns = np.column_stack([index, index + 1]).ravel()
    starts = np.append(0, 2 * np.cumsum(counts)).astype(np.intp)
    return csr_array((entries, columns, starts), shape=(len(counts), len(nodes)))


class _SparseSolver:
    """GMRES, helped by the same kernel on a coarse grid; elimination where that stalls."""

    def __init__(self, states: Floats, kernel: csr_array) -> None:
        ones = np.ones(len(states))
        self._kernel = kernel
        self._up = _interpolation(np.linspace(0, states[-1], _COARSE), states, 0.0, ones, ones)
        self._down = csr_array(self._up.T.multiply(1 / self._up.sum(axis=0).clip(1e-300)[:, None]))
        self._coarse = dense_solver((self._down @ (kernel @ self._up)).toarray())
        self._stalled = False

    def __call__(self, right: Floats, transposed: bool) -> Floats:
        if not self._stalled:
            solution = self._iterate(right, transposed)
            if solution is not None:
                return solution
            self._stalled = True
        return self._factors.solve(right, "T" if transposed else "N")

    def _iterate(self, right: Floats, transposed: bool) -> Floats | None:
        kernel, up, down = self._kernel, self._up, self._down
        if transposed:
            kernel, up, down = kernel.T, down.T, up.T

        def precondition(residual: Floats) -> Floats:
            coarse = down @ residual
            return residual + up @ (self._coarse(coarse, transposed) - coarse)

        def apply(vector: Floats) -> Floats:
            guess = precondition(vector)
            return guess - kernel @ guess

        # Rounding errors grow with the number of steps summed over.
        steps = np.abs(precondition(right)).sum() / np.abs(right).sum()
        if not steps < 1e13:
            return np.full(len(right), np.inf)
        operator = LinearOperator(kernel.shape, apply, dtype=float)
        found, failed = gmres(
            operator, right, rtol=max(1e-12, 2e-15 * steps), restart=40, maxiter=5
        )
        return None if failed else precondition(found)

    @cached_property
    def _factors(self):  # type: ignore[no-untyped-def]
        return splu((identity(self._kernel.shape[0]) - self._kernel).tocsc())
