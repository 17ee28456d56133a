"""The one solver for stopped Markov chains: sums until the stop, and the quasi-stationary law.

A kernel P holds the chances of a step that does not stop. Values by state are columns, and laws
are rows. `DenseKernel` and `SparseKernel` hold P as a matrix. Where P is known only by its action,
use `solve` and `refined_law`. Importing scipy takes as long as a whole bound by quadrature, so it
waits until it is needed.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.pulse import pulse

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Operator = Callable[[Floats], Floats]

_NEGLIGIBLE = 1e-130  # products of far smaller entries are subnormal, and so slow
_MAX_WORK = 4 * 10**9  # entries x steps, in following one law under a sparse kernel


class IllConditioned(ArithmeticError):
    """An iteration did not converge."""


class Inverse(Protocol):
    def __call__(self, right: Floats, transposed: bool = False) -> Floats:
        """M^-1 right, or right M^-1 if `transposed`."""


def resolvent(kernel: Any, shift: float = 1.0) -> Inverse:
    """(shift I - P)^-1 by LU factors, of an array or of a banded sparse matrix."""
    from scipy.linalg import lapack

    if not isinstance(kernel, np.ndarray):
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        # The addition matters only for a state that all but never leaves itself.
        banded = splu(((shift + 1e-13) * eye_array(kernel.shape[0]) - kernel).tocsc(), "NATURAL")
        return lambda right, transposed=False: banded.solve(right, "T" if transposed else "N")
    system = np.negative(kernel, order="C")
    system.ravel()[:: len(kernel) + 1] += shift
    # LAPACK reads the rows as columns, so it factors the transpose without a copy.
    lu, pivots, _ = lapack.dgetrf(system.T, overwrite_a=True)
    return lambda right, transposed=False: lapack.dgetrs(
        lu, pivots, right, trans=int(not transposed)
    )[0]


def explicit_resolvent(kernel: Floats) -> Inverse:
    """(I - P)^-1 as a matrix. It takes three times the work of LU factors, and no scipy."""
    visits = np.linalg.inv(np.eye(len(kernel)) - kernel)
    return lambda right, transposed=False: right @ visits if transposed else visits @ right


def solve(apply: Operator, right: Floats, precondition: Operator, rtol: float = 1e-9) -> Floats:
    """x with apply(x) = right, by GMRES."""
    from scipy.sparse.linalg import LinearOperator, gmres

    size = len(right)
    operator = LinearOperator((size, size), lambda y: apply(precondition(y)), dtype=float)
    return precondition(gmres(operator, right, rtol=rtol, restart=60, maxiter=2)[0])


def law_correction(
    forward: Operator,
    law: Floats,
    survival: float,
    residual: Floats,
    precondition: Operator,
    rtol: float,
) -> Floats:
    """Newton's step for law P = survival law, at a law of mass 1. `forward` maps law to law P."""

    def apply(change: Floats) -> Floats:
        flow = forward(change)
        return survival * change - flow + flow.sum() * law

    return solve(apply, residual, precondition, rtol)


def refined_law(forward: Operator, law: Floats, precondition: Operator) -> Floats:
    """The quasi-stationary law from a close guess, by Newton's steps between plain ones."""
    for _ in range(12):
        for _ in range(4):
            law = forward(law).clip(1e-300)
            law /= law.sum()
        flow = forward(law)
        residual = flow - flow.sum() * law
        if np.abs(residual).sum() < 1e-13 * flow.sum() + 1e-15:
            break
        law = law + law_correction(forward, law, flow.sum(), residual, precondition, 1e-6)
        law = law.clip(1e-300)
    return law / law.sum()


def normalised(mass: Floats) -> Floats | None:
    """The law given survival, or None if nothing survives."""
    total = mass.sum()
    return mass / total if total > 0 else None


class Kernel(ABC):
    """P as a matrix."""

    settled = 1e-12  # the distance in total variation at which two laws count as equal
    max_steps = 2**40  # how far it is worth following a law
    leap = 1  # the number of steps that it takes at once

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix

    @cached_property
    def resolvent(self) -> Inverse:
        """(I - P)^-1: a reward's expected sum until the stop or, transposed, the visits."""
        return resolvent(self.matrix)

    @cached_property
    def mean_time(self) -> Floats:
        """By state, the mean number of steps up to and including the stop."""
        return self.resolvent(np.ones(self.matrix.shape[0]))

    @abstractmethod
    def _factors(self, steps: int) -> Iterable[tuple[Any, float]]:
        """Transposed matrices whose product is P^steps, each with the log of its scale."""

    def survive(self, law: Floats, steps: int) -> tuple[Floats | None, float]:
        """The law after more steps given no stop, or None; and the log of the chance of that."""
        log_chance = 0.0
        for matrix, log_scale in self._factors(steps):
            pulse()
            law = matrix @ law
            if not (mass := float(law.sum())) > 0:
                return None, -math.inf
            law /= mass
            log_chance += math.log(mass) + log_scale
        return law, log_chance

    def advance(self, law: Floats, steps: int) -> Floats | None:
        return self.survive(law, steps)[0]

    @abstractmethod
    def limit_law(self, law: Floats) -> Floats | None:
        """The quasi-stationary law that `law` tends to; None if it dies out."""

    def followed_limit(self, limit: Floats) -> Floats:
        """What `advance` tends to, given the quasi-stationary law: the same, but for leaps."""
        return limit

    def _inverse_iteration(self, law: Floats, rounds: int) -> tuple[Floats, bool]:
        """Fast where stops are rare."""
        for _ in range(rounds):
            visits = self.resolvent(law, True)
            previous, law = law, visits / visits.sum()
            if np.abs(law - previous).sum() < self.settled:
                return law, True
        return law, False

    def _power_iteration(self, law: Floats, max_steps: int) -> tuple[Floats | None, bool]:
        """Safe everywhere."""
        for bit in range(3, max_steps.bit_length() - 1):
            moved = self.advance(law, 2**bit)
            if moved is None or np.abs(moved - law).sum() < 10 * self.settled:
                return moved, True
            law = moved
        return law, False


