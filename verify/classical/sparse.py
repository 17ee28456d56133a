"""Interpolation between states, and linear systems in a large sparse kernel."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, identity, tril, triu
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from verify.classical.chains import dense_solver
from verify.core.arrays import Floats
from verify.core.errors import InputError

COARSE_SIZE = 250


def interpolation(
    nodes: Floats, points: Floats, nudges: Floats | float, weights: Floats, counts: Floats
) -> csr_array:
    """Rows of `counts` weighted points, each shared between two nodes so as to keep E e^x.

    Where nodes coincide, a point's nudge decides on which side of them it lies.
    """
    index = (np.searchsorted(nodes, points + nudges, side="right") - 1).clip(0, len(nodes) - 2)
    gaps = np.expm1(np.diff(nodes)).clip(1e-300)
    higher = weights * (np.expm1(points - nodes[index]) / gaps[index]).clip(0, 1)
    entries = np.column_stack([weights - higher, higher]).ravel()
    columns = np.column_stack([index, index + 1]).ravel()
    starts = np.append(0, 2 * np.cumsum(counts)).astype(np.intp)
    rows = csr_array((entries, columns, starts), shape=(len(counts), len(nodes)))
    rows.sum_duplicates()
    return rows


class SparseSolver:
    """BiCGSTAB. A coarse grid deals with slow diffusion, and Gauss-Seidel sweeps with long runs."""

    def __init__(self, states: Floats, kernel: csr_array) -> None:
        ones = np.ones(len(states))
        self._up = interpolation(np.linspace(0, states[-1], COARSE_SIZE), states, 0.0, ones, ones)
        self._down = csr_array(self._up.T.multiply(1 / self._up.sum(axis=0).clip(1e-300)[:, None]))
        self._coarse = dense_solver((self._down @ (kernel @ self._up)).toarray())
        self._system = identity(len(states), format="csr") - kernel
        # The shift matters only for a state that all but never leaves itself.
        shifted = self._system + 1e-14 * identity(len(states))
        self._diagonal = shifted.diagonal()
        self._sweeps = [
            splu(part(shifted, format="csc"), "NATURAL", 0, relax=1, panel_size=1)
            for part in (tril, triu)
        ]

    def __call__(self, right: Floats, transposed: bool) -> Floats:
        system, up, down, (first, second) = self._system, self._up, self._down, self._sweeps
        if transposed:
            system, up, down, first, second = system.T, down.T, up.T, second, first
        side, norm = ("T", 1) if transposed else ("N", np.inf)

        def precondition(residual: Floats) -> Floats:
            coarse = down @ residual
            smooth = up @ (self._coarse(coarse, transposed) - coarse)
            swept = first.solve(residual - system @ smooth, side)
            return smooth + second.solve(self._diagonal * swept, side)

        helper = LinearOperator(system.shape, precondition, dtype=float)
        solution = precondition(right)
        for _ in range(10):
            size = np.linalg.norm(solution, norm)
            if not size < 1e13:
                return np.full(len(right), np.inf)
            # In this norm the residual bounds the solution's relative error.
            residual = right - system @ solution
            excess = np.linalg.norm(residual, norm) / (
                5e-10 * np.linalg.norm(right, norm) + 4e-15 * size
            )
            if excess <= 1:
                return solution
            scale = np.linalg.norm(residual)
            rtol = max(0.1 / excess, 1e-15 * size, 1e-11)
            solution += (
                scale * bicgstab(system, residual / scale, M=helper, rtol=rtol, maxiter=400)[0]
            )
        raise InputError(
            "the equations of this rule are too ill-conditioned to solve; lower the threshold or "
            "the ARL, or pool the observations in batches"
        )