class DenseKernel(Kernel):
    def __init__(self, matrix: Floats) -> None:
        self.matrix, self._powers = matrix, {0: (matrix.T, 0.0)}

    def _factors(self, steps: int) -> Iterable[tuple[Any, float]]:
        return (self._power(bit) for bit in range(steps.bit_length()) if steps >> bit & 1)

    def limit_law(self, law: Floats) -> Floats | None:
        settled, converged = self._inverse_iteration(law, 25)
        return settled if converged else self._power_iteration(law, self.max_steps)[0]

    def _power(self, bit: int) -> tuple[Floats, float]:
        if bit not in self._powers:
            last, log_scale = self._power(bit - 1)
            pulse()
            largest = max(last.max(), -last.min()) or 1.0
            scaled = last * (1 / largest)
            scaled += _NEGLIGIBLE  # adding and removing it rounds far smaller entries to 0
            scaled -= _NEGLIGIBLE
            self._powers[bit] = scaled @ scaled, 2 * (log_scale + math.log(largest))
        return self._powers[bit]


class SparseKernel(Kernel):
    """A large sparse P. `coarse` interpolates from a few hundred states to all of them."""

    settled = 2e-10

    def __init__(self, matrix: csr_array, coarse: csr_array) -> None:
        self.matrix, self._coarse = matrix, coarse
        self.max_steps = _MAX_WORK // (matrix.nnz + 20_000)

    @cached_property
    def resolvent(self) -> Inverse:
        if self.matrix.shape[0] <= 2 * self._coarse.shape[1]:
            return resolvent(self.matrix.toarray())
        return _TwoGridInverse(self.matrix, self._coarse)

    @cached_property
    def _forward(self) -> csr_array:
        return self.matrix.T.tocsr()

    def _factors(self, steps: int) -> Iterable[tuple[Any, float]]:
        return repeat((self._forward, 0.0), steps)

    def limit_law(self, law: Floats) -> Floats | None:
        # Plain steps settle a short-lived law, and barely move a long-lived one.
        moved, converged = self._power_iteration(law, 1024 if law @ self.mean_time < 500 else 16)
        if moved is not None and not converged and moved @ self.mean_time > 20:
            moved, converged = self._inverse_iteration(moved, 60)
        if moved is None or converged:
            return moved
        return self._power_iteration(moved.clip(0), self.max_steps)[0]


class LeapingKernel(SparseKernel):
    """A sparse P that moves a law very little at each step, and so takes `leap` steps at once.

    Between leaps the law lies on the states `kept`, from which `thinning` interpolates to all.
    """

    def __init__(
        self, matrix: csr_array, coarse: csr_array, kept: Any, thinning: csr_array, leap: int
    ) -> None:
        super().__init__(matrix, coarse)
        self._kept, self._thinning, self.leap = kept, thinning, leap
        self.max_steps *= leap

    @cached_property
    def _leaps(self) -> tuple[csr_array, SparseKernel, csr_array]:
        """A law's way to the kept states, P^leap on them, and the way back."""
        from scipy.sparse import eye_array

        rows = back = eye_array(self.matrix.shape[0], format="csr")[self._kept]
        for _ in range(self.leap):
            pulse()
            rows = rows @ self.matrix
            rows.data[rows.data < 1e-14] = 0
            rows.eliminate_zeros()
        leaps = SparseKernel(rows @ self._thinning, self._coarse[self._kept])
        return self._thinning.T, leaps, back.T

    def _factors(self, steps: int) -> Iterator[tuple[Any, float]]:
        if steps >= self.leap:
            there, leaps, back = self._leaps
            yield from chain([(there, 0.0)], leaps._factors(steps // self.leap), [(back, 0.0)])
        yield from super()._factors(steps % self.leap)

    def followed_limit(self, limit: Floats) -> Floats:
        there, leaps, back = self._leaps
        law = leaps.limit_law(there @ limit)
        return limit if law is None else back @ law


class _TwoGridInverse:
    """BiCGSTAB. A coarse grid deals with slow diffusion, and Gauss-Seidel sweeps with long runs."""

    def __init__(self, kernel: csr_array, up: csr_array) -> None:
        from scipy.sparse import csr_array, eye_array, tril, triu
        from scipy.sparse.linalg import splu

        identity = eye_array(kernel.shape[0], format="csr")
        self._up = up
        self._down = csr_array(up.T.multiply(1 / up.sum(axis=0).clip(1e-300)[:, None]))
        self._coarse = resolvent((self._down @ (kernel @ up)).toarray())
        self._system = identity - kernel
        # The shift matters only for a state that all but never leaves itself.
        shifted = self._system + 1e-14 * identity
        self._diagonal = shifted.diagonal()
        self._sweeps = [
            splu(part(shifted, format="csc"), "NATURAL", 0, relax=1, panel_size=1)
            for part in (tril, triu)
        ]

    def __call__(self, right: Floats, transposed: bool = False) -> Floats:
        from scipy.sparse.linalg import LinearOperator, bicgstab

        system, up, down, (first, second) = self._system, self._up, self._down, self._sweeps
        if transposed:
            system, up, down, first, second = system.T, down.T, up.T, second, first
        side, norm = ("T", 1) if transposed else ("N", np.inf)

        def precondition(residual: Floats) -> Floats:
            pulse()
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
        raise IllConditioned
